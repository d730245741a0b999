"""Interrupts, and the ways in which a kernel ends."""

import time
import unittest

import psutil
from notebook_client import PATIENCE, SET_UP, Notebook

# A fit whose first call never returns.
STUCK = 'search.fit(&model, &|_: &Point| { println!("stuck"); loop { std::thread::park() } })?;'


class Stopping(unittest.TestCase):
    def start(self) -> Notebook:
        notebook = Notebook()
        self.addCleanup(notebook.close)
        return notebook

    def assert_all_end(self, processes: list[psutil.Process]) -> None:
        def is_running(process: psutil.Process) -> bool:
            try:
                return bool(process.status() != psutil.STATUS_ZOMBIE)
            except psutil.NoSuchProcess:
                return False

        self.assertGreaterEqual(len(processes), 3)
        for _ in range(10 * PATIENCE):
            if not any(map(is_running, processes)):
                return
            time.sleep(0.1)
        self.fail(f"these are left: {list(filter(is_running, processes))}")

    def test_interrupts(self) -> None:
        notebook = self.start()
        notebook.run(SET_UP + 'let named = search.clone().name("point").figures(false);')

        with self.subTest("with nothing running, it does nothing"):
            notebook.interrupt()
            self.assertEqual(notebook.run("kept").text, "42")

        with self.subTest("the first stops the fit and Run All, and keeps every variable"):
            cell, queued = notebook.send("let partial = named.fit(&model, &slow)?;"), notebook.send("let kept = 0;")
            notebook.watch(cell, lambda cell: cell.displays)
            notebook.interrupt()
            self.assertIn("The search was interrupted", notebook.finish(cell).text)
            self.assertIn("interrupted", cell.displays[0][-1]["text/plain"])
            self.assertEqual(notebook.finish(queued).status, "aborted")
            self.assertEqual(notebook.run("(kept, partial.stop_reason())").text, "(42, Interrupted)")

        with self.subTest("the fit goes on to the result of an unbroken one"):
            cell = notebook.run("""
                let [resumed, unbroken] = [&named, &search].map(|it| it.fit(&model, &pausing(0)).unwrap());
                resumed.converged() && resumed.samples().parameters() == unbroken.samples().parameters()
            """)
            self.assertRegex(cell.text, r"(?s)resuming after.*true$")

        with self.subTest("one that comes before the fit has started keeps every variable"):
            cell = notebook.watch(notebook.send("search.fit(&model, &slow)?;"), lambda cell: cell.messages)
            notebook.interrupt()
            self.assertIn("interrupted", notebook.finish(cell).text)
            self.assertEqual(notebook.run("kept").text, "42")

        with self.subTest("the second ends the cell"):
            cell = notebook.watch(notebook.send(STUCK), lambda cell: "stuck" in cell.text)
            notebook.interrupt()
            notebook.watch(cell, lambda cell: "the fit is stopping" in cell.text)
            notebook.interrupt()
            self.assertIn("Every variable is lost", notebook.finish(cell).text)

        with self.subTest("so does one outside a fit, even after a fit and within another program"):
            code = 'curve_fit("a * x", &Dataset::new(vec![1.0, 2.0], vec![2.0, 4.1], None)?)?;'
            cell = notebook.send(code + 'println!("stuck"); std::process::Command::new("sleep").arg("999").status()?;')
            notebook.watch(cell, lambda cell: "stuck" in cell.text)
            notebook.interrupt()
            self.assertIn("Every variable is lost", notebook.finish(cell).text)
            self.assertEqual(notebook.run("1 + 1").text, "2")

        with self.subTest("a shutdown leaves no process"):
            processes = notebook.processes()
            notebook.manager.shutdown_kernel(restart=True)
            self.assert_all_end(processes)

    def test_two_kernels_run_at_once_and_die_apart(self) -> None:
        first, second = notebooks = self.start(), self.start()
        cells = [notebook.send(SET_UP + STUCK) for notebook in notebooks]
        for notebook, cell in zip(notebooks, cells, strict=True):
            self.assertEqual(notebook.watch(cell, lambda cell: "stuck" in cell.text).text, "stuck\n")
            self.assertNotIn("Compiling", str(cell.displays))

        with self.subTest("the launcher is killed"):
            processes = first.processes()
            processes[0].kill()
            self.assert_all_end(processes)

        with self.subTest("evcxr is killed"):
            processes = second.processes()
            processes[1].kill()
            second.watch(cells[1], lambda cell: "evcxr has ended" in cell.text)
            self.assert_all_end(processes)


if __name__ == "__main__":
    unittest.main()
