"""The `life` task."""
