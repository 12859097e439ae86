//! Warnings of special codes, wild values, and columns that give away the label.

use super::*;
use crate::data::Clip;

fn warnings(table: &Table) -> String {
    lines(&Encoding::check(table, &EncodeOptions::default()).unwrap())
}

fn bureau_score(rng: &mut StdRng) -> f64 {
    (680.0 + 60.0 * normal(rng)).round()
}

fn income(rng: &mut StdRng) -> f64 {
    (10.7 + 0.6 * normal(rng)).exp().round()
}

#[test]
fn a_special_code_is_named_with_its_remedy() {
    for (code, one_in) in [(9_999_999.0, 33), (9999.0, 500), (0.0, 20), (-999.0, 10)] {
        for rows in [3000usize, 30_000] {
            let table = drawn(rows, 1, |row, rng| match row % one_in {
                0 => code,
                _ => bureau_score(rng),
            });
            let count = format!("\"x\": {} rows", rows.div_ceil(one_in));
            let remedy = format!("special code, use `missing_in = x={code}`");
            assert_says(&warnings(&table), &[&count, &remedy]);
        }
    }
}

#[test]
fn codes_are_found_among_few_values_in_most_rows_and_at_both_ends() {
    let mostly_code = drawn(2000, 2, |row, _| if row % 25 == 0 { row % 27 } else { 999 });
    assert_says(&warnings(&mostly_code), &["(96.0%) hold 999"]);

    let times_late = drawn(9000, 3, |row, rng| match row % 600 {
        0 | 1 => 98.0,
        2 => 96.0,
        _ => (-rng.random::<f64>().ln()).floor(),
    });
    assert_says(&warnings(&times_late), &["x=98`", "x=96`"]);

    let both = drawn(3000, 4, |row, rng| match row % 40 {
        0 => 99_999.0,
        1 => -999.0,
        _ => bureau_score(rng),
    });
    assert_says(&warnings(&both), &["x=99999`", "x=-999`"]);

    let dates = drawn(500, 5, |row, _| match row % 10 {
        0 => "9999-12-31".into(),
        _ => format!("2023-{:02}-{:02}", 1 + row % 12, 1 + row % 28),
    });
    assert_says(&warnings(&dates), &["x=9999-12-31`"]);
}

#[test]
fn one_wild_value_is_found_even_outside_the_sample() {
    for rows in [300, 3000, 60_000] {
        for seed in 0..4 {
            let table = drawn(rows, seed, |row, rng| match row {
                123 => 52_000_000.0,
                _ => income(rng),
            });
            let parts = [
                "52000000 on line 125 is far above",
                "`clip = x=..",
                "x=52000000`",
            ];
            assert_says(&warnings(&table), &parts);
        }
    }
}

#[test]
fn the_advice_for_wild_values_ends_the_warning() {
    let in_cents = drawn(3000, 6, |row, rng| {
        income(rng) * if row % 300 == 7 { -1000.0 } else { 1.0 }
    });
    let said = warnings(&in_cents);
    assert_says(&said, &["and 9 more values are far below"]);
    let (_, advice) = said.split_once("`clip = x=").unwrap();
    let (low, _) = advice.split_once("..`").unwrap();
    let options = EncodeOptions {
        clip: vec![Clip {
            low: Some(low.into()),
            ..Clip::new("x")
        }],
        ..EncodeOptions::default()
    };
    assert_eq!(lines(&Encoding::check(&in_cents, &options).unwrap()), "");

    // A ratio that is now and then an amount of any size leaves no step.
    let ratio = drawn(20_000, 7, |row, rng| match row % 200 {
        0 => 10f64.powf(5.0 * rng.random::<f64>()),
        _ => rng.random(),
    });
    assert_says(&warnings(&ratio), &["nearly all values", "`clip = x`"]);
    let options = EncodeOptions {
        clip: vec![Clip::new("x")],
        ..EncodeOptions::default()
    };
    assert_eq!(lines(&Encoding::check(&ratio, &options).unwrap()), "");
}

#[test]
fn healthy_heavy_tails_draw_no_warning() {
    let pareto = |index: f64, rng: &mut StdRng| (1.0 - rng.random::<f64>()).powf(-1.0 / index);
    let laws: [&dyn Fn(&mut StdRng) -> f64; 8] = [
        &|rng| (2.0 * normal(rng)).exp(),
        &|rng| (8.0 + 1.5 * normal(rng)).exp().round(),
        &|rng| pareto(1.5, rng),
        &|rng| pareto(2.0, rng).floor(),
        // Claims, of which most customers have none.
        &|rng| f64::from(rng.random_bool(0.1)) * (7.0 + 1.5 * normal(rng)).exp(),
        // Balances of either sign.
        &|rng| normal(rng).signum() * (1.5 * normal(rng)).exp(),
        // Limits in round steps, of which the highest is common.
        &|rng| [500.0, 1000.0, 2000.0, 5000.0, 10_000.0, 25_000.0][rng.random_range(0..6)],
        &|rng| income(rng).min(99_999.0),
    ];
    for (index, law) in laws.iter().enumerate() {
        for (seed, rows) in (0..).zip([100, 500, 3000, 3000, 20_000]) {
            let table = drawn(rows, seed, |_, rng| law(rng));
            assert_eq!(warnings(&table), "", "law {index}, {rows} rows");
        }
    }
}

/// The warnings for a column that `draw` makes from the label, of which one in 50 is positive.
fn with_label<T: ToString>(mut draw: impl FnMut(bool, &mut StdRng) -> T) -> String {
    let is_positive = |row: usize| row.is_multiple_of(50);
    let table = drawn(5000, 8, |row, rng| draw(is_positive(row), rng));
    let labels = (0..table.rows()).map(is_positive).collect();
    warnings(&table.with_labels(labels).unwrap())
}

#[test]
fn a_column_that_gives_away_the_label_is_named() {
    let leaks = [
        with_label(|is_bad, _| u8::from(is_bad)),
        with_label(|is_bad, _| if is_bad { "closed" } else { "open" }),
        with_label(|is_bad, rng| normal(rng) - if is_bad { 5.0 } else { 0.0 }),
        with_label(|is_bad, rng| if is_bad { f64::NAN } else { normal(rng) }),
        // Something was recovered from most bad loans.
        with_label(|is_bad, rng| f64::from(is_bad && rng.random_bool(0.7)) * income(rng)),
    ];
    for said in leaks {
        assert_says(&said, &["\"x\": gives away the label", "`ignore`"]);
    }
}

#[test]
fn a_strong_or_a_detailed_column_is_no_leak() {
    let strong = with_label(|is_bad, rng| normal(rng) + if is_bad { 2.5 } else { 0.0 });
    let detailed = with_label(|_, rng| format!("town {}", rng.random_range(0..1500)));
    assert_eq!([strong, detailed], ["", ""]);
}
