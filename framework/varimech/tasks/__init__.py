"""Design tasks, built on `Study.run` for any strategy. Each has a folder."""
