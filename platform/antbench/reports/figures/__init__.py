"""A report's figures, one a file."""
