"""The `sweep` task. Its work is imported when it is asked for, to keep start-up short."""

from typing import Any

from varimech.tasks.base import Task


class SweepTask(Task):
    """Repeat the analysis over one or two keys."""

    name = "sweep"
    tables = ("sweep",)

    def perform(self, study: Any, **keywords: Any) -> Any:
        from varimech.tasks.sweep.sweep import sweep

        return sweep(study, **keywords)
