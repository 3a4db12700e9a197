"""Logs of evaluations, from which a run goes on: checkpoints, and those of long trials."""
