"""Building an instance from parsed tables or from JSON, and turning it back into tables.

`problem_inference` decides which problem a table describes. `paper_problems` reads and writes the
papers' problems, and `general_reader` and `general_writer` the general shop. Its jobs come in
`wide_format`, a row for each job, or in `long_format`, a row for each step.
"""
