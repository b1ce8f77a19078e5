"""Run notebooks and store their output: python tests/refresh_notebooks.py [NOTEBOOK ...]

Read the diff before committing it. Output that has changed without a known reason is a fault.
"""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def refresh(path):
    notebook = nbformat.read(path, as_version=4)
    where = {"metadata": {"path": str(path.parent)}}
    # How a cell's prints are divided into outputs depends on timing, unless they are joined.
    options = {"record_timing": False, "coalesce_streams": True}
    NotebookClient(notebook, kernel_name="python3", resources=where, **options).execute()
    notebook.metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
    nbformat.write(notebook, path)


if __name__ == "__main__":
    every = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
    for each in [Path(name) for name in sys.argv[1:]] or every:
        refresh(each)
