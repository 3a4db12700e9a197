"""The goals of tuning, one a file. A file's name is the goal's."""
