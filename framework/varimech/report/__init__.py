"""Results for people: tables, figures and pages as building blocks. Nothing here knows a task."""
