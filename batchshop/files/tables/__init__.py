"""From text, a workbook or a DataFrame to rows of named values, each with its place."""
