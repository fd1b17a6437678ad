"""The `compare` task. Its work is imported when it is asked for, to keep start-up short."""

from typing import Any

from varimech.tasks.base import Task


class CompareTask(Task):
    """Run every strategy against a reference, and say which to believe."""

    name = "compare"
    tables = ("compare",)
    needs_table = False

    def perform(self, study: Any, **keywords: Any) -> Any:
        from varimech.tasks.compare.comparison import compare

        return compare(study, **keywords)
