"""Sweeps: their definition, plan and results."""
