//! `caesar inspect`, and the flags that say how to read a file.

use std::fs::File;

use serde_json::{Value, json};

use crate::support::Scratch;

const LOANS: &str = "\
Loans
id;default;income;job;zip
a;bad;1.200,5;cook;010
b;good;NA;pilot;020
c;good;800;cook;010
";

fn with_loans() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("loans.csv", LOANS);
    scratch
}

#[test]
fn shows_how_the_file_was_read() {
    let outcome = with_loans()
        .run("inspect --data loans.csv --id id --label default --positive bad")
        .succeeds();
    let (_, from_hash) = outcome.stdout.split_once("hash      ").unwrap();
    let hash = &from_hash[..64];
    assert!(hash.bytes().all(|byte| byte.is_ascii_hexdigit()));
    let expected = format!(
        "\
file      loans.csv
format    semicolon-separated, with a header, UTF-8
hash      {hash}
rows      3
id        \"id\"
label     \"default\": 1 positive (\"bad\", 33.3%), 2 negative
columns   3, with 2.7 non-zeros a row
features  5

column  type       missing  non-zero  features  values
income  number           1         2         2  800 to 1200.5, mean 1000
job     category         0         3         2  2 values: cook, pilot
zip     number           0         3         1  10 to 20, mean 13.33
"
    );
    assert_eq!(outcome.stdout, expected);
    // The first comes from reading and the second from the columns, and each names its flag.
    for warning in [
        "above the table",
        "--skip-rows",
        "leading zeros",
        "--categorical",
    ] {
        assert_eq!(
            outcome.stderr.matches(warning).count(),
            1,
            "{}",
            outcome.stderr
        );
    }
}

#[test]
fn reads_standard_input_and_prints_json() {
    let scratch = with_loans();
    let mut command = scratch
        .command("inspect --json --data - --id 1,job --ignore default --categorical zip --bins 2");
    let outcome = scratch
        .spawn(command.stdin(File::open(scratch.path("loans.csv")).unwrap()))
        .finish()
        .succeeds();
    let profile: Value = serde_json::from_str(&outcome.stdout).unwrap();
    assert_eq!(
        (&profile["id_columns"], &profile["features"]),
        (&json!(["id", "job"]), &json!(5))
    );
    assert_eq!(profile["columns"][2]["common"], json!(["010", "020"]));
}

#[test]
fn its_output_is_bounded_and_inert() {
    let scratch = Scratch::new();
    let pairs: String = (1..=100_000)
        .map(|column| format!(" \x1b{column}:1"))
        .collect();
    scratch.write("wide.svm", format!("1{pairs}\n2\n"));
    let shown = scratch
        .run("inspect --data wide.svm --id 1")
        .succeeds()
        .stdout;
    assert!(
        shown.contains("features  100000") && shown.lines().count() < 40 && !shown.contains('\x1b'),
        "{shown}"
    );
}

#[test]
fn tells_bad_data_from_bad_flags() {
    let scratch = with_loans();
    scratch
        .run("inspect --data loans.csv --label default")
        .fails(3, "loans.csv, line 3, column \"default\"");
    scratch
        .run("inspect --data absent.csv")
        .fails(3, "absent.csv: cannot be read");
    scratch
        .run("inspect --data loans.csv --id key")
        .fails(2, "--id \"key\"");
    scratch
        .run("inspect --data loans.csv --encoding klingon")
        .fails(2, "--encoding");
}

#[test]
fn a_damaged_parquet_file_is_bad_data_and_no_bug() {
    let scratch = Scratch::new();
    let sound = include_bytes!("../../io/src/data/tests/types.parquet");
    let mut outcomes = Vec::new();
    for at in (5..200).step_by(9).chain(1970..1990) {
        let mut damaged = sound.to_vec();
        damaged[at] ^= 0x15;
        scratch.write("damaged.parquet", damaged);
        outcomes.push(scratch.run("inspect --data damaged.parquet"));
    }
    assert!(
        outcomes
            .iter()
            .all(|outcome| matches!(outcome.code, Some(0 | 3))),
        "{outcomes:#?}"
    );
    assert!(
        outcomes
            .iter()
            .any(|outcome| outcome.stderr.contains("its pages are damaged"))
    );
}
