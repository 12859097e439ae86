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
