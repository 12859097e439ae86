//! An encoding by column, with the counts of its training rows.

use super::*;
use crate::data::{Clip, FeatureKind, RowCounts};

const LOANS: &str = "id,bad,income,job,opened\n\
                     a,1,10,cook,2024-01-01\n\
                     b,0,,pilot,2024-01-02\n\
                     c,0,30,pilot,2024-01-03\n\
                     d,1,80,,2024-01-04\n\
                     e,0,999,cook,2024-01-05\n";

/// Fitted and counted on all rows but the last.
fn counted(label: &str, options: &EncodeOptions) -> Encoding {
    let table = read(LOANS, &keyed("id", label)).unwrap();
    let mut encoding = Encoding::fit(&table, &[0, 1, 2, 3], options).unwrap();
    encoding.record_counts(&table, &[0, 1, 2, 3]).unwrap();
    encoding
}

/// A line for each feature: its column, label, rows and positives, and a star for a reference.
fn listing(encoding: &Encoding) -> Vec<String> {
    let mut lines = Vec::new();
    for column in encoding.columns() {
        for feature in &column.features {
            assert_eq!(feature.index, lines.len());
            let RowCounts { rows, positives } = feature.counts.unwrap();
            let star = if column.reference() == Some(feature) {
                "*"
            } else {
                ""
            };
            let label = column.label(feature.kind);
            lines.push(format!(
                "{}: {label} {rows} {positives:?}{star}",
                column.name
            ));
        }
    }
    lines
}

#[test]
fn features_are_listed_by_column_with_their_training_rows() {
    let mut options = EncodeOptions::default();
    options.clip.push(Clip {
        high: Some("50".into()),
        ..Clip::new("income")
    });
    let encoding = counted("bad", &options);
    let expected = [
        "income: per unit 3 Some(2)",
        "income: missing 1 Some(0)",
        "job: cook 1 Some(1)",
        "job: pilot 2 Some(0)*",
        "job: missing 1 Some(1)",
        "opened: per day 4 Some(2)",
    ];
    assert_eq!(listing(&encoding), expected);
    let columns = encoding.columns();
    let number = FeatureKind::Number {
        fill: 30.0,
        low: None,
        high: Some(50.0),
    };
    assert_eq!(columns[0].features[0].kind, number);
    assert_eq!(columns[1].features[1].encoded_mean, Some(0.5));

    let json = serde_json::to_string(&encoding).unwrap();
    assert_eq!(serde_json::from_str::<Encoding>(&json).unwrap(), encoding);
    for (sound, damaged) in [("0 1 1 2 1 0", "0 1 1 5 1 0"), ("0 0 1 0 1 0", "0 0 1 0 1")] {
        let loaded = serde_json::from_str::<Encoding>(&json.replace(sound, damaged));
        assert_says(&loaded.unwrap_err(), &["add up"]);
    }
}

#[test]
fn a_party_without_labels_counts_no_positives() {
    let options = EncodeOptions {
        bins: Some(2),
        ignore: names(&["bad", "income"]),
        hashed: names(&["job"]),
        hashing: Some(1),
        ..EncodeOptions::default()
    };
    let expected = [
        "job: missing 1 None",
        "opened: <= 2024-01-02 2 None*",
        "opened: > 2024-01-02 2 None",
        "(hashed): bucket 0 3 None",
    ];
    assert_eq!(listing(&counted("", &options)), expected);
}
