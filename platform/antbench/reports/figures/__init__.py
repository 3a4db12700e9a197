"""The figures of a report, with a file for each. The name of the file is the name of the figure.

Each says what is shown, and draws nothing. It may import whatever `reports` may.
"""
