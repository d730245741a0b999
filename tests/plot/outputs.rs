//! Files, plotters areas and notebook output.

use std::io::Cursor;
use std::process::Command;

use autofit::ErrorKind;
use autofit::plotters::backend::BGRXPixel;
use autofit::plotters::prelude::{
    BLACK, BitMapBackend, ChartBuilder, IntoDrawingArea, LineSeries, SVGBackend,
};
use autofit::prelude::*;
use plotters_backend::{
    BackendColor, BackendCoord, BackendTextStyle, DrawingBackend, DrawingErrorKind,
};

use crate::picture::Picture;
use crate::{assert_plot_error, normals, samples};

fn figure() -> Figure {
    Figure::new().line([0.0, 1.0], [0.0, 3.0]).named("rise").x_label(r"\sigma_0")
}

fn decoded(png: &[u8]) -> ([usize; 2], Vec<[u8; 3]>) {
    let mut decoder = png::Decoder::new(Cursor::new(png));
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut reader = decoder.read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let frame = reader.next_frame(&mut bytes).unwrap();
    assert_eq!(frame.color_type, png::ColorType::Rgb, "the ground is opaque");
    ([frame.width as usize, frame.height as usize], bytes.as_chunks().0.to_vec())
}

/// The size and the pixels of a figure's PNG.
pub fn drawn(figure: &Figure) -> ([usize; 2], Vec<[u8; 3]>) {
    decoded(&figure.to_png().unwrap())
}

#[test]
fn the_size_and_resolution_are_exact_however_small_the_figure() {
    let corner = samples(&normals((200, 4), 1)).corner();
    for (figure, inches) in [(figure(), [3.5, 2.0]), (corner, [0.5, 1.5])] {
        let (size, pixels) = drawn(&figure.size_inches(inches[0], inches[1]).dpi(100));
        assert_eq!(size, inches.map(|side| (side * 100.0) as usize));
        assert_eq!([pixels[0], pixels[pixels.len() - 1]], [[255; 3]; 2]);
    }
    let svg = figure().size_inches(3.5, 2.0).to_svg().unwrap();
    assert!(svg.contains(r#"width="252.00pt" height="144.00pt""#));
}

#[test]
fn saving_goes_by_the_extension_and_makes_the_folder() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    figure().save(path("new/a.PNG")).unwrap();
    figure().save(path("a.svg")).unwrap();
    assert_eq!(std::fs::read(path("new/a.PNG")).unwrap(), figure().to_png().unwrap());
    figure().save(path("a.pdf")).unwrap();
    assert_eq!(std::fs::read(path("a.pdf")).unwrap(), figure().to_pdf().unwrap());
    assert_plot_error(figure().save(path("a.eps")), ".png, .svg or .pdf");
    assert_eq!(figure().save(path("a.svg/b.png")).unwrap_err().kind(), ErrorKind::Io);
    assert_plot_error(Figure::new().save(path("a.svg")), "empty");
    assert_eq!(std::fs::read_to_string(path("a.svg")).unwrap(), figure().to_svg().unwrap());
}

#[test]
fn svg_needs_no_font_and_keeps_text_as_text() {
    let figure = figure().title("<script>&\"\u{0}").y_label("{".repeat(100_000) + r"\alpha^");
    let svg = figure.to_svg().unwrap();
    assert!(!svg.contains("font") && !svg.contains("<script") && !svg.contains('\0'));
    assert!(
        Picture::of(&figure).says("&lt;script&gt;&amp;&quot;") && Picture::of(&figure).says("σ0")
    );
}

#[test]
fn a_bitmap_area_gets_the_pixels_of_the_png_and_nothing_outside_it() {
    let mut bytes = vec![7; 800 * 288 * 3];
    let root = BitMapBackend::with_buffer(&mut bytes, (800, 288)).into_drawing_area();
    figure().draw_on(&root.split_horizontally(416).1).unwrap();
    assert_plot_error(figure().draw_on(&root.split_horizontally(0).0), "0 × 288");
    drop(root);
    let (_, expected) = drawn(&figure().size_inches(4.0, 3.0).dpi(96));
    for (row, expected) in bytes.as_chunks::<3>().0.chunks(800).zip(expected.chunks(384)) {
        assert!(row[..416].iter().all(|pixel| *pixel == [7; 3]));
        assert_eq!(&row[416..], expected);
    }
}

#[test]
fn an_svg_area_gets_shapes_and_text() {
    let mut svg = String::new();
    figure().draw_on(&SVGBackend::with_string(&mut svg, (400, 300)).into_drawing_area()).unwrap();
    assert!(svg.contains("<polyline") && svg.contains("rise\n</text>") && svg.len() < 30_000);
}

#[test]
fn a_bitmap_area_may_have_another_pixel_format_and_overhang_its_canvas() {
    let mut bytes = vec![0; 300 * 200 * 4];
    let backend = BitMapBackend::<BGRXPixel>::with_buffer_and_format(&mut bytes, (300, 200));
    figure().draw_on(&backend.unwrap().into_drawing_area().margin(0, -88, 0, -84)).unwrap();
    let (_, expected) = drawn(&figure().size_inches(4.0, 3.0).dpi(96));
    for (row, expected) in bytes.as_chunks::<4>().0.chunks(300).zip(expected.chunks(384)) {
        let row: Vec<_> = row.iter().map(|&[blue, green, red, _]| [red, green, blue]).collect();
        assert_eq!(row, expected[..300]);
    }
}

#[test]
fn an_svg_area_gets_a_heat_map_as_cells_and_text_without_outer_spaces() {
    let map = Figure::heat_map(&normals((5, 5), 1)).x_label("width $w$");
    let mut svg = String::new();
    map.draw_on(&SVGBackend::with_string(&mut svg, (400, 300)).into_drawing_area()).unwrap();
    assert!(svg.len() < 60_000, "{}", svg.len());
    assert!(svg.contains("#440154") && svg.contains("\nwidth\n</text>"));
}

#[test]
fn the_reexported_plotters_draws_a_chart_with_text_as_svg() {
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, (400, 300)).into_drawing_area();
        let mut builder = ChartBuilder::on(&area);
        builder.caption("my own", ("sans-serif", 20)).x_label_area_size(30);
        let mut chart = builder.build_cartesian_2d(0.0..1.0, 0.0..1.0).unwrap();
        chart.configure_mesh().draw().unwrap();
        chart.draw_series(LineSeries::new([(0.0, 0.0), (1.0, 1.0)], BLACK)).unwrap();
    }
    assert!(svg.contains("my own") && svg.contains("0.5\n</text>"));
}

/// What `evcxr_display` prints, which can be read only from another process.
fn displayed(case: &str) -> String {
    let mut test = Command::new(std::env::current_exe().unwrap());
    test.args(["--exact", "outputs::cells_show_one_block_of_each_type", "--nocapture"]);
    String::from_utf8(test.env("AUTOFIT_TEST_DISPLAY", case).output().unwrap().stdout).unwrap()
}

#[test]
fn cells_show_one_block_of_each_type() {
    let model = Model::<Gaussian>::new();
    let page =
        Page::new().heading("<b>").with(figure()).with(&model).with(Figure::new()).with(figure());
    match std::env::var("AUTOFIT_TEST_DISPLAY").as_deref() {
        Ok("figure") => return figure().title("EVCXR_BEGIN_CONTENT text/html").evcxr_display(),
        Ok(_) => return page.evcxr_display(),
        Err(_) => {}
    }
    let blocks = |output: &str| -> Vec<String> {
        let starts = output.split("EVCXR_BEGIN_CONTENT ").skip(1);
        starts.map(|block| block.lines().next().unwrap().into()).collect()
    };
    assert_eq!(blocks(&displayed("figure")), ["image/png", "text/html", "text/plain"]);
    let output = displayed("page");
    assert_eq!(blocks(&output), ["text/html", "text/plain"]);
    assert_eq!([output.matches("<img").count(), output.matches("<table").count()], [2, 1]);
    assert!(
        output.contains("&lt;b&gt;") && output.contains("cannot be drawn: the figure is empty")
    );
}

/// Passes everything on to another back end, under a name of its own.
struct Forwarding<DB>(DB);

impl<DB: DrawingBackend> DrawingBackend for Forwarding<DB> {
    type ErrorType = DB::ErrorType;

    fn get_size(&self) -> (u32, u32) {
        self.0.get_size()
    }

    fn ensure_prepared(&mut self) -> Result<(), DrawingErrorKind<DB::ErrorType>> {
        self.0.ensure_prepared()
    }

    fn present(&mut self) -> Result<(), DrawingErrorKind<DB::ErrorType>> {
        self.0.present()
    }

    fn draw_pixel(
        &mut self,
        at: BackendCoord,
        colour: BackendColor,
    ) -> Result<(), DrawingErrorKind<DB::ErrorType>> {
        self.0.draw_pixel(at, colour)
    }

    fn draw_text<S: BackendTextStyle>(
        &mut self,
        text: &str,
        style: &S,
        at: BackendCoord,
    ) -> Result<(), DrawingErrorKind<DB::ErrorType>> {
        self.0.draw_text(text, style, at)
    }
}

#[test]
fn a_back_end_is_known_by_what_it_does_with_text() {
    let (mut svg, mut bytes) = (String::new(), vec![0; 96 * 96 * 3]);
    figure()
        .draw_on(&Forwarding(SVGBackend::with_string(&mut svg, (96, 96))).into_drawing_area())
        .unwrap();
    assert!(svg.contains("rise\n</text>"));
    figure()
        .draw_on(&Forwarding(BitMapBackend::with_buffer(&mut bytes, (96, 96))).into_drawing_area())
        .unwrap();
    assert_eq!(bytes.as_chunks::<3>().0, drawn(&figure().size_inches(1.0, 1.0).dpi(96)).1);
}
