"""Loading users' Python code, and telling one version of it from another."""
