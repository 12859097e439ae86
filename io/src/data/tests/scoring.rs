//! A stored encoding, applied to other files.

use super::*;

const TRAINING: &str = "id;y;net income;job;opened;shop
a;1;1,5;cook;13/01/2024;s1
b;0;2,5;pilot;14/01/2024;s2
c;0;;cook;20/01/2024;s3
";

fn trained() -> Encoding {
    let options = EncodeOptions {
        hashed: names(&["shop"]),
        hashing: Some(1000),
        ..EncodeOptions::default()
    };
    fit(&read(TRAINING, &keyed("id", "y")).unwrap(), &options)
}

#[test]
fn columns_are_found_by_name_and_read_in_their_own_files_notation() {
    let expected = features(&trained(), &table(TRAINING));
    let other = table("Shop,extra,opened,job,Net_Income,id\ns2,x,2024-01-14,pilot,2.5,b\n");
    assert_eq!(features(&trained(), &other), expected[1..2]);
    assert_says(
        &trained().accepts(&other).unwrap()[0],
        &["does not use", "\"extra\""],
    );
}

#[test]
fn the_training_files_notation_settles_what_a_small_file_cannot() {
    let scored = |cells| {
        let text = format!("id;net income;job;opened;shop\nz;{cells};s1\n");
        features(&trained(), &table(&text))
    };
    assert_eq!(
        scored("1,250;cook;01/02/2024"),
        scored("1.25;cook;2024-02-01")
    );
}

#[test]
fn words_for_a_gap_are_remembered() {
    let text = "id,x,job\na,-999.0,unknown\nb,0,cook\nc,4,pilot\nd,6,0\n";
    let options = ReadOptions {
        missing: names(&["-999", "0", "unknown"]),
        ..keyed("id", "")
    };
    let declared = read(text, &options).unwrap();
    let rows = features(&reloaded(&fit_default(&declared)), &table(text));
    assert_eq!(
        rows[0],
        row(&[("x is missing", 1.0), ("job is missing", 1.0)])
    );
    assert_eq!(rows, outcome(&declared).rows);
}

#[test]
fn what_training_never_saw_is_dropped_with_a_warning() {
    let other = table("id,net income,job,opened,shop\nz,2,nurse,,s1\n");
    assert!(
        features(&trained(), &other)[0]
            .keys()
            .all(|name| name.starts_with("hash"))
    );
    assert_says(
        &lines(&trained().accepts(&other).unwrap()),
        &[
            "\"job\": 1 row with a category",
            "\"opened\": 1 row with a gap",
        ],
    );
}

#[test]
fn files_that_cannot_be_scored_are_refused() {
    let message = |table: Table| trained().accepts(&table).unwrap_err().to_string();
    assert_says(
        &message(table("id,job,shop\nz,cook,s1\n")),
        &["needs", "\"net income\", \"opened\""],
    );
    let header = "id,net income,job,opened,shop";
    assert_says(
        &message(table(&format!("{header}\nz,lots,cook,,s1\n"))),
        &["line 2", "\"lots\" is not a number"],
    );
    assert_says(
        &message(table(&format!("{header}\nz,2,cook,0,s1\n"))),
        &["line 2", "\"0\" is not a date"],
    );
    assert_says(
        &message(positional("z 3:1\n")),
        &["trained on tabular data"],
    );
}

#[test]
fn the_label_may_be_there_or_not() {
    for (training, bare) in [
        ("a 1 3:1\nb 0 4:1\n", "a 3:1\nb 4:1\n"),
        ("7,1,5,p\n8,0,6,q\n", "7,5,p\n8,6,q\n"),
    ] {
        let labelled = read(training, &keyed("1", "2")).unwrap();
        let encoding = fit_default(&labelled);
        for text in [training, bare] {
            assert_eq!(
                features(&encoding, &positional(text)),
                features(&encoding, &labelled)
            );
        }
    }
    let encoding = fit_default(&positional("7,5,2\n8,6,3\n"));
    let error = encoding.accepts(&positional("7,5\n")).unwrap_err();
    assert_says(&error, &["2 unnamed"]);
}

/// A stored encoding with every kind of block. It must load, and mean the same, in every later
/// release.
const STORED: &str = include_str!("encoding-1.json");

#[test]
fn version_1_still_loads() {
    let encoding: Encoding = serde_json::from_str(STORED).unwrap();
    let table = table(
        "id;1;2;3;7;income;opened;job;shop\n\
         a;0;1;0;2;1,250;02/01/1970;cook;s1\n\
         b;0;0;0;0;;01/03/1970;;s2\n",
    );
    let expected = [
        row(&[
            ("2", 1.0),
            ("7", 2.0),
            ("income", -0.375),
            ("opened <= 1970-01-11", 1.0),
            ("job=cook", 1.0),
            ("hash bucket 705", 1.0),
        ]),
        row(&[
            ("income is missing", 1.0),
            ("opened > 1970-01-11", 1.0),
            ("hash bucket 714", 1.0),
        ]),
    ];
    assert_eq!(features(&encoding, &table), expected);
    let mut migrated: serde_json::Value = serde_json::from_str(STORED).unwrap();
    migrated["version"] = 3.into();
    assert_eq!(serde_json::to_value(&encoding).unwrap(), migrated);
}

/// What version 2 has added: bounds, gaps by column, and distributions.
const STORED_2: &str = include_str!("encoding-2.json");

#[test]
fn version_2_still_loads() {
    let encoding: Encoding = serde_json::from_str(STORED_2).unwrap();
    let table = table("id,income,job\na,50,cook\nb,999,pilot\nc,3,999\n");
    let expected = [
        row(&[("income", 4.0), ("job=cook", 1.0)]),
        row(&[("income is missing", 1.0), ("job=pilot", 1.0)]),
        row(&[("income", 0.5)]),
    ];
    assert_eq!(features(&encoding, &table), expected);
    let later = positional(&(0..40).fold("id,income,job\n".to_owned(), |text, id| {
        text + &format!("{id},0.01,pilot\n")
    }));
    assert_says(
        &lines(&encoding.drift(&later, &all_rows(&later)).unwrap()),
        &["were from 1 to 4", "0% of the rows, and was in 90%"],
    );
    let mut migrated: serde_json::Value = serde_json::from_str(STORED_2).unwrap();
    migrated["version"] = 3.into();
    assert_eq!(serde_json::to_value(&encoding).unwrap(), migrated);

    for (sound, damaged, cause) in [
        ("\"low\": null", "\"low\": 11.0", "crossed"),
        ("\"gaps\": 10", "\"gaps\": 11", "add up"),
        ("[1.0, 2.0, 4.0]", "[1.0, 2.0]", "add up"),
        ("[1.0, 2.0, 4.0]", "[1.0, 4.0, 2.0]", "add up"),
    ] {
        let loaded = serde_json::from_str::<Encoding>(&STORED_2.replace(sound, damaged));
        assert_says(&loaded.unwrap_err(), &[cause]);
    }
}

#[test]
fn a_damaged_encoding_is_refused() {
    for (sound, damaged, cause) in [
        ("\"version\": 1", "\"version\": 4", "newer"),
        ("1-3 7", "1-3 2", "twice"),
        ("1-3 7", "1-99999999999", "range"),
        ("\"scale\": 2.0", "\"scale\": 0.0", "scale"),
        ("[10.0]", "[10.0, 9.0]", "edges"),
        ("\"pilot\"", "\"cook\"", "twice"),
        ("\"buckets\": 1000", "\"buckets\": 0", "buckets"),
        ("\"buckets\": 1000", "\"buckets\": 4000000000", "limit"),
    ] {
        let loaded = serde_json::from_str::<Encoding>(&STORED.replace(sound, damaged));
        assert_says(&loaded.unwrap_err(), &[cause]);
    }
}

#[test]
fn many_sparse_columns_are_stored_in_a_few_bytes() {
    let pairs: String = (1..=100_000).map(|column| format!(" {column}:1")).collect();
    let encoding = fit_default(&positional(&format!("a{pairs}\nb\n")));
    let json = serde_json::to_string_pretty(&encoding).unwrap();
    assert!(encoding.width() == 100_000 && json.len() < 300);
    assert!(serde_json::from_str::<Encoding>(&json).unwrap() == encoding);
}
