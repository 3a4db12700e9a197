"""Fuzzy relational equations: structure, generators and suites."""
