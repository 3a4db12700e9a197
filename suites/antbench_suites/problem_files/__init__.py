"""Users' own problems, from a problem file or from the same keys in Python."""
