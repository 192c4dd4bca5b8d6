"""Reading and writing files: JSON, CSV, xlsx, benchmark formats and solvers' model formats.

A table is read in three layers. `values` parses one cell. `tables` finds the header, matches the
columns to fields and parses the rows, keeping each value's cell for error messages. `shops` builds
an instance from those rows. `reading.read` is the entry point.
"""
