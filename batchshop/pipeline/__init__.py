"""From an instance to a result: the table of problems and methods, solve and compare."""
