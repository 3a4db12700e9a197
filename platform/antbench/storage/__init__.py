"""The store: one folder with the ledger, MLflow's database and the reports."""
