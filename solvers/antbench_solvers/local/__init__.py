"""Local searches that the solvers share."""
