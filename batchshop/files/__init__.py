"""JSON, CSV and xlsx, in and out.

A table is read in steps: `sheets` makes rows of cells from any source, `headers` finds what each
column means, `cells` reads values, and `records` joins those and keeps each value's place.
"""
