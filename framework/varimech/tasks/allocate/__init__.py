"""The `allocate` task."""
