"""The `size` task. Its work is imported when it is asked for, to keep start-up short."""

from typing import Any

from varimech.catalog import or_installed
from varimech.tasks.base import Task


class SizeTask(Task):
    """Find the mean or constant at which the requirements are just met."""

    name = "size"
    tables = ("size", "drift")

    def perform(self, study: Any, **keywords: Any) -> Any:
        from varimech.tasks.size.sizing import size

        if "sweep" in study.tasks:  # a nomogram
            return or_installed(None).get("task", "sweep")().perform(study, over="size", **keywords)
        return size(study, **keywords)
