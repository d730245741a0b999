//! Properties of the reader over generated files.

use autofit::prelude::*;
use proptest::collection::vec;
use proptest::num::f64::{ANY, NORMAL, POSITIVE};
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::{dataset, load, seeded, with_file};

fn datasets() -> impl Strategy<Value = Dataset> {
    let finite = || prop_oneof![ANY.prop_filter("finite", |value| value.is_finite()), -9e3..9e3];
    vec((finite(), finite(), POSITIVE | NORMAL), 1..12).prop_map(|points| {
        let (x, y, noise): (Vec<_>, Vec<_>, Vec<_>) = points.into_iter().collect();
        dataset(&x, &y, &noise)
    })
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn saved_datasets_come_back_exactly(data in datasets()) {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("data.csv");
        data.save_csv(&file).unwrap();
        data.save_folder(folder.path()).unwrap();
        prop_assert_eq!(&Dataset::load(file).unwrap(), &data);
        prop_assert_eq!(&Dataset::load(folder.path()).unwrap(), &data);
    }

    #[test]
    fn dialects_combine_freely(
        data in datasets(),
        (separator, mark) in select(&[(",", "."), (", ", "."), (";", ","), ("\t", ","), ("\t", "."), ("  ", ".")]),
        line_end in select(&["\n", "\r\n", "\r", "\n\n"]),
        preamble in select(&["", "\u{FEFF}", "Run 7, 2020-01-31\n\n", "# gain: 1.5\n# 3 columns\n"]),
        (comment, quote) in select(&[("", ""), ("", "\""), ("# ", "")]),
        (exponent, minus) in (select(&["e", "E", "D"]), select(&["-", "\u{2212}"])),
        order in Just(vec![0, 1, 2]).prop_shuffle(),
        has_units: bool,
    ) {
        let row = |cells: [String; 3]| {
            let cells: Vec<_> = order.iter().map(|&column| format!("{quote}{}{quote}", cells[column])).collect();
            cells.join(separator) + line_end
        };
        let number = |value: f64| format!("{value:e}").replace('.', mark).replace('e', exponent).replace('-', minus);
        let mut text = format!("{preamble}{comment}{}", row(["Time", "FLUX", "err"].map(String::from)));
        if has_units {
            text += &format!("{comment}{}", row(["s", "Jy", "Jy"].map(String::from)));
        }
        for (x, y, noise) in itertools::izip!(&data.x, &data.y, data.noise.as_ref().unwrap()) {
            text += &row([*x, *y, *noise].map(number));
        }
        prop_assert_eq!(load(&text), Ok(data), "{:?}", text);
    }
}

const SCRAPS: [&str; 32] = [
    "1", "0", "2.5", "1,234", "-", "e", ",", ",", ";", "\t", " ", " ", "\n", "\n", "\n", "\r",
    "\"", "'", "#", "x", "y", "err", "(", ")", "[", "]", "{", "}", ":", "µ", "NaN", "sep=",
];

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn any_text_gives_sound_data_or_an_error(scraps in vec(select(&SCRAPS), 0..24), line in 0..4usize) {
        with_file(scraps.concat(), |file| {
            for file in [file.clone(), file.clone().transposed(), file.skip_missing().lines(line..)] {
                match file.dataset() {
                    Ok(data) => assert!(CurveFit::new(&data).is_ok()),
                    Err(error) => assert!(error.to_string().contains("sample.dat")),
                }
                assert!(file.image().ok().is_none_or(|image| ImageFit::new(&image).is_ok()));
            }
        });
    }
}
