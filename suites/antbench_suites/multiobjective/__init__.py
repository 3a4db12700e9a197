"""The suites whose problems have several objectives, and whose runs keep their fronts.

It may import the other suites, `formula` and `problems`.
"""
