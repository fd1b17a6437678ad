"""The `size` task."""

from typing import Any

from varimech.catalog import or_installed
from varimech.tasks.base import OwnTask


class SizeTask(OwnTask):
    """Find the mean or constant at which the requirements are just met."""

    name = "size"
    tables = ("size", "drift")

    def perform(self, study: Any, **keywords: Any) -> Any:
        if "sweep" in study.tasks:  # a nomogram
            return or_installed(None).get("task", "sweep")().perform(study, over="size", **keywords)
        return super().perform(study, **keywords)
