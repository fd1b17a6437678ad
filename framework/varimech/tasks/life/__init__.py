"""The `life` task. Its work is imported when it is asked for, to keep start-up short."""

from typing import Any

from varimech.tasks.base import Task


class LifeTask(Task):
    """Follow the reliability through time as the inputs drift."""

    name = "life"
    tables = ("life", "drift")

    def perform(self, study: Any, **keywords: Any) -> Any:
        from varimech.tasks.life.life import life

        return life(study, **keywords)
