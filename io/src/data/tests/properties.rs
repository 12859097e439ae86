//! What holds for any table.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::streams::records;
use super::*;
use crate::data::{Duplicates, Profile, write_ids};

/// An amount, a count that is mostly zero, and a category; any may be missing.
type PackedRows = (Option<f64>, u8, Option<&'static str>);

fn rows() -> impl Strategy<Value = Vec<PackedRows>> {
    let amount = proptest::option::weighted(0.8, (-5000..5000).prop_map(|n| f64::from(n) / 4.0));
    let category = proptest::option::of(proptest::sample::select(
        &["cook", "a, b", "x;y", "say \"hi\"", "né"][..],
    ));
    vec(
        (amount, prop_oneof![9 => Just(0), 1 => 1..9u8], category),
        1..40,
    )
}

fn written(rows: &[PackedRows], separator: &str, mark: &str, end: &str) -> String {
    let line = |(id, (amount, count, job)): (usize, &PackedRows)| {
        let amount = amount.map_or(String::new(), |x| format!("{x:.2}").replace('.', mark));
        let fields = [
            id.to_string(),
            amount,
            count.to_string(),
            job.unwrap_or("NA").into(),
        ];
        let field = |text: String| {
            if text.to_string().contains([',', ';', '"']) {
                format!("\"{}\"", text.replace('"', "\"\""))
            } else {
                text
            }
        };
        fields.map(field).join(separator) + end
    };
    ["id", "amount", "count", "job"].join(separator)
        + end
        + &rows.iter().enumerate().map(line).collect::<String>()
}

fn any_options() -> impl Strategy<Value = EncodeOptions> {
    let options = (
        0..3u32,
        proptest::option::of(2..6u32),
        proptest::option::of(1..5u32),
    );
    options.prop_map(|(min_count, bins, hashing)| EncodeOptions {
        min_count,
        bins,
        hashing,
        ..EncodeOptions::default()
    })
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::with_cases(200) })]

    #[test]
    fn the_dialect_does_not_matter(rows in rows(), separator in "[,;\t|]", mark in "[.,]", end in "\n|\r\n|\r") {
        let clean = table(&written(&rows, ",", ".", "\n"));
        prop_assert_eq!(outcome(&table(&written(&rows, &separator, &mark, &end))), outcome(&clean));
    }

    #[test]
    fn weights_in_user_units_give_the_same_logits(rows in rows(), weights in vec(-2.0..2.0f64, 9)) {
        let table = table(&written(&rows, ",", ".", "\n"));
        let encoding = fit(&table, &EncodeOptions::default());
        let names = encoding.feature_names();
        let weights = &weights[..encoding.width()];
        let (raw, constant) = encoding.to_user_units(weights);
        let amounts: Vec<f64> = rows.iter().filter_map(|row| row.0).collect();
        let mean = amounts.iter().sum::<f64>() / amounts.len() as f64;
        for (encoded, (amount, count, job)) in features(&encoding, &table).iter().zip(&rows) {
            let own_value = |name: &String| match name.as_str() {
                "amount" => amount.unwrap_or(mean),
                "count" => f64::from(*count),
                "amount is missing" => amount.is_none().into(),
                "job is missing" => job.is_none().into(),
                category => (category.strip_prefix("job=") == *job).into(),
            };
            let by_hand = constant + names.iter().zip(&raw).map(|(name, w)| w * own_value(name)).sum::<f64>();
            let logit: f64 =
                names.iter().zip(weights).map(|(name, w)| w * f64::from(*encoded.get(name).unwrap_or(&0.0))).sum();
            prop_assert!((logit - by_hand).abs() < 1e-4, "{logit} {by_hand}");
        }
        let (back, shift) = encoding.from_user_units(&raw);
        prop_assert!(back.iter().zip(weights).all(|(a, b)| (a - b).abs() < 1e-12) && (shift + constant).abs() < 1e-9);
    }

    #[test]
    fn a_stream_encodes_rows_as_a_table_does(rows in rows(), options in any_options()) {
        let text = written(&rows, ";", ",", "\n");
        let table = table(&text);
        let records = records(&text, &keyed("id", ""));
        let mut encoding = fit(&table, &options);
        prop_assert_eq!(&fit(&Table::from_records("f", &records).unwrap(), &options), &encoding);

        let grown: Vec<_> = records.iter().map(|record| encoding.grow(record).unwrap()).collect();
        let stored: Encoding = serde_json::from_str(&serde_json::to_string(&encoding).unwrap()).unwrap();
        prop_assert_eq!(&stored, &encoding);
        for (row, entries) in stored.apply(&table, &all_rows(&table)).unwrap().outer_iterator().zip(grown) {
            prop_assert_eq!(row.iter().map(|(index, &x)| (index as u32, x)).collect::<Vec<_>>(), entries);
        }
    }

    #[test]
    fn written_ids_read_back(ids in vec("[a-c]([ ,;\"\n|é#]{0,4}[0-9])?", 1..20)) {
        let mut file = Vec::new();
        write_ids(&mut file, ids.iter().map(String::as_str)).unwrap();
        let table = read(file, &ReadOptions { duplicates: Duplicates::First, ..keyed("id", "") }).unwrap();
        let unique: indexmap::IndexSet<_> = ids.into_iter().collect();
        prop_assert_eq!(outcome(&table).0.unwrap(), Vec::from_iter(unique));
    }

    #[test]
    fn whatever_passes_the_check_can_be_encoded(text in "[0-2a ,;:\"#\n\n.e/-]{0,80}", options in any_options()) {
        if let Ok(table) = read(&text, &ReadOptions::default())
            && Profile::of(&table, &options, &ToString::to_string).is_ok()
        {
            let encoding = Encoding::fit(&table, &[0], &options).unwrap();
            prop_assert!(encoding.apply(&table, &all_rows(&table)).unwrap().data().iter().all(|x| x.is_finite()));
        }
    }
}
