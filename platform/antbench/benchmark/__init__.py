"""Sweeps: their plan, their run and their summary. It also lists and checks solvers and suites.

It may import reports and the packages below that, and tuning, but not optimize.
"""
