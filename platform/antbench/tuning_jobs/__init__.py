"""Tuning jobs: the tuner, joined to the pool, the ledger and MLflow."""
