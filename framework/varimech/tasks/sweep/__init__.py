"""The `sweep` task."""

from varimech.tasks.base import OwnTask


class SweepTask(OwnTask):
    """Repeat the analysis over one or two keys."""

    name = "sweep"
    tables = ("sweep",)
