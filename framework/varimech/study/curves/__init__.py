"""Running any strategy on a study with curves."""
