"""The ACO_R family (Liao 2011)."""
