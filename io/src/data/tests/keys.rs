//! Ids, labels and times.

use super::*;
use crate::data::Duplicates;

#[test]
fn a_name_wins_over_a_position() {
    for (id, expected) in [("1", ["b", "d"]), ("3", ["1", "2"]), ("key", ["5", "6"])] {
        let table = read("Key,1,x\n5,b,1\n6,d,2\n", &keyed(id, "")).unwrap();
        assert_eq!(outcome(&table).ids.unwrap(), expected);
    }
}

#[test]
fn keys_of_several_columns_do_not_run_together() {
    let table = read("a,b\nx|y,z\nx,y|z\nx\\,|z\n,z\n", &keyed("a,b", "")).unwrap();
    assert_eq!(
        outcome(&table).ids.unwrap(),
        ["x\\|y|z", "x|y\\|z", "x\\\\|\\|z", "|z"]
    );
}

#[test]
fn duplicates_are_refused_or_resolved() {
    let text = "id,y,t,x\na,1,1,p\nb,0,2,q\n\na,0,3,r\na,0,4,s\n";
    assert_says(
        &refusal(text, &keyed("id", "y")),
        &[
            "f, line 5",
            "\"a\" is also on line 2",
            "2 rows",
            "`duplicates = first`",
        ],
    );
    assert_says(
        &refusal("id\n1.2E+17\n1.2E+17\n", &keyed("id", "")),
        &["spreadsheet"],
    );
    for (duplicates, times, kept) in [
        (Duplicates::First, [1.0, 2.0], "x=p"),
        (Duplicates::Last, [2.0, 4.0], "x=s"),
    ] {
        let options = ReadOptions {
            duplicates,
            time: Some("t".into()),
            ..keyed("id", "y")
        };
        let table = read(text, &options).unwrap();
        assert_eq!(table.times().unwrap(), times);
        assert_eq!(
            table.labels().unwrap().contains(&true),
            duplicates == Duplicates::First
        );
        assert!(outcome(&table).rows.contains(&row(&[(kept, 1.0)])));
        assert_says(&table.warnings()[0], &["dropped 2 rows"]);
    }
}

#[test]
fn hints_name_what_may_keep_ids_from_matching() {
    for (ids, hint) in [
        ("1.2E+17\n5", "scientific notation"),
        ("17.0\n18.0", "17.0 does not match 17"),
        ("007\n8", "leading zeros"),
        ("1\n2\n3", "rows' numbers"),
        ("C01\nC02", "look like A99 (100%)"),
        ("abc\nabd", "letter case"),
        (
            "100000000000001000\n100000000000002000\n100000000000003000\n\
             100000000000004000\n100000000000005000",
            "15th",
        ),
    ] {
        assert_says(&table(&format!("id\n{ids}")).id_hints().join("\n"), &[hint]);
    }
    assert_eq!(table("id\n17\n5\n").id_hints().len(), 1);
}

#[test]
fn labels() {
    let labels = |values: &str, positive: Option<&str>| {
        let options = ReadOptions {
            positive: positive.map(String::from),
            ..keyed("", "y")
        };
        read(format!("y\n{}", values.replace(' ', "\n")), &options)
            .map(|table| table.labels().unwrap().to_vec())
    };
    for values in ["1 0 1.0", "+1 -1 1", "TRUE false True", "yes No YES"] {
        assert_eq!(
            labels(values, None).unwrap(),
            [true, false, true],
            "{values}"
        );
    }
    assert_eq!(
        labels("bad good Bad", Some("bad")).unwrap(),
        [true, false, true]
    );
    assert_eq!(labels("1 0", Some("0")).unwrap(), [false, true]);
    for (values, positive, parts) in [
        ("1 2", None, ["line 3", "`positive`"]),
        ("1 0 -1", None, ["line 4", "\"-1\""]),
        ("bad good god", Some("bad"), ["line 4", "\"god\""]),
        ("1 NA", None, ["line 3", "missing"]),
    ] {
        assert_says(&labels(values, positive).unwrap_err(), &parts);
    }
}

#[test]
fn a_single_class_can_be_read_but_not_trained_on() {
    let require = |text, label| {
        read(text, &keyed("", label))
            .unwrap()
            .require_both_classes()
            .map_err(|e| e.to_string())
    };
    assert_says(
        &require("y\n0\n0\n", "y").unwrap_err(),
        &["every label is negative"],
    );
    assert_says(&require("y\n0\n1\n", "").unwrap_err(), &["`label`"]);
    assert_eq!(require("y\n0\n1\n", "y"), Ok(()));
}

#[test]
fn the_time_column_is_no_feature() {
    let options = ReadOptions {
        time: Some("at".into()),
        ..keyed("id", "")
    };
    let table = read("id,at,x\na,13/01/1970,1\nb,02/01/1970,2\n", &options).unwrap();
    assert_eq!(table.times().unwrap(), [12.0, 1.0]);
    assert_eq!(fit_default(&table).feature_names(), ["x"]);
    assert_says(
        &refusal("id,at\na,5\nb,\n", &options),
        &["line 3", "\"at\"", "missing"],
    );
}

#[test]
fn a_matrix_is_like_a_sparse_file() {
    let matrix = sprs::CsMat::new_csc((3, 2), vec![0, 1, 2], vec![2, 0], vec![0.5, 1.0]);
    let table = || Table::from_matrix(&matrix).unwrap();
    let file = read("a 1 2:1\nb 0\nc 0 1:0.5\n", &keyed("1", "2")).unwrap();
    let labelled = table()
        .with_ids(["a", "b", "c"])
        .unwrap()
        .with_labels(vec![true, false, false])
        .unwrap();
    assert_eq!(outcome(&labelled), outcome(&file));
    assert_eq!(
        outcome(&table().with_names(["x", "x"]).unwrap()).rows[0],
        row(&[("x (2)", 1.0)])
    );

    assert_says(
        &table().with_labels(vec![true]).unwrap_err(),
        &["1 labels", "3 rows"],
    );
    assert_says(
        &table().with_ids(["a", "b", "a"]).unwrap_err(),
        &["row 3", "also on row 1"],
    );
    assert_says(
        &Table::from_matrix(&matrix.map(|x| x / 0.0)).unwrap_err(),
        &["row 1", "infinite"],
    );
}
