"""MLflow: a copy of the ledger, kept by one writer process."""
