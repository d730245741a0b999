"""A folder and a Jupyter of the user's own."""

import os
import tempfile
import unittest
from pathlib import Path
from unittest import mock

import notebook_client  # noqa: F401

# isort: split
import headless
import install
import nbformat
import starter
from jupyter_client.kernelspec import get_kernel_spec


class OwnWork(unittest.TestCase):
    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = starter.make_folder(Path(scratch.name) / 'my "new" café')

    def test_the_starter_runs_on_the_kernel_that_is_installed_for_the_user(self) -> None:
        program, path = Path(get_kernel_spec("rust").argv[-2]), starter.notebook_in(self.folder)
        with mock.patch.dict(os.environ, JUPYTER_DATA_DIR=str(self.folder / "jupyter")):
            install.kernel(program, "autofit", prefix=None)
            notebook = nbformat.read(path, as_version=4)
            headless.Client(notebook, kernel_name="autofit", resources={"metadata": {"path": self.folder}}).execute()
        self.assertIn("LeastSquares: converged", notebook.cells[3].outputs[-1].data["text/plain"])

    def test_no_work_is_overwritten_or_added_to(self) -> None:
        (self.folder / "start.ipynb").write_text("mine")
        self.assertIsNone(starter.notebook_in(self.folder))
        self.assertEqual((self.folder / "start.ipynb").read_text(), "mine")
        (self.folder / "start.ipynb").rename(self.folder / "old.ipynb").write_text(":dep autofit")
        self.assertIsNone(starter.notebook_in(self.folder))
        with self.assertRaisesRegex(NotADirectoryError, "Give the folder"):
            starter.make_folder(self.folder / "old.ipynb")


if __name__ == "__main__":
    unittest.main()
