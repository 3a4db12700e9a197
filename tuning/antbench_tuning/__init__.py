"""The tuner: search spaces, the surrogate model, Optuna's samplers and racing.

It runs no trial itself, but is given a `CandidateRunner`. It may import the solvers, suites and
core packages.
"""
