"""The evaluator, and how a solver is declared and run."""
