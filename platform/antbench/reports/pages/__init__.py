"""The pages that the dashboard serves and that the HTML report holds: their content and their HTML.

It may import whatever `reports` may, but no web server. The browser computes no statistics.
"""
