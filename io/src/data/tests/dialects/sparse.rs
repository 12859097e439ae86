//! Comments, tags, and names with odd characters in sparse files.

use super::*;
use crate::data::Format;

/// The names of each row's features, joined by `+`.
#[track_caller]
fn listed_features(table: &Table) -> Vec<String> {
    let rows = outcome(table).rows;
    let join = |row: Row| Vec::from_iter(row.into_keys()).join("+");
    rows.into_iter().map(join).collect()
}

fn as_tags() -> ReadOptions {
    ReadOptions {
        format: Some(Format::Tags),
        ..keyed("1", "")
    }
}

#[test]
fn comments_and_names_in_pairs() {
    for (text, expected) in [
        ("a 1:1 3:1#note 4:1\nb 2:1 #n:1\n", ["1+3", "2"]),
        ("a#1,c#:1;#red:1\nb,x:1;# y:1\n", ["#red+c#", "x"]),
        (
            "a,cook:1;new york:1\nb,san jose:1\n",
            ["cook+new york", "san jose"],
        ),
        ("a,1 x:1 y:1\nb,0 z:1\n", ["x+y", "z"]),
        ("a,x:1 y:1\nb,z:1\n", ["x+y", "z"]),
        ("id,features\n1,x0:1;x1:1\n2,x2:1\n", ["x0+x1", "x2"]),
    ] {
        assert_eq!(listed_features(&positional(text)), expected, "{text}");
    }
    let commented = positional("a 1:1\n#17 2:1\nb 3:1\n");
    assert_says(&commented.warnings()[0], &["line 2", "comment", "quotes"]);
    assert_eq!(ids(&positional("a 1:1\n\"#17\" 2:1\n")), ["a", "#17"]);
}

#[test]
fn tags_keep_their_blanks_and_hashes() {
    for (text, expected) in [
        ("1,new york;big\n2,dark red\n", ["big+new york", "dark red"]),
        ("1,#red;c#;big\n2,item #5\n", ["#red+big+c#", "item #5"]),
        ("1,red big\n2,#old\n", ["big+red", "#old"]),
        ("1 red;big;old\n2 new\n", ["big+old+red", "new"]),
        ("id,tags\n1,red;big\n2,old\n", ["big+red", "old"]),
    ] {
        let table = read(text, &as_tags()).unwrap();
        assert_eq!(listed_features(&table), expected, "{text}");
    }
    let options = ReadOptions {
        separator: Some(b'|'),
        ..as_tags()
    };
    let table = read("1,dark red|big\n2,old\n", &options).unwrap();
    assert_eq!(listed_features(&table), ["big+dark red", "old"]);
    let noted = read("1 red # a note\n2 big\n", &as_tags()).unwrap();
    assert_eq!(listed_features(&noted), ["red", "big"]);
    assert_says(&noted.warnings()[0], &["line 1", "comment"]);
}

#[test]
fn tags_that_are_read_as_a_table_name_their_format() {
    for text in [
        "0,71;72;73\n1,72;74;75\n2,71;75;76\n",
        "0,a;b;c\n1,b\n2,a;c\n",
        "0,t1 t2\n1,t2 t3 t4\n2,t1\n",
        "0,a,b\n1,b\n2,a,c,d\n",
    ] {
        let said = match read(text, &keyed("1", "")) {
            Ok(table) => warnings(&table),
            Err(error) => error.to_string(),
        };
        assert_says(&said, &["`format = tags`"]);
        assert_eq!(ids(&read(text, &as_tags()).unwrap()), ["0", "1", "2"]);
    }
}

#[test]
fn a_decimal_comma_under_a_header_is_no_sign_of_tags() {
    let table = read("amount;n\n1,5;2\n2,5;3\n", &keyed("", "")).unwrap();
    assert!(table.warnings().is_empty());
}

#[test]
fn a_stated_separator_makes_a_table_of_what_can_be_one() {
    let options = ReadOptions {
        separator: Some(b','),
        ..keyed("1", "")
    };
    let shape = |text| profile(&read(text, &options).unwrap()).format;
    assert_says(&shape("1,5,16:9\n2,6,4:3\n"), &["comma-separated"]);
    assert_says(&shape("1,0:1,1:1,2:1\n2,0:1,1:2,2:3\n"), &["sparse"]);
    assert_says(&shape("1,0:1,1:1\n2,0:1\n"), &["sparse"]);
}
