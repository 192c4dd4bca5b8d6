"""Parsing tables, from CSV text, xlsx or a DataFrame to rows of typed values.

A `Workbook` loads a `RawSheet`, which is cells under a header. A `Table` maps its columns to
fields, and `read_rows` parses it into `Row`s.
"""
