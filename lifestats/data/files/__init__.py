"""Reading tables from the files that people have.

A file goes from bytes (`sources`, `code_pages`) to a grid of untouched text (`delimited`,
`aligned`, `workbooks`), to the table within that grid (`layout`), to typed columns (`columns`).
"""

from lifestats.data.files.grid import Grid
from lifestats.data.files.reading import read_grid, read_table, read_text

__all__ = ["Grid", "read_grid", "read_table", "read_text"]
