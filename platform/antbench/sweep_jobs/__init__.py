"""Running a sweep: its plan, joined to the pool, the ledger and MLflow."""
