"""The `sweep` task."""
