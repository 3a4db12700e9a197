"""What `auto` does in a run that keeps its front.

It may import whatever `auto` may.
"""
