//! Round, monotone and chosen bins, special codes and groups.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::data::{Binning, BinsFile, Evidence, Field, RequestRow, RowCounts};

fn binning(binning: Binning, bins: u32) -> EncodeOptions {
    EncodeOptions {
        binning: Some(binning),
        bins: Some(bins),
        ..EncodeOptions::default()
    }
}

fn chosen(lines: &str) -> Result<EncodeOptions, DataError> {
    let text = format!("column,kind,values\n{lines}");
    Ok(EncodeOptions {
        bins_file: BinsFile::parse("bins", text.as_bytes())?,
        ..EncodeOptions::default()
    })
}

fn column_of(values: impl IntoIterator<Item: ToString>) -> Table {
    let values: Vec<_> = values.into_iter().map(|value| value.to_string()).collect();
    column(&Vec::from_iter(values.iter().map(String::as_str)))
}

/// The lines of the bins file of an encoding that is fitted on all of a table.
fn found(table: &Table, options: &EncodeOptions) -> String {
    let csv = fit(table, options).bins_csv();
    csv.split_once('\n').unwrap().1.trim_end().to_owned()
}

#[test]
fn round_edges_are_the_roundest_near_their_quantiles() {
    let round = |bins| binning(Binning::Round, bins);
    // The quartiles are 23,779, 48,029 and 72,279, and each may stray by 8,051.
    let amounts = column_of((0..1000).map(|row| 97 * row - 374));
    assert_eq!(found(&amounts, &round(4)), "x,edges,20000,50000,70000");
    let rates = column_of((0..1000).map(|row| f64::from(row) * -0.000_61));
    assert_eq!(found(&rates, &round(2)), "x,edges,-0.3");
    // A value that fills several bins stays an edge, since zero is as round as can be.
    let counts = column_of((0..100).map(|row| (row - 79).max(0) * 3));
    assert_eq!(found(&counts, &round(4)), "x,edges,0");

    let months = (0..48).map(|month| format!("{}-{:02}-17", 2020 + month / 12, month % 12 + 1));
    let expected = "x,edges,2020-12-31,2021-12-31,2022-12-31";
    assert_eq!(found(&column_of(months), &round(4)), expected);
}

/// `x` runs from 1 to 1000. One row in so many is positive in each quarter.
fn with_rates(one_in: [usize; 4]) -> Table {
    let row = |x: usize| {
        format!(
            "{x},{x},{}\n",
            u8::from(x.is_multiple_of(one_in[(x - 1) / 250]))
        )
    };
    let rows: String = (1..=1000).map(row).collect();
    read(format!("id,x,y\n{rows}"), &keyed("id", "y")).unwrap()
}

#[test]
fn monotone_bins_find_their_direction_and_pool_what_goes_against_it() {
    let mut options = binning(Binning::Monotone, 10);
    assert_eq!(
        found(&with_rates([25, 5, 5, 2]), &options),
        "x,edges,250,750"
    );
    assert_eq!(
        found(&with_rates([2, 10, 5, 50]), &options),
        "x,edges,250,750"
    );
    options.min_bin_percent = Some(50);
    assert_eq!(found(&with_rates([25, 5, 5, 2]), &options), "x,edges,500");
    assert_eq!(fit(&with_rates([5; 4]), &options).feature_names(), ["x"]);

    // Only the first half is trained on, so the labels of the second cannot move an edge.
    let first_half = Vec::from_iter(0..500);
    let [one, other] = [[25, 2, 2, 2], [25, 2, 50, 1]].map(|rates| {
        Encoding::fit(
            &with_rates(rates),
            &first_half,
            &binning(Binning::Monotone, 10),
        )
        .unwrap()
    });
    assert_eq!(one.feature_names(), ["x <= 250", "x > 250"]);
    assert_eq!(one, other);

    let unlabelled = Encoding::check(&column_of(0..9), &options).unwrap_err();
    assert_says(&unlabelled, &["needs `label`", "`binning = round`"]);
}

#[test]
fn a_special_code_has_its_own_feature_and_no_part_in_the_mean_or_the_bins() {
    let table = column(&["1", "3", "999.0", "0", "", "0"]);
    let mut options = EncodeOptions {
        special: ["999", "0"].map(|code| ("X".into(), code.into())).into(),
        ..EncodeOptions::default()
    };
    let encoding = fit(&table, &options);
    let size = 3f32.sqrt();
    let mut expected = [
        row(&[("x", -size)]),
        row(&[("x", size)]),
        row(&[("x is 999", 1.0)]),
        row(&[("x is 0", 1.0)]),
        row(&[("x is missing", 1.0)]),
        row(&[("x is 0", 1.0)]),
    ];
    assert_eq!(features(&encoding, &table), expected);

    options.bins = Some(2);
    let encoding = fit(&table, &options);
    expected[0] = row(&[("x <= 1", 1.0)]);
    expected[1] = row(&[("x > 1", 1.0)]);
    assert_eq!(features(&encoding, &table), expected);
    let fields = [("id", "a"), ("x", "999")];
    let fields = fields.map(|(name, text)| (name.into(), Field::Text(text.into())));
    let request = RequestRow::new(fields.into(), &names(&["id"])).unwrap();
    assert_eq!(request.encode(&encoding).unwrap(), [(3, 1.0)]);
}

#[test]
fn a_sparse_column_may_have_codes_and_edges() {
    let table = positional("a 1:5 2:7\nb 1:99\nc 3:1\nd 1:2\ne 3:1\nf 3:1\n");
    let encoding = fit(&table, &chosen("1,special,99\n2,edges,0").unwrap());
    let rows = features(&encoding, &table);
    assert_eq!(rows[0], row(&[("1", 5.0), ("2 > 0", 1.0)]));
    assert_eq!(
        rows[1],
        row(&[("1", 1.4), ("1 is 99", 1.0), ("2 <= 0", 1.0)])
    );
    assert_eq!(rows[2], row(&[("3", 1.0), ("2 <= 0", 1.0)]));
}

#[test]
fn a_declared_code_draws_no_warning_of_outliers() {
    let table = column_of((0..400).map(|row| if row % 10 == 0 { 99_999 } else { row % 97 }));
    let warnings = |options| lines(&Encoding::check(&table, &options).unwrap());
    assert_says(
        &warnings(EncodeOptions::default()),
        &["`special = x=99999`"],
    );
    assert_eq!(warnings(chosen("x,special,99999").unwrap()), "");
}

const PEOPLE: &str = "id,age,job,since\n\
                      a,30,cook,2019-12-31\n\
                      b,31,\"=a, b\",2020-01-01\n\
                      c,-1,pilot,1900-01-01\n";

#[test]
fn a_file_chooses_edges_codes_and_groups() {
    let lines = "age,edges,30\nage,special,-1\njob,group,cook,\"'=a, b\"\n\
                 since,edges,2019-12-31\nsince,special,1900-01-01";
    let people = table(PEOPLE);
    let options = chosen(lines).unwrap();
    let group = ("job=cook | =a, b", 1.0);
    let expected = [
        row(&[("age <= 30", 1.0), group, ("since <= 2019-12-31", 1.0)]),
        row(&[("age > 30", 1.0), group, ("since > 2019-12-31", 1.0)]),
        row(&[
            ("age is -1", 1.0),
            ("job=pilot", 1.0),
            ("since is 1900-01-01", 1.0),
        ]),
    ];
    assert_eq!(features(&fit(&people, &options), &people), expected);
    assert_eq!(found(&people, &options), lines);

    // As a German spreadsheet saves it.
    let saved = "\u{feff}Column;Kind;Values;\r\n;;;\r\nAGE;Edges;30,0;\r\nage;special;-1;\r\n\
                 job;group;cook;=a, b\r\nsince;edges;31.12.2019;\r\nsince;special;01.01.1900;\r\n";
    let in_utf16 = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [saved.into(), saved.replace('\n', "").into_bytes(), in_utf16] {
        let options = EncodeOptions {
            bins_file: BinsFile::parse("bins", &bytes).unwrap(),
            ..binning(Binning::Round, 3)
        };
        assert_eq!(found(&people, &options), lines);
    }
}

#[test]
fn what_no_row_has_draws_a_warning() {
    let options = chosen("age,edges,30,40\nage,special,99\njob,group,cook,coook").unwrap();
    let warnings = lines(&Encoding::check(&table(PEOPLE), &options).unwrap());
    let expected = [
        r#""age": no row has "> 40", "special 99""#,
        r#"no row has "coook""#,
    ];
    assert_says(&warnings, &expected);
}

#[test]
fn a_mistake_in_the_file_is_named_with_its_line() {
    let mut reading = keyed("id", "");
    reading.missing_in = vec![("age".into(), "-1".into())];
    let people = read(PEOPLE, &reading).unwrap();
    let numbers = |count: usize| Vec::from_iter((0..count).map(|n| n.to_string())).join(",");
    for (line, cause) in [
        ("age,30,45", "\"30\" is not a kind"),
        ("age,edges", "empty"),
        ("age,edges,1,,2", "empty"),
        ("job,group,\"cook", "quote"),
        ("wage,edges,1", "neither the name"),
        ("age,edges,1,000", "\"000\" is not above"),
        ("age,edges,\"1,500\"", "not plainly a number"),
        ("age,edges,inf", "not plainly a number"),
        ("since,special,01/02/2020", "not plainly a date"),
        ("since,edges,2021-01-01", "earlier line"),
        ("age,special,-1.0", "also a gap"),
        ("job,edges,1", "these are categories"),
        ("age,group,30,31", "`categorical`"),
        ("job,group,cook,NA", "is a gap"),
        ("job,group,cook,cook", "in a group already"),
        (&format!("age,edges,{}", numbers(1000)), "limit of 1000"),
        (&format!("age,special,{}", numbers(101)), "limit of 100"),
    ] {
        let options = chosen(&format!("since,edges,2020-01-01\n\n{line}\n"));
        let checked = options.and_then(|options| Encoding::check(&people, &options));
        assert_says(&checked.unwrap_err(), &["bins, line 4", cause]);
    }
    for (bytes, cause) in [
        (&b""[..], "line 1: `bins_file` takes"),
        (b"age,edges,30", "column,kind,values"),
        (
            b"column,kind,values\nm\xfcde,edges,1",
            "line 2: it is not UTF-8",
        ),
        (&vec![b'\n'; (16 << 20) + 1], "16 MiB"),
    ] {
        assert_says(&BinsFile::parse("bins", bytes).unwrap_err(), &[cause]);
    }
}

#[test]
fn evidence_is_positive_where_rows_are_safer_and_finite_where_a_class_is_absent() {
    let counts = |rows, positives| RowCounts {
        rows,
        positives: Some(positives),
    };
    let of = |rows, positives| Evidence::of(counts(rows, positives), counts(100, 20));
    // Half of the negative rows, and a quarter of the positive ones.
    let safer = of(45, 5).unwrap();
    assert!((safer.weight - 2f64.ln()).abs() < 1e-12);
    assert!((safer.information - 0.25 * 2f64.ln()).abs() < 1e-12);
    assert!((of(2, 0).unwrap().weight - 1.25f64.ln()).abs() < 1e-12);
    assert_eq!(of(0, 0), None);
}

/// What version 3 has added: groups, special codes and totals.
const STORED_3: &str = include_str!("encoding-3.json");

#[test]
fn version_3_still_loads() {
    let encoding: Encoding = serde_json::from_str(STORED_3).unwrap();
    let table = table("id,income,job\na,5,waiter\nb,-1,pilot\n");
    let expected = [
        row(&[("income", 2.5), ("job=cook | waiter", 1.0)]),
        row(&[("income", 1.5), ("income is -1", 1.0), ("job=pilot", 1.0)]),
    ];
    assert_eq!(features(&encoding, &table), expected);
    let columns = encoding.columns();
    let counts = columns[0].features[0].counts.unwrap();
    assert_eq!((counts.rows, counts.positives), (8, Some(3)));
    assert_eq!(columns[1].reference().unwrap().index, 3);
    assert_eq!(
        serde_json::to_value(&encoding).unwrap(),
        serde_json::from_str::<serde_json::Value>(STORED_3).unwrap()
    );

    for (sound, damaged, cause) in [
        ("[-1.0]", "[-1.0, -1.0]", "do not rise"),
        (r#"["cook", "waiter"]"#, "[]", "empty"),
        ("waiter", "pilot", "twice"),
    ] {
        let loaded = serde_json::from_str::<Encoding>(&STORED_3.replace(sound, damaged));
        assert_says(&loaded.unwrap_err(), &[cause]);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(18),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_file_is_refused_with_a_line_or_gives_bins_that_can_be_fed_back(
        lines in prop::collection::vec(
            prop_oneof![
                3 => "age,(edges|special)(,-?[0-9]{1,2}(\\.[0-9]|e-?[0-9])?){1,2}",
                3 => "job,group(,([a-c1=+@é;]{1,3}|\"[a,\n;]{1,3}\")){2,3}",
                2 => "since,(edges|special),20[0-9]{2}-0[1-9]-1[0-9]( 0[0-9]:30:00)?",
                1 => "(age|job|id|2|edges|group|[,;\"'\r\t 0-9é]){0,8}",
            ],
            0..5,
        ),
    ) {
        let people = table(PEOPLE);
        let options = chosen(&lines.join("\n"));
        match options.and_then(|options| Encoding::fit(&people, &[0, 1, 2], &options)) {
            Err(error) => prop_assert!(error.to_string().starts_with("bins, line "), "{error}"),
            Ok(encoding) => {
                let csv = encoding.bins_csv();
                let again = fit(&people, &chosen(csv.split_once('\n').unwrap().1).unwrap());
                prop_assert_eq!(again, encoding);
            }
        }
    }

    #[test]
    fn no_round_bin_is_empty(
        digits in prop::collection::vec(-40..400i32, 2..60),
        exponent in -300..27i32,
        bins in 2..12u32,
    ) {
        let table = column_of(digits.iter().map(|digits| format!("{}e{exponent}", digits / 7 * 7)));
        let encoding = fit(&table, &binning(Binning::Round, bins));
        let rows = features(&encoding, &table);
        prop_assert!(encoding.width() <= bins as usize);
        for name in encoding.feature_names() {
            prop_assert!(rows.iter().any(|row| row.contains_key(&name)), "{name}");
        }
    }
}
