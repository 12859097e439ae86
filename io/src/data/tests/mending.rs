//! Gaps by column, and clipping. Each must give what a file mended by hand gives.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::data::Clip;

fn with_gaps(missing: &[&str], missing_in: &[(&str, &str)]) -> ReadOptions {
    let pair = |&(column, word): &(&str, &str)| (column.into(), word.into());
    ReadOptions {
        missing: names(missing),
        missing_in: missing_in.iter().map(pair).collect(),
        ..keyed("1", "")
    }
}

fn clipping(low: Option<&str>, high: Option<&str>) -> EncodeOptions {
    let clip = Clip {
        low: low.map(String::from),
        high: high.map(String::from),
        ..Clip::new("x")
    };
    EncodeOptions {
        clip: vec![clip],
        ..EncodeOptions::default()
    }
}

#[test]
fn a_code_is_a_gap_in_its_own_column_alone_and_in_later_files_too() {
    let coded = "id,days,price,n\n999,999,999,0\nb,998.0,0,2\nc,0,5,0\nd,7,999,4\ne,9,6,0\n";
    let mended = table("id,days,price,n\n999,,999,\nb,,0,2\nc,0,5,\nd,7,999,4\ne,9,6,\n");
    let options = with_gaps(&[], &[("days", "999"), ("2", "998"), ("N", "0")]);
    let trained = read(coded, &options).unwrap();
    assert_eq!(outcome(&trained), outcome(&mended));
    assert!(trained.warnings().is_empty());

    let encoding = reloaded(&fit_default(&trained));
    for later in [table(coded), table(&coded.replace("days", "Days"))] {
        assert_eq!(features(&encoding, &later), outcome(&mended).rows);
    }
}

#[test]
fn a_sparse_column_can_have_a_code_too() {
    let coded = "a 1:-9 2:-9\nb 1:3\nc 1:4 2:1\n";
    let trained = read(coded, &with_gaps(&[], &[("1", "-9")])).unwrap();
    let mended = positional("a 1:NaN 2:-9\nb 1:3\nc 1:4 2:1\n");
    assert_eq!(outcome(&trained), outcome(&mended));
    let later = features(&fit_default(&trained), &positional(coded));
    assert_eq!(later, outcome(&mended).rows);
}

#[test]
fn a_word_for_a_gap_that_matches_nothing_draws_a_warning() {
    let text = "id,days,price\na,999,5\nb,3,998\n";
    let warnings = |missing, missing_in| {
        lines(
            read(text, &with_gaps(missing, missing_in))
                .unwrap()
                .diagnostics(),
        )
    };
    assert_says(&warnings(&["999,998"], &[]), &["\"999,998\"", "repeat it"]);
    assert_says(
        &warnings(&[], &[("days", "998")]),
        &["days=998` matches no"],
    );
    assert_eq!(warnings(&["998", "NA", "999.0"], &[("days", "999")]), "");
    assert_says(
        &refusal(text, &with_gaps(&[], &[("day", "9")])),
        &["`missing_in = \"day\"`", "\"days\""],
    );
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// Zeros are not stored, so the bounds lie on either side of zero too.
    #[test]
    fn clipping_gives_what_a_clipped_file_gives(
        values in prop::collection::vec(
            prop_oneof![3 => Just(Some(0)), 1 => Just(None), 3 => (-20..20).prop_map(Some)],
            4..40,
        ),
        low in -8..8i32,
        width in 1..12i32,
        is_sparse: bool,
    ) {
        let high = low + width;
        let file = |mend: &dyn Fn(i32) -> i32| {
            let mut text = String::from(if is_sparse { "" } else { "id,x,z\n" });
            for (id, value) in values.iter().enumerate() {
                let value = value.map_or("NaN".into(), |value| mend(value).to_string());
                let row = if is_sparse { format!("{id} x:{value} z:{id}") } else { format!("{id},{value},{id}") };
                text += &(row + "\n");
            }
            positional(&text)
        };
        let raw = file(&|value| value);
        let options = clipping(Some(&low.to_string()), Some(&high.to_string()));
        let clipped = features(&reloaded(&fit(&raw, &options)), &raw);
        let expected = outcome(&file(&|value| value.clamp(low, high))).rows;
        for (clipped, expected) in clipped.iter().zip(&expected) {
            for name in clipped.keys().chain(expected.keys()) {
                let value_in = |row: &Row| row.get(name).copied().unwrap_or(0.0);
                prop_assert!((value_in(clipped) - value_in(expected)).abs() < 1e-5, "{name}");
            }
        }
    }
}

fn range_of_x(table: &Table, options: &EncodeOptions) -> (String, String) {
    let profile = Profile::of(table, options, &Diagnostic::to_string).unwrap();
    profile.columns[0].range.clone().unwrap()
}

#[test]
fn without_bounds_a_hundredth_is_cut_from_each_end_and_zeros_stay() {
    let numbers: Vec<_> = (1..=300).map(|n| n.to_string()).collect();
    let mut values: Vec<_> = numbers.iter().map(String::as_str).collect();
    let at_percentiles = clipping(None, None);
    let range = range_of_x(&column(&values), &at_percentiles);
    assert_eq!(range, ("4".into(), "297".into()));
    values.resize(40_000, "0");
    let range = range_of_x(&column(&values), &at_percentiles);
    assert_eq!(range, ("0".into(), "297".into()));
}

#[test]
fn dates_and_bins_can_be_clipped() {
    let dates = column(&["0201-03-04", "2021-03-04", "2022-01-01"]);
    let range = range_of_x(&dates, &clipping(Some("2020-01-01"), None));
    assert_eq!(range, ("2020-01-01".into(), "2022-01-01".into()));

    let options = EncodeOptions {
        bins: Some(4),
        ..clipping(Some("3"), Some("6"))
    };
    let numbers = column(&["1", "2", "3", "4", "5", "6", "7", "8"]);
    let names = fit(&numbers, &options).feature_names();
    assert_eq!(names, ["x <= 3", "x in (3, 4]", "x > 4"]);
}

#[test]
fn bounds_that_make_no_sense_are_refused() {
    for (values, options, cause) in [
        (
            ["1", "2"],
            clipping(Some("5"), Some("4")),
            "above the upper",
        ),
        (["1", "2"], clipping(None, Some("lots")), "\"lots\""),
        (["a", "b"], clipping(None, None), "categories"),
    ] {
        let error = Encoding::check(&column(&values), &options).unwrap_err();
        assert_says(&error, &["column \"x\"", cause]);
    }
}
