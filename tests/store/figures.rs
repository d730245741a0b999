//! Plots across fits, and contact sheets.

use autofit::prelude::*;

use crate::common::*;

#[test]
fn a_parameter_is_plotted_against_info_text_or_another_parameter() -> autofit::Result<()> {
    let scratch = Scratch::database();
    let mut estimates = Vec::new();
    for (tag, slope) in [("star_a", 1.0), ("$b", 4.0)] {
        let search = scratch.keep(nested()).unique_tag(tag).info(json!({ "true_slope": slope }));
        estimates.insert(
            0,
            stored(search.fit(&line(), &Points::new(slope))).samples().estimate("slope", 1.0)?,
        );
    }
    let each = |number: fn(&Estimate) -> f64| estimates.iter().map(number).collect::<Vec<_>>();
    let by_hand = Figure::new().x_label(r"true\_slope").y_label("slope");
    let by_hand = by_hand.error_bars(
        [4.0, 1.0],
        each(Estimate::median),
        each(|at| at.errors().0),
        each(|at| at.errors().1),
    );
    let aggregator = scratch.aggregator();
    assert_eq!(aggregator.plot("slope", info("true_slope"))?.to_svg()?, by_hand.to_svg()?);

    let by_tag = aggregator.plot("at_ten", unique_tag())?.to_svg()?;
    assert!(by_tag.contains("star_a") && by_tag.contains("$b"));
    assert!(aggregator.plot("slope", param("offset"))?.to_svg()?.contains("offset"));
    assert_error(aggregator.plot("slpoe", unique_tag()), &["`slope`"]);
    assert_error(aggregator.slice(..0).plot("slope", unique_tag()), &["none of these 0 fits"]);

    stored(scratch.keep(nested()).test_mode().fit(&line(), &Points::new(1.0)));
    assert!(
        aggregator
            .plot("slope", info("true_slope"))?
            .to_svg()?
            .contains("1 of 3 fits lack a value")
    );
    assert!(aggregator.plot("slope", param("offset"))?.to_svg()?.contains("not converged"));
    Ok(())
}

fn pixels(png: &[u8]) -> Vec<[u8; 3]> {
    let mut decoder = png::Decoder::new(std::io::Cursor::new(png));
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut reader = decoder.read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let channels = reader.next_frame(&mut bytes).unwrap().color_type.samples();
    bytes.chunks(channels).map(|pixel| [pixel[0], pixel[1], pixel[2]]).collect()
}

#[test]
fn a_contact_sheet_shows_the_chosen_part_of_each_fit() -> autofit::Result<()> {
    let (red, blue, green) = ([255, 0, 0], [0, 0, 255], [0, 255, 0]);
    let scratch = Scratch::folder();
    for tag in ["a", "b", "c"] {
        scratch.fit(tag, 1.0);
    }
    // The left halves are red and the right ones blue or green. The third fit has no such image.
    for (fit, right) in scratch.aggregator().fits().zip([blue, green]) {
        let folder = fit?.location().join("image");
        std::fs::create_dir(&folder).unwrap();
        let mut encoder =
            png::Encoder::new(std::fs::File::create(folder.join("flag.png")).unwrap(), 8, 4);
        encoder.set_color(png::ColorType::Rgb);
        encoder
            .write_header()
            .unwrap()
            .write_image_data(&[[red; 4], [right; 4]].as_flattened().as_flattened().repeat(4))
            .unwrap();
    }
    let aggregator = scratch.aggregator();
    let colours = |tile: Tile| -> autofit::Result<_> {
        let pixels = pixels(&aggregator.contact_sheet(&[tile])?.dpi(50).to_png()?);
        Ok([red, blue, green].map(|colour| pixels.contains(&colour)))
    };
    assert_eq!(colours(Tile::new("flag"))?, [true, true, true]);
    assert_eq!(colours(Tile::new("flag").crop(0.5, 0.0, 1.0, 1.0))?, [false, true, true]);
    assert_eq!(
        colours(Tile::new("flag").crop(0.0, 0.0, 0.625, 1.0).zoom(2.0))?,
        [true, false, false]
    );
    assert_error(colours(Tile::new("falg")), &["falg", "flag"]);
    assert_error(colours(Tile::new("flag").zoom(f64::NAN)), &["zoom"]);
    assert_error(colours(Tile::new("flag").panel(0, 0)), &["panels"]);
    assert_error(colours(Tile::new("flag").from_search("other")), &["other", "line"]);
    assert_error(aggregator.contact_sheet(&[]), &["from 1 to 400"]);
    Ok(())
}

#[test]
fn a_database_draws_its_corner_plots_when_they_are_asked_for() -> autofit::Result<()> {
    let scratch = Scratch::database();
    stored(
        scratch
            .keep(DynestyStatic::new().nlive(40).seed(1).quiet())
            .unique_tag("star")
            .fit(&line(), &Points::new(1.0)),
    );
    assert!(scratch.only_fit().saved_names()?.is_empty());
    let sheet = scratch
        .aggregator()
        .contact_sheet(&[Tile::new("corner").panel(1, 0).label("joint"), Tile::new("pdf_1d")])?
        .to_svg()?;
    assert!(
        sheet.contains("joint") && sheet.contains("star") && sheet.matches("<image").count() == 2
    );
    Ok(())
}

#[test]
fn a_curve_fit_stores_its_figure_where_default_figures_are_wanted() -> autofit::Result<()> {
    let truth = Gaussian { centre: 50.0, normalization: 25.0, sigma: 10.0 };
    let analysis =
        CurveFit::new(&Dataset::simulate(&truth, Array1::range(0.0, 100.0, 5.0), 0.1, 1)?)?;
    let scratch = Scratch::database();
    let search = scratch.keep(DynestyStatic::new().seed(1).test_mode().quiet()).overwrite();
    stored(search.fit(&Model::<Gaussian>::new(), &analysis));
    assert!(scratch.only_fit().saved_names()?.is_empty());
    stored(search.figures(true).fit(&Model::<Gaussian>::new(), &analysis));
    let fit = scratch.only_fit();
    assert!(fit.saved_names()?.contains(&"start/fit".into()));
    assert!(!fit.figure("fit")?.dpi(50).to_png()?.is_empty());
    Ok(())
}
