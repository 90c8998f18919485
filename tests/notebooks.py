"""Small notebooks for tests of the tools."""

import nbformat
from nbformat.v4 import new_code_cell, new_notebook

from booktools.notebooks import METADATA


def write(path, *cells):
    """Write a notebook. A string stands for a code cell."""
    made = [new_code_cell(cell) if isinstance(cell, str) else cell for cell in cells]
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(new_notebook(cells=made, metadata=METADATA), path)
    return path
