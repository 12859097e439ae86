//! Errors name the place, the value and the remedy; limits stop even endless input.

use std::io::{self, Read};

use super::*;
use crate::data::DataErrorKind;

#[test]
fn malformed_tables() {
    for (text, parts) in [
        ("", &["f: ", "no rows"][..]),
        ("id,x\n", &["no rows"]),
        ("id,x\na,1\nb,2,3\nc,4\n", &["line 3", "3 fields", "has 2"]),
        ("id,x\na,1\nb\nc,4\n", &["line 3", "1 field"]),
        ("id,x\na,\"open\nb,2\n", &["line 2", "quote"]),
        ("id,x\na,\"open\nb,\"shut\"\n", &["line 2", "quote"]),
        ("id,x\na,1\n,2\n", &["line 3", "id is empty"]),
        (
            "id,x\n\"a\n\",1\nb,-inf\n",
            &["line 4", "\"x\"", "\"-inf\"", "infinite"],
        ),
        ("id,x\na,1\nb,1e31\n", &["line 3", "1e31", "limit"]),
        ("key,x\na,1\n", &["`id = \"id\"`", "\"key\", \"x\""]),
        ("1,2\n3,4\n", &["`header = yes`"]),
        ("PK\x03\x04...", &["Excel"]),
        ("{\"id\": 1}", &["JSON"]),
    ] {
        assert_says(&refusal(text, &keyed("id", "")), parts);
    }
    assert_says(
        &refusal("id,x\na,1\n", &keyed("id", "1")),
        &["`id` and `label`"],
    );
    assert_says(
        &refusal(b"id,x\na,\xc3\xa9\nb,\xc3\xa8\nc,\xe9\n", &keyed("id", "")),
        &["line 4", "`encoding`"],
    );
}

#[test]
fn malformed_sparse_lines() {
    for (line, parts) in [
        ("3 1 4:1 7", &["\"7\"", "pair"][..]),
        ("3 1 4:", &["\"4:\""]),
        ("3 1 4:x", &["\"4\"", "\"x\"", "not a number"]),
        ("3 1 4:inf", &["infinite"]),
        ("3 4:1", &["1 field", "have 2"]),
        ("3 1 99999999999999999999:1", &["index", "limit"]),
    ] {
        let message = refusal(
            format!("1 1 2:1\n2 0 3:1\n{line}\n4 0 2:1\n"),
            &keyed("1", "2"),
        );
        assert_says(&message, &[&["line 3"], parts].concat());
    }
    assert_says(
        &refusal("1 2:1\n", &keyed("1", "2")),
        &["`label = \"2\"`", "before the column:value pairs"],
    );
}

#[test]
fn the_largest_index_costs_nothing() {
    let table = read(format!("a {}:1\nb 7:1\n", u64::MAX), &keyed("1", "")).unwrap();
    assert_eq!(
        fit_default(&table).feature_names(),
        ["7".into(), u64::MAX.to_string()]
    );
}

#[test]
fn endless_lines_and_quotes_are_refused() {
    let endless = |start: &'static str, byte| {
        Table::from_reader(
            "f",
            start.as_bytes().chain(io::repeat(byte)),
            &keyed("id", ""),
        )
    };
    let error = endless("id,x\na,", b'7').unwrap_err();
    assert_eq!(error.kind(), DataErrorKind::Limit);
    assert_says(&error.to_string(), &["line 2", "16 MiB"]);
    assert_says(
        &endless("id,x\na,\"", b'\n').unwrap_err(),
        &["line 2", "quote"],
    );
    assert_says(&endless("", 0).unwrap_err(), &["binary"]);
    assert_says(
        &refusal(format!("id\n{}", "x".repeat(1025)), &keyed("id", "")),
        &["1024 bytes"],
    );
}

#[test]
fn messages_stay_short_and_inert() {
    let message = refusal(
        format!("id,y\na,\"\x1b[2J\n{}\"\n", "x".repeat(5000)),
        &keyed("id", "y"),
    );
    assert!(
        message.len() < 300 && !message.contains(char::is_control),
        "{message}"
    );
}
