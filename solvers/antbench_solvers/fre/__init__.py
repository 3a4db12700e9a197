"""Solvers for problems constrained by fuzzy relational equations."""
