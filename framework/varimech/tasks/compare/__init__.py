"""The `compare` task."""

from varimech.tasks.base import OwnTask


class CompareTask(OwnTask):
    """Run every strategy against a reference, and say which to believe."""

    name = "compare"
    tables = ("compare",)
    needs_table = False
