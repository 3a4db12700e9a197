"""Rerunning the papers' experiments."""
