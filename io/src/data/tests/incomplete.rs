//! Labels of several states, and rows that lack an id, a label or a time.

use super::*;
use crate::data::RowMatching;

const LOANS: &str = "id,status,x\n1,repaid,3\n2,Written off,5\n3,running,2\n4,in default,8\n\
                     5,settled,4\n6,running,1\n7,late,6\n";

fn states(positive: &[&str], negative: &[&str]) -> ReadOptions {
    ReadOptions {
        also_positive: names(positive),
        negative: names(negative),
        ..keyed("id", "status")
    }
}

fn skipping(options: ReadOptions) -> ReadOptions {
    ReadOptions {
        skip_incomplete: true,
        ..options
    }
}

#[test]
fn states_of_neither_class_are_left_out_and_counted() {
    let options = states(&["written off", "in default"], &["repaid", "settled"]);
    let table = read(LOANS, &options).unwrap();
    let by_hand = "id,y,x\n1,0,3\n2,1,5\n4,1,8\n5,0,4\n";
    let by_hand = read(by_hand, &keyed("id", "y")).unwrap();
    assert_eq!(outcome(&table), outcome(&by_hand));
    assert_eq!(
        table.warnings(),
        ["left out 3 rows with a label of neither class (\"running\", \"late\")"]
    );
    let label = profile(&table).label.unwrap();
    assert_eq!(label.positive, "written off or in default");
}

#[test]
fn no_state_becomes_negative_unasked() {
    assert_says(
        &refusal(LOANS, &states(&["written off", "in default"], &[])),
        &["line 4", "\"running\"", "`negative`"],
    );
    let only_negative = read("id,status\na,1\nb,0\nc,2\n", &states(&[], &["0"])).unwrap();
    assert_eq!(only_negative.labels().unwrap(), [true, false]);
}

#[test]
fn mistakes_in_the_classes_are_named() {
    let misspelt = read(LOANS, &states(&["writen off", "late"], &["repaid"])).unwrap();
    assert_says(
        &lines(misspelt.diagnostics()),
        &["`positive = \"writen off\"` matches no label"],
    );
    assert_says(
        &refusal(LOANS, &states(&["late"], &["LATE"])),
        &["both `positive` and `negative`"],
    );
    assert_says(
        &refusal(LOANS, &states(&["bad"], &["good"])),
        &["no row is left", "7 rows", "\"repaid\""],
    );
}

#[test]
fn incomplete_rows_are_refused_with_advice_that_works() {
    let options = ReadOptions {
        time: Some("t".into()),
        ..keyed("id", "y")
    };
    let complete = "id,y,t,x\na,1,5,2\nb,0,6,3\n";
    let expected = outcome(&read(complete, &options).unwrap());
    // Nothing else in a row that is left out may matter: not its text, nor that its id repeats.
    for (row, count) in [
        (",maybe,7,oops", "1 row without an id"),
        ("a,NA,,oops", "1 row without a label"),
        ("c,1,,oops", "1 row without a time"),
    ] {
        let text = complete.replace("b,", &format!("{row}\nb,"));
        assert_says(&refusal(&text, &options), &["line 3", "`skip_incomplete`"]);
        let table = read(&text, &skipping(options.clone())).unwrap();
        assert_eq!(outcome(&table), expected);
        assert_eq!(table.times().unwrap(), [5.0, 6.0]);
        assert_eq!(table.warnings(), [format!("left out {count}")]);
    }
}

#[test]
fn words_for_no_id_draw_a_warning_until_they_are_skipped() {
    let text = "id,x\na,1\nNULL,2\n0,3\n";
    assert_says(&table(text).warnings()[0], &["NULL", "`skip_incomplete`"]);
    let options = ReadOptions {
        missing_in: vec![("id".into(), "0".into())],
        ..skipping(keyed("id", ""))
    };
    assert_eq!(outcome(&read(text, &options).unwrap()).ids.unwrap(), ["a"]);
}

#[test]
fn a_row_that_is_left_out_keeps_its_position_and_the_others_their_lines() {
    let table = read("y,x\n1,2\n,3\n0,4\n,5\n", &skipping(keyed("", "y"))).unwrap();
    assert_eq!(RowMatching::positions(&table), [true, false, true, false]);
    assert_says(
        &refusal("y,x\n,1\n1,2\n0,3\n1,4\n0,inf\n", &skipping(keyed("", "y"))),
        &["line 6", "infinite"],
    );
}

#[test]
fn unlabelled_rows_can_be_scored_but_not_trained_on() {
    let options = ReadOptions {
        keep_unlabelled: true,
        ..states(&["bad"], &["good"])
    };
    let table = read("id,status\na,bad\nb,\nc,good\nd,open\n", &options).unwrap();
    let labels: Vec<_> = (0..table.rows()).map(|row| table.label(row)).collect();
    assert_eq!(labels, [Some(true), None, Some(false), None]);
    assert_says(
        &table.require_both_classes().unwrap_err(),
        &["line 3", "label is missing"],
    );
}
