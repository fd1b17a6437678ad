"""The `allocate` task."""

from varimech.tasks.base import OwnTask


class AllocateTask(OwnTask):
    """Find the tolerances that meet the requirements."""

    name = "allocate"
    tables = ("allocate", "drift")
