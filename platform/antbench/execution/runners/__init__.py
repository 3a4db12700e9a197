"""Runners, which are functions or programs that solve an instance by themselves.

Sweeps and tuning jobs both use them. It may import whatever `execution` may.
"""
