//! Numbers, dates and gaps in their many spellings.

use super::*;
use crate::data::value::{Candidates, date, number};
use crate::data::{ColumnKind, DateOrder, DecimalMark, formula_safe, write_scores};

fn range(table: &Table) -> (String, String) {
    profile(table).columns[0].range.clone().unwrap()
}

fn both(candidates: Candidates) -> [Option<f64>; 2] {
    [candidates.primary, candidates.alternative]
}

#[test]
fn numbers() {
    for (text, point, comma) in [
        ("-1.5e3", Some(-1500.0), None),
        ("1,5E+02", None, Some(150.0)),
        ("1.234", Some(1.234), Some(1234.0)),
        ("0.234", Some(0.234), None),
        ("1,234,567.5", Some(1_234_567.5), None),
        ("1\u{a0}234,5", None, Some(1234.5)),
        ("1'200", Some(1200.0), Some(1200.0)),
        ("-$1,200.50", Some(-1200.5), None),
        ("(35)", Some(-35.0), Some(-35.0)),
        ("35,5- €", None, Some(-35.5)),
        ("−2", Some(-2.0), Some(-2.0)),
        ("12.5%", Some(12.5), None),
        ("１２", Some(12.0), Some(12.0)),
    ] {
        assert_eq!(both(number::candidates(text)), [point, comma], "{text}");
    }
    for text in [
        "", "-", ".", "$", "--1", "1,23,4", "1.2.3", "12 34", "0x10", "nan", "12 kg", "10-14", "1e",
    ] {
        assert_eq!(both(number::candidates(text)), [None; 2], "{text}");
    }
}

#[test]
fn dates() {
    let shown = |text| both(date::candidates(text)).map(|days| days.map(date::show));
    for text in [
        "2024-01-31",
        "2024/1/31",
        "31.01.2024",
        "31 Jan 2024",
        "31-JAN-24",
        "January 31, 2024",
        "2024年1月31日",
    ] {
        assert_eq!(
            shown(text),
            [Some("2024-01-31".into()), Some("2024-01-31".into())],
            "{text}"
        );
    }
    for text in [
        "2024-01-31T13:05:00Z",
        "2024-01-31 18:35+05:30",
        "31.01.2024 1:05 PM",
        "31JAN2024:13:05:00.0",
    ] {
        assert_eq!(
            shown(text)[0].as_deref(),
            Some("2024-01-31T13:05:00"),
            "{text}"
        );
    }
    assert_eq!(
        shown("01/02/2024"),
        [Some("2024-02-01".into()), Some("2024-01-02".into())]
    );
    assert_eq!(date::candidates("1970-01-02 12:00").primary, Some(1.5));
    for text in [
        "2023-02-29",
        "13/13/2024",
        "1.2.10",
        "10:30:00",
        "2024-01-31 25:00",
        "555-1234",
        "may or may not",
    ] {
        assert_eq!(both(date::candidates(text)), [None; 2], "{text}");
    }
}

#[test]
fn times_as_databases_write_them() {
    for text in [
        "31-OCT-24 10.30.00.000000 PM",
        "31-OCT-24 11.30.00.000000000 PM +01:00",
        "31-OCT-24 10.30.00.000000 PM UTC",
        "31.10.24 22:30:00,000000",
        "Oct 31 2024 10:30PM",
        "Oct 31 2024 10:30:00:000PM",
        "2024-10-31 23:30:00.0000000 +01:00",
        "2024-10-31 22:30:00+00",
        "2024-11-01 04:00:00+05:30",
        "2024-10-31 22:39:21+00:09:21",
        "2024-10-31-22.30.00.000000",
        "2024-10-31 22:30:00 UTC",
        "2024-10-31 15:30:00.000 -0700",
        "2024-10-31 22:30:00.000 Z",
        "2024-10-31 23:30:00 +0100 CET",
        "2024-10-31T23:30+01:00[Europe/Paris]",
        "31OCT2024:22:30:00.000",
        "31OCT24:22:30:00",
        "31-OCT-24:22:30:00",
        "31oct2024 22:30:00",
        "31/Oct/2024:23:30:00 +0100",
        "Thu Oct 31 22:30:00 UTC 2024",
        "Thu Oct 31 18:30:00 EDT 2024",
        "Thu Oct 31 10:30:00 PM UTC 2024",
        "Thu Oct 31 22:30:00 2024",
        "Thu, 31 Oct 2024 23:30:00 +0100",
        "Thu Oct 31 2024 23:30:00 GMT+0100 (Central European Standard Time)",
        "Thursday, October 31, 2024 10:30 PM",
        "20241031T223000Z",
        "20241031T2330+0100",
    ] {
        let shown = date::candidates(text).any().map(date::show);
        assert_eq!(shown.as_deref(), Some("2024-10-31T22:30:00"), "{text}");
    }
    for text in [
        "2024-10-31 10:30 soon",
        "Thu Oct 31 10:30",
        "20241331T1030",
        "1234Q1",
    ] {
        assert_eq!(date::candidates(text).any(), None, "{text}");
    }
}

#[test]
fn periods_are_dates_in_a_column_of_nothing_else() {
    for (values, first, last) in [
        (["2023Q4", "2024-Q2"], "2023-10-01", "2024-04-01"),
        (["Q4 2023", "2024q2"], "2023-10-01", "2024-04-01"),
        (["2023m10", "2024m4"], "2023-10-01", "2024-04-01"),
        (["Oct-99", "APR24"], "1999-10-01", "2024-04-01"),
    ] {
        assert_eq!(range(&column(&values)), (first.into(), last.into()));
    }
    let kind = |values| profile(&column(values)).columns[0].kind;
    assert_eq!(kind(&["Oct-14", "Oct-14", "15-19"]), ColumnKind::Category);
    let wide = read("2023Q4,Jan-24\n5,6\n7,8\n", &keyed("", "")).unwrap();
    assert_eq!(*wide.columns, ["2023Q4", "Jan-24"]);
}

#[test]
fn doubts_about_dates_are_voiced() {
    for (values, kind, part) in [
        (["Jan-10", "Feb-11"], ColumnKind::Date, "a month and a year"),
        (["Jan-31", "Feb-11"], ColumnKind::Category, "`numeric`"),
        (
            ["2024-01-31 10:30 IST", "31-JAN-24 10.30.00 AM ASIA/TOKYO"],
            ColumnKind::Date,
            "time zone",
        ),
        (
            ["31 janv. 2024", "2 févr. 2024"],
            ColumnKind::Category,
            "like dates",
        ),
        (["2024-W05", "2024-W06"], ColumnKind::Category, "like dates"),
        (["Jan 5", "Feb 17"], ColumnKind::Category, "like dates"),
        (["01/2024", "02/2024"], ColumnKind::Category, "like dates"),
    ] {
        let profile = profile(&column(&values));
        assert_eq!(profile.columns[0].kind, kind, "{values:?}");
        assert_says(&profile.warnings.join("\n"), &["date", part]);
    }
    for values in [["1.2.10", "1.3.11"], ["10-14", "15-19"], ["May", "June"]] {
        assert_eq!(profile(&column(&values)).warnings, [""; 0]);
    }
    let options = EncodeOptions {
        numeric: names(&["x"]),
        ..EncodeOptions::default()
    };
    let encoding = fit(&column(&["Jan-31", "Feb-11"]), &options);
    assert_eq!(encoding.feature_names(), ["x (days)"]);
}

#[test]
fn no_date_in_particular_is_a_gap() {
    let values = [
        "2024-01-31",
        "0000-00-00",
        "0000-00-00 00:00:00",
        "infinity",
        "-infinity",
    ];
    let profile = profile(&column(&values));
    assert_eq!(profile.columns[0].kind, ColumnKind::Date);
    assert_eq!(profile.columns[0].missing, 4);
    let message = refusal("id,x\na,2\nb,infinity\n", &keyed("id", ""));
    assert_says(&message, &["line 3", "infinite"]);
}

#[test]
fn one_clear_value_settles_a_column_and_its_neighbours() {
    assert_eq!(
        range(&column(&["1.234", "2,5"])),
        ("2.5".into(), "1234".into())
    );
    assert_eq!(
        range(&column(&["1,234", "2.5"])),
        ("2.5".into(), "1234".into())
    );
    assert_eq!(
        range(&table("id;x;z\na;1.234;0,5\nb;7;1\n")),
        ("7".into(), "1234".into())
    );
    assert_eq!(
        range(&column(&["01/02/2024", "01/13/2024"])),
        ("2024-01-02".into(), "2024-01-13".into())
    );
}

#[test]
fn what_nothing_settles_names_its_option() {
    let numbers = "id;x\na;7\nb;1,234\n";
    let dates = "id;x\na;01/02/2024\nb;03/04/2024\n";
    assert_says(
        &refusal(numbers, &keyed("id", "")),
        &["line 3", "\"x\"", "\"1,234\"", "`decimal = comma`"],
    );
    assert_says(
        &refusal(dates, &keyed("id", "")),
        &["line 2", "`date_order = dmy`"],
    );
    let warnings =
        Encoding::check(&table("id;x\na;7\nb;1.234\n"), &EncodeOptions::default()).unwrap();
    assert_says(&warnings[0], &["`decimal = comma`"]);

    let decimal = Some(DecimalMark::Comma);
    let date_order = Some(DateOrder::DayFirst);
    let options = ReadOptions {
        decimal,
        date_order,
        ..keyed("id", "")
    };
    for (text, expected) in [(numbers, "1.234"), (dates, "2024-02-01")] {
        let (least, _) = range(&read(text, &options).unwrap());
        assert_eq!(least, expected);
    }
}

#[test]
fn gaps() {
    let missing = |table: &Table| profile(table).columns[0].missing;
    assert_eq!(
        missing(&column(&[
            "2", "3", "", "NA", "null", "?", "NaN", "n/a", "None", "."
        ])),
        8
    );
    assert_eq!(missing(&column(&["low", "high", "None", "NA"])), 1);
    let options = ReadOptions {
        missing: names(&["-999", "Unknown"]),
        ..keyed("id", "")
    };
    assert_eq!(
        missing(&read("id,x\na,-999\nb,unknown\nc,5\n", &options).unwrap()),
        2
    );
}

#[test]
fn written_ids_cannot_run_as_formulas() {
    for text in [
        "=1+1", "+a", "-2+3", "@SUM(A1)", " =1", "\tx", "-inf", "＝1",
    ] {
        assert_eq!(formula_safe(text), format!("'{text}"));
    }
    for text in ["-17", "+4915", "-1.5e3", "a=b", ""] {
        assert_eq!(formula_safe(text), text);
    }
    let mut out = Vec::new();
    let scores = [
        ("a", Some(0.1 + 0.2)),
        ("=\"x\"", None),
        ("b;=1", Some(1e-30)),
    ];
    write_scores(&mut out, scores.into_iter()).unwrap();
    assert_eq!(
        str::from_utf8(&out).unwrap(),
        "id,score\na,0.30000000000000004\n\"'=\"\"x\"\"\",\n\"b;=1\",1e-30\n"
    );
}
