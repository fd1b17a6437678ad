"""The `optimise` task."""

from varimech.tasks.base import OwnTask


class OptimiseTask(OwnTask):
    """Find the best design that meets the requirements."""

    name = "optimise"
    aliases = ("optimize",)
    tables = ("optimise", "drift")
