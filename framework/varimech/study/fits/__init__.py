"""The second interval of a failure probability, which carries the uncertainty of fits to few readings or runs."""
