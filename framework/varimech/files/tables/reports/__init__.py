"""Inspection reports that are not tables, each turned into a table with one reading in a row."""
