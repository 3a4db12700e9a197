"""Genetic algorithms for several objectives: NSGA-II and SMS-EMOA.

It may import `interface`, `evaluation` and `numerics`.
"""
