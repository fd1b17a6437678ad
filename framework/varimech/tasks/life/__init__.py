"""The `life` task."""

from varimech.tasks.base import OwnTask


class LifeTask(OwnTask):
    """Follow the reliability through time as the inputs drift."""

    name = "life"
    tables = ("life", "drift")
