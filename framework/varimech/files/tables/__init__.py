"""Tables of measurements: text files and workbooks."""
