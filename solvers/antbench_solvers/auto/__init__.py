"""The default solver: a schedule over the shared parts."""
