"""Case files to series: bytes to rows, rows to a table, and two of its columns to records. Internal."""
