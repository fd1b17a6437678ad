"""The `size` task."""
