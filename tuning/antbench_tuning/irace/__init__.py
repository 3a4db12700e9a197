"""Reading irace's files. They are parsed, never executed."""
