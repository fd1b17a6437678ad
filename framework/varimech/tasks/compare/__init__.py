"""The `compare` task."""
