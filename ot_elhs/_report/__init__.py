"""One HTML file of the answers and the plots that exist.

`contents` lists them for `page.html`, with a section from `outputs` for each output.
"""
