//! Rows with nothing in them, which count where rows match by position.

use super::super::streams::records;
use super::*;
use crate::data::Format;

/// Whether each row has a gap in its first column.
#[track_caller]
fn gaps(table: &Table) -> Vec<bool> {
    let name = format!("{} is missing", table.columns[0]);
    let rows = outcome(table).rows;
    rows.iter().map(|row| row.contains_key(&name)).collect()
}

#[test]
fn one_between_rows_is_a_row() {
    for text in [
        "a,b\n2,3\n,\n4,5\n",
        "a\tb\n2\t3\n\n\t\n4\t5\n",
        "a\n2\n\"\"\n4\n",
        "a\n2\n\n4\n",
        "2\n\n4\n",
    ] {
        let table = read(text, &keyed("", "")).unwrap();
        assert_eq!(gaps(&table), [false, true, false], "{text}");
        assert_says(&table.warnings()[0], &["nothing but gaps"]);
        assert_eq!(records(text, &keyed("", "")).len(), 3, "{text}");
    }
    let first = read("a,b\n,\n2,3\n4,5\n", &keyed("", "")).unwrap();
    assert_eq!(gaps(&first), [true, false, false]);
}

#[test]
fn padding_at_the_end_is_skipped_with_a_warning() {
    let text = format!("{PLAIN},,\n,,\n");
    let table = read(&text, &keyed("", "y")).unwrap();
    assert_eq!(table.rows(), 4);
    assert_says(
        &table.warnings()[0],
        &["2 lines", "line 6", "after the last row"],
    );
}

#[test]
fn with_an_id_they_are_skipped_silently() {
    let text = PLAIN.replace("\n3", "\n,,\n3") + ",,\n";
    assert!(assert_plain(&text).warnings().is_empty());
    assert_eq!(table("id\na\n\n\"\"\nb\n").rows(), 2);
}

#[test]
fn double_spacing_makes_no_rows() {
    let table = read("a\r\r\n2\r\r\n3\r\r\n4\r\r\n", &keyed("", "")).unwrap();
    assert_eq!(table.rows(), 3);
    assert!(table.warnings().is_empty());
}

#[test]
fn one_above_the_first_row_is_a_row_on_request() {
    let text = ",\n2,3\n4,5\n";
    let table = read(text, &keyed("", "")).unwrap();
    assert_says(&table.warnings()[0], &["line 1", "`skip_rows = 0`"]);
    let tabbed = read(text.replace(',', "\t"), &keyed("", "")).unwrap();
    assert_eq!(tabbed.warnings(), table.warnings());
    let options = ReadOptions {
        skip_rows: Some(0),
        ..keyed("", "")
    };
    assert_eq!(gaps(&read(text, &options).unwrap()), [true, false, false]);
}

#[test]
fn an_empty_line_is_a_sparse_row_that_has_no_leading_field() {
    let options = ReadOptions {
        format: Some(Format::Tags),
        ..keyed("", "")
    };
    assert_eq!(read("a;b\n\nb\n", &options).unwrap().rows(), 3);
    assert_eq!(read("3:1\n\n4:1\n", &keyed("", "")).unwrap().rows(), 3);
    assert_eq!(read("1 3:1\n\n0 4:1\n", &keyed("", "1")).unwrap().rows(), 2);
}
