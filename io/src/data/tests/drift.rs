//! Rows to be scored that are unlike the training rows.

use super::*;

type Law<'a> = &'a dyn Fn(&mut StdRng) -> String;

fn drift(encoding: &Encoding, rows: usize, seed: u64, law: Law<'_>) -> String {
    let later = drawn(rows, seed, |_, rng| law(rng));
    lines(&encoding.drift(&later, &all_rows(&later)).unwrap())
}

fn with_distributions(table: &Table) -> Encoding {
    let mut encoding = fit_default(table);
    encoding
        .record_distributions(table, &all_rows(table))
        .unwrap();
    reloaded(&encoding)
}

fn trained_on(law: Law<'_>) -> Encoding {
    with_distributions(&drawn(5000, 0, |_, rng| law(rng)))
}

fn rate(rng: &mut StdRng) -> f64 {
    f64::from(rng.random_range(5..30)) / 100.0
}

fn rare_rate(rng: &mut StdRng) -> f64 {
    f64::from(rng.random_bool(0.1)) * rate(rng)
}

fn job(rng: &mut StdRng) -> String {
    ["cook", "cook", "pilot", "clerk"][rng.random_range(0..4)].into()
}

fn mostly_empty(rng: &mut StdRng) -> String {
    let value = if rng.random_bool(0.15) {
        rate(rng)
    } else {
        f64::NAN
    };
    value.to_string()
}

#[test]
fn a_change_of_unit_or_an_emptied_column_is_described() {
    let rates: Law = &|rng| rate(rng).to_string();
    let cases: [(Law, Law, usize, &str); 8] = [
        (
            rates,
            &|rng| (100.0 * rate(rng)).round().to_string(),
            10,
            "and were from 0.07 to 0.27",
        ),
        (
            rates,
            &|rng| (rate(rng) / 100.0).to_string(),
            10,
            "most values are from 0.00",
        ),
        (
            rates,
            &|_| String::new(),
            10,
            "empty in 100% of the rows, and was in 0%",
        ),
        (rates, &|_| "0".into(), 10, "zero in 100% of the rows"),
        (
            &mostly_empty,
            &|_| String::new(),
            300,
            "empty in 100% of the rows, and was in 85%",
        ),
        (
            &|rng| rare_rate(rng).to_string(),
            &|rng| (100.0 * rare_rate(rng)).to_string(),
            300,
            "most values",
        ),
        (
            &job,
            &|rng| job(rng).to_uppercase(),
            30,
            "it is \"cook\" in 0% of the rows",
        ),
        (
            &|rng| format!("2023-01-{}", rng.random_range(10..29)),
            &|_| String::new(),
            10,
            "empty",
        ),
    ];
    for (before, now, rows, expected) in cases {
        let said = drift(&trained_on(before), rows, 1, now);
        assert_says(&said, &["\"x\": unlike the training data", expected]);
    }
}

#[test]
fn a_warning_gives_the_deciles_and_not_the_extremes() {
    // Nine tenths of 105 rows is no whole number.
    let encoding = with_distributions(&drawn(105, 0, |row, _| row + 1));
    let said = drift(&encoding, 100, 1, &|_| "500".into());
    assert_says(&said, &["and were from 11 to 94"]);
}

#[test]
fn chance_a_small_shift_and_later_dates_draw_no_warning() {
    let laws: [Law; 5] = [
        &|rng| (2.0 * normal(rng)).exp().to_string(),
        &|rng| rare_rate(rng).to_string(),
        &mostly_empty,
        &job,
        &|rng| format!("town {}", rng.random_range(0..3000)),
    ];
    for law in laws {
        let encoding = trained_on(law);
        for (seed, rows) in (1..100).zip([1, 2, 5, 20, 100, 1000].into_iter().cycle()) {
            assert_eq!(drift(&encoding, rows, seed, law), "");
        }
    }

    let centred = trained_on(&|rng| normal(rng).to_string());
    let shifted: Law = &|rng| (normal(rng) + 0.3).to_string();
    assert_eq!(drift(&centred, 20_000, 1, shifted), "");
    let dated = trained_on(&|rng| format!("2023-01-{}", rng.random_range(10..29)));
    assert_eq!(drift(&dated, 500, 1, &|_| "2026-05-01".into()), "");
}

#[test]
fn the_words_for_a_gap_hold_as_in_training() {
    let text = (0..400).fold("id,x\n".to_owned(), |text, id| {
        text + &format!("{id},{}\n", [999, 0, 1 + id % 7][id % 3])
    });
    let options = ReadOptions {
        missing: names(&["0"]),
        missing_in: vec![("x".into(), "999".into())],
        ..keyed("id", "")
    };
    let encoding = with_distributions(&read(&text, &options).unwrap());
    let later = table(&text);
    assert_eq!(
        lines(&encoding.drift(&later, &all_rows(&later)).unwrap()),
        ""
    );
}

#[test]
fn a_model_without_distributions_still_notices_gross_changes() {
    let rates: Law = &|rng| rate(rng).to_string();
    let encoding = fit_default(&drawn(5000, 0, |_, rng| rates(rng)));
    assert_eq!(drift(&encoding, 50, 1, rates), "");
    assert_says(&drift(&encoding, 50, 1, &|_| String::new()), &["is empty"]);
    let in_percent: Law = &|rng| (100.0 * rate(rng)).to_string();
    assert_says(&drift(&encoding, 50, 1, in_percent), &["10 deviations"]);
}

/// The name of each bin of the one column, with its rows in training and now, and the index.
fn stability(encoding: &Encoding, later: &Table) -> (Vec<(String, usize, usize)>, f64) {
    let columns = encoding.stability(later, &all_rows(later)).unwrap();
    let [(_, stability)] = &columns[..] else {
        panic!("{columns:?}");
    };
    let bins = stability.bins().iter();
    let bins = bins.map(|bin| (bin.name.clone(), bin.expected, bin.actual));
    (bins.collect(), stability.index())
}

fn bins(bins: &[(&str, usize, usize)]) -> Vec<(String, usize, usize)> {
    let owned = |&(name, expected, actual): &(&str, _, _)| (name.to_owned(), expected, actual);
    bins.iter().map(owned).collect()
}

#[test]
fn an_empty_bin_counts_as_half_a_row() {
    let encoding = with_distributions(&drawn(100, 0, |row, _| ["0", "1", "2", "2"][row % 4]));
    let (found, index) = stability(&encoding, &drawn(10, 0, |row, _| ["1", "NA"][row % 2]));
    let expected = [
        ("exactly 0", 25, 0),
        ("up to 1", 25, 5),
        ("over 1", 50, 0),
        ("missing", 0, 5),
    ];
    assert_eq!(found, bins(&expected));
    let by_hand = 0.2 * 5f64.ln() + 0.25 * 2f64.ln() + 0.45 * 10f64.ln() + 0.495 * 100f64.ln();
    assert!((index - by_hand).abs() < 1e-12);
}

#[test]
fn numbers_are_compared_in_tenths_of_all_the_training_rows() {
    let encoding = with_distributions(&drawn(10_000, 0, |row, _| row + 1));
    let (found, _) = stability(&encoding, &drawn(20_000, 0, |row, _| row + 1));
    assert_eq!(found.len(), 10);
    assert_eq!(found[0], ("up to 1000".to_owned(), 1000, 1000));
    assert_eq!(found[9], ("over 9000".to_owned(), 1000, 11_000));
}

#[test]
fn dates_hashed_and_rare_columns_have_a_stability_and_draw_no_warning() {
    let hashed = EncodeOptions {
        hashed: names(&["x"]),
        ..EncodeOptions::default()
    };
    let plain = EncodeOptions::default;
    let cases = [
        (["2023-01-10", "2023-02-10"], "2026-05-01", plain()),
        (["cook", "pilot"], "clerk", hashed),
    ];
    for (before, now, options) in cases {
        let training = drawn(400, 0, |row, _| before[row % 2]);
        let mut encoding = fit(&training, &options);
        let rows = all_rows(&training);
        encoding.record_distributions(&training, &rows).unwrap();
        assert_eq!(stability(&encoding, &training).1, 0.0);
        assert!(stability(&encoding, &drawn(400, 0, |_, _| now)).1 > 1.0);
        assert_eq!(drift(&encoding, 400, 0, &|_| now.into()), "");
    }

    let sparse = |every: usize| {
        let lines = (0..400).map(|row| format!("{row} 0{}\n", [" 7:1", ""][(row % every).min(1)]));
        read(lines.collect::<String>(), &keyed("1", "2")).unwrap()
    };
    let encoding = with_distributions(&sparse(100));
    let later = sparse(2);
    assert!(stability(&encoding, &later).1 > 1.0);
    assert!(
        encoding
            .drift(&later, &all_rows(&later))
            .unwrap()
            .is_empty()
    );
}

#[test]
fn a_binned_column_is_compared_in_the_bins_of_the_model() {
    let training = drawn(100, 0, |row, _| [1, 2, 3, 4][row % 4]);
    let options = EncodeOptions {
        bins: Some(2),
        ..EncodeOptions::default()
    };
    let mut encoding = fit(&training, &options);
    let rows = all_rows(&training);
    encoding.record_counts(&training, &rows).unwrap();
    let (found, _) = stability(&encoding, &column(&["0", "1", "2", "9", "NA"]));
    let expected = [("<= 2", 50, 3), ("> 2", 50, 1), ("missing", 0, 1)];
    assert_eq!(found, bins(&expected));
}

#[test]
fn a_very_wide_table_keeps_the_distributions_of_its_first_common_columns() {
    let line = |row: usize| {
        let common = (0..1100).filter(|column| (row + column).is_multiple_of(4));
        let pairs: String = common.map(|column| format!(" c{column}:1")).collect();
        format!("{row} 0 rare{row}:1{pairs}\n")
    };
    let text: String = (0..100).map(line).collect();
    let table = read(text, &keyed("1", "2")).unwrap();
    let encoding = with_distributions(&table);
    let columns = encoding.stability(&table, &all_rows(&table)).unwrap();
    assert_eq!((columns.len(), encoding.used_columns()), (1000, 1200));
    assert!(columns.iter().all(|(name, _)| name.starts_with('c')));
}

#[test]
fn tied_scores_share_a_bin_and_keep_it_under_rounding() {
    use crate::data::drift::{ScoreBasis, ScoreDistribution};

    let scores = |error: f64| (0..90).map(move |row| [0.1, 0.2, 0.6][row % 3] + error);
    let distribution = ScoreDistribution::of(ScoreBasis::Evaluation, scores(0.0).collect());
    let stored = serde_json::to_string(&distribution).unwrap();
    let distribution: ScoreDistribution = serde_json::from_str(&stored).unwrap();
    let compare = |scores| distribution.compare(scores, |edge| format!("{edge:.2}"));
    let stability = compare(scores(1e-6).collect()).unwrap();
    assert_eq!((stability.bins().len(), stability.index()), (3, 0.0));
    assert_eq!(stability.bins()[1].name, "over 0.15, up to 0.40");
    assert_eq!(compare(Vec::new()), None);

    let damaged = stored.replace("[30,", "[");
    assert!(serde_json::from_str::<ScoreDistribution>(&damaged).is_err());
}
