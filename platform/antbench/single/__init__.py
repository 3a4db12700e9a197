"""One run, with no store: `solve` and `minimize`."""
