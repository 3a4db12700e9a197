"""The evaluator: the only way from a solver to the objective."""
