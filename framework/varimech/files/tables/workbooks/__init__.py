"""Workbooks, read as their CSV export would be: with per cent signs, merged labels and error cells."""
