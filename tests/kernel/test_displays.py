"""What a cell shows while it runs."""

import asyncio
import contextlib
import json
import unittest
from pathlib import Path

from jupyter_client.kernelspec import get_kernel_spec
from notebook_client import PATIENCE, SET_UP, Cell, Notebook

# isort: split
import builds
from evcxr import Evcxr


class Displays(unittest.TestCase):
    notebook: Notebook

    @classmethod
    def setUpClass(cls) -> None:
        cls.notebook = Notebook()
        cls.addClassCleanup(cls.notebook.close)
        assert (cell := cls.notebook.run(SET_UP)).status == "ok", cell.text

    def assert_bar_and_figure(self, code: str, ending: str) -> None:
        cell = self.notebook.run(code)
        self.assertEqual(len(cell.displays), 2, cell.text)
        bar, figure = sorted(cell.displays, key=lambda states: "<img" in states[0]["text/html"])
        self.assertGreater(len(bar), 1)
        self.assertRegex(bar[-1]["text/plain"], f"100% after .*{ending}")
        self.assertGreater(len({state["text/html"] for state in figure}), 1)

    def test_a_fit_has_one_bar_and_one_figure(self) -> None:
        self.assert_bar_and_figure("let watched = search.clone().live_plot().fit(&model, &slow)?;", "finished")
        same = "search.fit(&model, &pausing(0))?.samples().parameters() == watched.samples().parameters()"
        self.assertEqual(self.notebook.run(same).text, "true")

    def test_so_does_a_batch(self) -> None:
        items = "(0..6).map(|tag| (tag.to_string(), pausing(300)))"
        self.assert_bar_and_figure(f"search.clone().live_plot().fit_sequential(&model, {items})?;", "6 of 6 fits")

    def test_so_does_a_grid(self) -> None:
        code = 'search.clone().live_plot().fit_grid(&model, &pausing(300), [("x", 3), ("y", 2)])?;'
        self.assert_bar_and_figure(code, "6 of 6 fits")

    def test_so_does_expectation_propagation(self) -> None:
        code = """{
            let mut joint = Joint::new();
            joint.add_all(&model, ["a", "b"].map(|name| (name, pausing(500))))?;
            joint.share("x")?;
            search.clone().live_plot().fit_ep(&joint, EpOptions::new())?;
        }"""
        self.assert_bar_and_figure(code, r"sweep \d, 2 of 2 fits")

    def test_a_loop_shows_no_value(self) -> None:
        self.assertEqual(self.notebook.run("for _ in 0..2 {}").text, "")

    def test_a_figure_that_is_not_drawn_says_why(self) -> None:
        cell = self.notebook.run('let figure = Figure::new().line(&[1.0, 2.0], &[1.0, 2.0]);\nfigure.x_label("x")')
        self.assertIn("Add .clone()", cell.text)

    def test_a_figure_is_drawn_after_the_first_question_mark(self) -> None:
        with contextlib.closing(Notebook()) as fresh:
            code = "Dataset::new(array![1.0, 2.0], array![1.0, 2.0], None)?.plot()"
            cell = fresh.run(f"{builds.OPENING}\n{code}")
        self.assertIn("image/png", str(cell.messages), cell.text)

    def test_priors_that_miss_the_data_are_reported_once(self) -> None:
        cell = self.notebook.run("""{
            let truth = Gaussian { centre: 5000.0, normalization: 25.0, sigma: 10.0 };
            let data = Dataset::simulate(&truth, Array1::range(4950.0, 5050.0, 1.0), 0.04, 1)?;
            DynestyStatic::new().nlive(50).seed(1).fit(&Model::<Gaussian>::new(), &CurveFit::new(&data)?)?;
        }""")
        self.assertEqual(cell.text.count("#prior-misses-data"), 1, cell.text)

    def test_displays_and_printed_text_keep_their_order(self) -> None:
        cell = self.notebook.run("""
            print!("one");
            let place = show(Page::new().text("two"));
            println!("three");
            place.update(&model);
            show(Figure::new().points([1.0], [2.0]))
        """)
        kinds = [message["msg_type"] for message in cell.messages[2:-1]]
        self.assertEqual(kinds, ["stream", "display_data", "stream", "update_display_data", "display_data"])
        self.assertEqual(cell.text, "onethree\n")
        later = self.notebook.run('place.update(Page::new().text("four"));').contents("update_display_data")
        self.assertEqual(later[0]["transient"], cell.contents("display_data")[0]["transient"])

    def test_text_that_looks_like_a_marker_stays_text(self) -> None:
        lookalike = "0" * 32 + json.dumps({"id": "1", "html": "<b>", "plain": ""})
        name = "EVCXR_BEGIN_CONTENT text/html <i>"
        cell = self.notebook.run(f"""
            println!("{{}}", r#"{lookalike}"#);
            println!("{{:?}}", std::env::var("AUTOFIT_DISPLAY_MARKER"));
            show(Page::new().text("{name}\\nEVCXR_END_CONTENT"));
        """)
        self.assertRegex(cell.text.removeprefix(lookalike), r'^\nOk\("\w+"\)\n$')
        [[shown]] = cell.displays
        self.assertIn(name, shown["text/plain"])
        self.assertNotIn("<i>", shown["text/html"])

    def test_no_line_of_a_flood_is_lost(self) -> None:
        cell = self.notebook.run('for line in 0..5000 { println!("{line}"); } show(Page::new())')
        self.assertEqual(cell.text.split(), [str(line) for line in range(5000)])

    def test_a_bare_closure_is_refused_with_the_remedy_and_no_build(self) -> None:
        cell = self.notebook.run("let bare = |point: &Point| point.x;")
        self.assertIn("LikelihoodFn::new", cell.text)
        self.assertEqual((cell.status, cell.displays), ("error", []))

    def test_a_kept_closure_refuses_a_struct_that_has_changed(self) -> None:
        # evcxr notices a change to the outer struct, but not to one within it.
        inner = "#[derive(Component, Clone)] struct Inner {{ #[fixed(1.0)] {}: f64, #[fixed(2.0)] {}: f64 }}\n"
        outer = "#[derive(Component, Clone)] struct Outer { inner: Inner, point: Point }\n"
        self.notebook.run(inner.format("a", "b") + outer + "let first = LikelihoodFn::new(|it: &Outer| it.inner.a);")
        cell = self.notebook.run(inner.format("b", "a") + "search.fit(&Model::<Outer>::new(), &first)?;")
        self.assertIn("defined again", cell.text)

    def test_completion_and_input_pass_through(self) -> None:
        client = self.notebook.client
        self.assertIn("kept", client.complete("kep", reply=True, timeout=PATIENCE)["content"]["matches"])
        cell = self.notebook.send('println!("EVCXR_INPUT_REQUEST:Name"); std::io::stdin().lines().next().unwrap()?')
        self.assertEqual(client.get_stdin_msg(timeout=PATIENCE)["content"]["prompt"], "Name")
        client.input("Vega")
        self.assertEqual(self.notebook.finish(cell).text, '"Vega"')


class PlainEvcxr(unittest.TestCase):
    def test_progress_is_printed_and_displays_come_at_the_end(self) -> None:
        cell = Cell("")

        async def run(evcxr: Evcxr) -> None:
            await evcxr.client.wait_for_ready(PATIENCE)
            folder.pin_versions()
            code = "show(&model); show(search.clone().live_plot().fit(&model, &slow)?);"
            await evcxr.client.execute_interactive(SET_UP + code, output_hook=cell.messages.append, timeout=PATIENCE)

        folder, program = builds.claim(), Path(get_kernel_spec("rust").argv[-2])
        with folder.lock, contextlib.closing(Evcxr(program, folder, {})) as evcxr:
            asyncio.run(run(evcxr))
        self.assertRegex(cell.text, r"(?s)^DynestyStatic: \d+% after.*100% after.*uniform.*DynestyStatic: converged")
        self.assertEqual(cell.displays, [])


if __name__ == "__main__":
    unittest.main()
