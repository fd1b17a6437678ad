"""A description as one self-contained web page."""
