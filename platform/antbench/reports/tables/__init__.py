"""A report's tables, one a file. Cells are plain strings, which each format escapes."""
