"""The suites of fuzzy relational equations, and their generators."""
