"""JSON, CSV and xlsx, in and out.

A table is read in three steps. `values` reads one cell. `tables` makes rows of named values from
any source, and keeps each value's place. `shops` makes an instance of those rows.
"""
