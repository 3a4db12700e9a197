"""Solvers from other libraries, behind the same evaluator."""
