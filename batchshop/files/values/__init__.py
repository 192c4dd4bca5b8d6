"""One cell as a label, a number, a duration or a date. A cell that is none raises `ValueError`."""
