"""The `allocate` task. Its work is imported when it is asked for, to keep start-up short."""

from typing import Any

from varimech.tasks.base import Task


class AllocateTask(Task):
    """Find the tolerances that meet the requirements."""

    name = "allocate"
    tables = ("allocate", "drift")

    def perform(self, study: Any, **keywords: Any) -> Any:
        from varimech.tasks.allocate.allocation import allocate

        return allocate(study, **keywords)
