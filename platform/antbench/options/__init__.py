"""An option is declared once, as a field of a request.

The flag, the key in a file, the Python argument and their help all come from that declaration.
Requests import nothing heavy, so that `--help` is quick.
"""
