"""Suites built on the classic continuous test functions."""
