"""What was measured: the characteristics in a table, with their readings, units and limits."""
