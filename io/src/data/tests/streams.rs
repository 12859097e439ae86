//! Rows that come one at a time, and encodings that grow with them.

use super::*;
use crate::data::{InputState, LineBuffer, Record, RecordReader};

/// The records of a source whose layout is detected from its first line alone.
#[track_caller]
pub(super) fn records(text: &str, options: &ReadOptions) -> Vec<Record> {
    let first_line = text.split_inclusive('\n').next().unwrap();
    let rest = &text[first_line.len()..];
    let mut text = paused(first_line);
    let mut reader = RecordReader::detect("f", &mut text, options, &[])
        .unwrap()
        .unwrap();
    text.push(rest.as_bytes());
    text.state = InputState::Ended;
    std::iter::from_fn(|| reader.next(&mut text).unwrap()).collect()
}

/// A text of which these bytes have come so far.
fn paused(bytes: impl AsRef<[u8]>) -> LineBuffer {
    let mut text = LineBuffer::default();
    text.push(bytes.as_ref());
    text.state = InputState::Paused;
    text
}

/// What an encoding fitted on the first `warm_up` records makes of the others.
#[track_caller]
fn grown(text: &str, id: &str, warm_up: usize, options: &EncodeOptions) -> (Encoding, Vec<Row>) {
    let records = records(text, &keyed(id, ""));
    let mut encoding = fit(
        &Table::from_records("f", &records[..warm_up]).unwrap(),
        options,
    );
    let before = encoding.feature_names();
    let rows: Vec<_> = records[warm_up..]
        .iter()
        .map(|record| encoding.grow(record).unwrap())
        .collect();
    let names = encoding.feature_names();
    assert!(names.starts_with(&before));
    assert_eq!(reloaded(&encoding), encoding);
    let named = |row: Vec<(u32, f32)>| {
        row.into_iter()
            .map(|(index, x)| (names[index as usize].clone(), x))
            .collect()
    };
    (encoding, rows.into_iter().map(named).collect())
}

#[test]
fn sparse_columns_join_as_they_appear() {
    let options = EncodeOptions {
        ignore: names(&["6", "8"]),
        ..EncodeOptions::default()
    };
    let (encoding, rows) = grown(
        "1\n2 5:1 6:1\n3 9:2 2:1 6:1\n4 2:3 5:1 8:1\n",
        "1",
        2,
        &options,
    );
    assert_eq!(encoding.feature_names(), ["5", "2", "9"]);
    assert_eq!(
        rows,
        [
            row(&[("2", 1.0), ("9", 2.0)]),
            row(&[("2", 3.0), ("5", 1.0)])
        ]
    );
}

#[test]
fn categories_gaps_and_dormant_columns_join_too() {
    let text = "id,n,job,fee,note\na,1,cook,0,\nb,3,cook,0,\nc,,pilot,50,late\nd,5,cook,25,\n";
    let expected = [
        row(&[
            ("n is missing", 1.0),
            ("job=pilot", 1.0),
            ("fee", 1.0),
            ("note=late", 1.0),
        ]),
        row(&[
            ("n", 3.0),
            ("job=cook", 1.0),
            ("fee", 0.5),
            ("note is missing", 1.0),
        ]),
    ];
    let (_, rows) = grown(text, "id", 2, &EncodeOptions::default());
    assert_eq!(rows, expected);
}

#[test]
fn a_bad_record_changes_nothing() {
    let mut encoding = fit_default(&table("id,job,n\na,cook,1\nb,pilot,2\n"));
    let before = encoding.clone();
    for (text, parts) in [
        ("id,job,n\nc,nurse,x", ["line 2", "\"x\""]),
        ("id,job\nc,nurse", ["line 2", "\"n\""]),
    ] {
        let record = &records(text, &keyed("id", ""))[0];
        assert_says(&encoding.grow(record).unwrap_err(), &parts);
        assert_eq!(encoding, before);
    }
}

#[test]
fn deletions_need_only_an_id_and_labels_may_be_blank() {
    let options = ReadOptions {
        operation: Some("2".into()),
        ..keyed("1", "3")
    };
    for text in [
        "id,op,y,x\n7,insert,1,5\n8,,,6\n7,D\n",
        "7 + 1 3:1\n8 u ? 4:1\n7 delete\n",
    ] {
        let keys: Vec<_> = records(text, &options)
            .into_iter()
            .map(|r| (r.id, r.label, r.deleted))
            .collect();
        assert_eq!(
            keys,
            [
                ("7".into(), Some(true), false),
                ("8".into(), None, false),
                ("7".into(), None, true)
            ]
        );
    }
}

#[test]
fn the_parser_waits_for_a_head_and_outlives_bad_lines() {
    let options = keyed("id", "");
    let detect = |text: &mut LineBuffer| RecordReader::detect("f", text, &options, &[]);
    assert!(detect(&mut paused("\n# soon\n")).unwrap().is_none());
    let error = detect(&mut paused(b"\x1f\x8b\x08")).err().unwrap();
    assert_says(&error, &["gzipped"]);

    let mut text = paused("id,x\r\n");
    let mut reader = detect(&mut text).unwrap().unwrap();
    text.push(b"a,\"open\nb,1,2\nc,1\r\n");
    assert_eq!(
        reader.next(&mut text).unwrap(),
        None,
        "the quote may yet be closed"
    );
    text.state = InputState::Ended;
    assert_says(
        &reader.next(&mut text).unwrap_err(),
        &["f, line 2", "quote"],
    );
    assert_says(
        &reader.next(&mut text).unwrap_err(),
        &["f, line 3", "3 fields"],
    );
    let record = reader.next(&mut text).unwrap().unwrap();
    assert_eq!(
        postcard::from_bytes::<Record>(&postcard::to_stdvec(&record).unwrap()).unwrap(),
        record
    );
    assert_eq!(record.id, "c");
}
