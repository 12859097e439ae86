//! Which features each kind of column gets.

use super::*;

fn warnings(table: &Table) -> String {
    lines(&Encoding::check(table, &EncodeOptions::default()).unwrap())
}

/// A hundred squares, with every `step`th replaced by what `word` makes of it.
fn numbers_with(step: usize, word: fn(usize) -> String) -> Table {
    let mut values = Vec::new();
    for n in 0..100 {
        let is_word = n % step == 7 % step;
        values.push(if is_word {
            word(n)
        } else {
            (n * n).to_string()
        });
    }
    column(&values.iter().map(String::as_str).collect::<Vec<_>>())
}

#[test]
fn numbers_are_standardised_on_the_fitted_rows_with_gaps_at_the_mean() {
    let table = column(&["0", "4", "NA", "", "2", "8"]);
    let encoding =
        Encoding::fit(&table, &[0, 1, 2, 3, 0, 1, 2, 3], &EncodeOptions::default()).unwrap();
    let unit = 2f32.sqrt();
    let gap = row(&[("x is missing", 1.0)]);
    let scaled = |x: f64| row(&[("x", (x / 2f64.sqrt()) as f32)]);
    assert_eq!(
        features(&encoding, &table),
        [
            row(&[("x", -unit)]),
            scaled(2.0),
            gap.clone(),
            gap,
            row(&[]),
            scaled(6.0)
        ]
    );
    assert!(Encoding::fit(&table, &[6], &EncodeOptions::default()).is_err());
}

#[test]
fn a_large_mean_does_not_swamp_a_small_spread() {
    assert_eq!(
        outcome(&column(&["1700000000001", "1700000000003"])).rows,
        [row(&[("x", -1.0)]), row(&[("x", 1.0)])]
    );
}

#[test]
fn text_is_one_hot_in_one_spelling() {
    let table = column(&[
        "café",
        "cafe\u{301}",
        "TRUE",
        "true",
        "12.0",
        "12",
        "0",
        "",
        "007",
    ]);
    let encoding = fit_default(&table);
    assert_eq!(
        encoding.feature_names(),
        ["x=0", "x=007", "x=12", "x=café", "x=true", "x is missing"]
    );
    assert!(
        features(&encoding, &table)
            .iter()
            .all(|row| row.values().eq(&[1.0]))
    );
    let options = EncodeOptions {
        min_count: 2,
        ..EncodeOptions::default()
    };
    assert_eq!(fit(&table, &options).width(), 4);
}

#[test]
fn a_stray_word_is_an_error_until_an_option_settles_it() {
    let table = numbers_with(100, |_| "oops".into());
    let message = Encoding::fit(&table, &[0, 1], &EncodeOptions::default())
        .unwrap_err()
        .to_string();
    assert_says(
        &message,
        &[
            "line 9",
            "\"x\"",
            "\"oops\"",
            "99 other",
            "`missing`",
            "`categorical`",
        ],
    );

    let numeric = EncodeOptions {
        numeric: names(&["x"]),
        ..EncodeOptions::default()
    };
    assert_eq!(fit(&table, &numeric).feature_names(), ["x", "x is missing"]);
    assert_says(
        &Encoding::check(&table, &numeric).unwrap()[0],
        &["1 row", "missing"],
    );
    let categorical = EncodeOptions {
        categorical: names(&["2"]),
        ..EncodeOptions::default()
    };
    assert_eq!(fit(&table, &categorical).width(), 100);
    let ignored = EncodeOptions {
        ignore: names(&["X", "id"]),
        ..EncodeOptions::default()
    };
    assert_eq!(fit(&table, &ignored).width(), 0);

    for table in [
        numbers_with(2, |_| "unknown".into()),
        column(&["1", "0", "1", "l"]),
        column(&["2.5", "3.5", "4,5"]),
    ] {
        assert!(Encoding::check(&table, &EncodeOptions::default()).is_err());
    }
}

#[test]
fn codes_and_scales_are_categories_with_a_warning() {
    let scale = column(&["0", "1", "2", "3+"].repeat(5));
    for table in [
        scale,
        numbers_with(4, |n| format!("V{n}")),
        numbers_with(1, |n| format!("{} kg", n / 2)),
    ] {
        assert_says(&warnings(&table), &["read as categories", "`numeric`"]);
    }
}

#[test]
fn doubtful_columns_are_warned_of() {
    let mut text = String::from("id,row,mail,five,zip,grade,y,amount\n");
    for n in 0..30 {
        let zip = 10 + n % 3;
        let grade = ["a", "A"][n % 2];
        let y = n % 2;
        let amount = n * n;
        text += &format!("{n},{n},mail{n}@x,5,0{zip},{grade},{y},{amount}\n");
    }
    let table = table(&text);
    let expected = [
        "\"row\", \"mail\": looks like an id",
        "\"five\": empty, constant",
        "\"zip\"",
        "\"A\" and \"a\"",
        "`label`",
    ];
    assert_says(&warnings(&table), &expected);
    assert!(!warnings(&table).contains("amount"));
}

#[test]
fn options_are_checked() {
    let message = |change: fn(&mut EncodeOptions)| {
        let mut options = EncodeOptions::default();
        change(&mut options);
        Encoding::check(&column(&["1", "2"]), &options).unwrap_err()
    };
    let absent = message(|options| options.ignore = names(&["z"]));
    assert_says(&absent, &["`ignore = \"z\"`", "\"x\""]);
    let contradictory = message(|options| {
        options.ignore = names(&["x"]);
        options.numeric = names(&["x"]);
    });
    assert_says(&contradictory, &["both"]);
    assert_says(&message(|options| options.bins = Some(1)), &["`bins`"]);
    assert_says(
        &message(|options| options.hashing = Some(0)),
        &["`hashing`"],
    );
}

#[test]
fn bins_hold_equal_shares() {
    let options = EncodeOptions {
        bins: Some(4),
        ..EncodeOptions::default()
    };
    let table = column(&["-2", "-1", "0", "0", "3", "4", "5", "1000", ""]);
    let encoding = fit(&table, &options);
    assert_eq!(
        encoding.feature_names(),
        [
            "x <= -1",
            "x in (-1, 0]",
            "x in (0, 4]",
            "x > 4",
            "x is missing"
        ]
    );
    assert_eq!(
        encoding.apply(&table, &all_rows(&table)).unwrap().indices(),
        [0, 0, 1, 1, 2, 2, 3, 3, 4]
    );
    assert_eq!(
        fit(&column(&["5", "9", "9", "9", "9"]), &options).feature_names(),
        ["x <= 5", "x > 5"]
    );
}

#[test]
fn hashing_bounds_the_width_and_takes_unseen_values() {
    let options = EncodeOptions {
        hashed: names(&["shop"]),
        hashing: Some(8),
        ..EncodeOptions::default()
    };
    let encoding = fit(&table("id,shop,job\na,s1,cook\nb,s2,pilot\n"), &options);
    assert_eq!(encoding.width(), 2 + 8);
    let rows = features(&encoding, &table("id,shop,job\nc,s9,cook\n"));
    assert_eq!(rows[0].len(), 2);

    let options = EncodeOptions {
        hashing: Some(1),
        ..EncodeOptions::default()
    };
    let encoding = fit(&positional("a 1:1 2:1\nb 3:1\n"), &options);
    let rows = features(&encoding, &positional("c 1:1 77:2\n"));
    assert_eq!(rows, [row(&[("hash bucket 0", 3.0)])]);
}

#[test]
fn sparse_columns_stay_as_they_are_unless_they_are_dense() {
    let table = positional("a 1:4 2:1 3:7 9:5\nb 1:4 2:1 9:5\nc 1:4 2:1 9:5\nd 9:5\ne 4:1\n");
    let encoding = Encoding::fit(&table, &[0, 1, 2, 3], &EncodeOptions::default()).unwrap();
    assert_eq!(encoding.feature_names(), ["1", "2", "3"]);
    let rows = features(&encoding, &table);
    assert_eq!(
        rows[0],
        row(&[("1", (1.0 / 3f64.sqrt()) as f32), ("2", 1.0), ("3", 7.0)])
    );
    assert_eq!(rows[3], row(&[("1", -3f64.sqrt() as f32)]));
}

#[test]
fn mostly_zero_columns_of_a_csv_file_stay_sparse() {
    let identity = |size: usize| {
        let mut text = String::from("id");
        text.extend((0..size).map(|column| format!(",x{column}")));
        for row in 0..size {
            let mut cells = vec!["0.0"; size];
            cells[row] = "1";
            text += &format!("\n{row},{}", cells.join(","));
        }
        table(&(text + "\n"))
    };
    assert_eq!(outcome(&identity(100)).rows[5], row(&[("x5", 1.0)]));
    // A narrow table's are scaled as if standardised, so that the L2 penalty is the same.
    assert_eq!(
        outcome(&identity(10)).rows[5],
        row(&[("x5", (1.0 / 0.3) as f32)])
    );
}

#[test]
fn labels_alone_give_no_features() {
    for (text, options) in [
        ("id,y\na,1\nb,0\n", keyed("id", "y")),
        ("1 1\n2 0\n", keyed("1", "2")),
    ] {
        let table = read(text, &options).unwrap();
        let matrix = fit_default(&table).apply(&table, &[1, 0]).unwrap();
        assert_eq!(matrix.shape(), (2, 0));
        assert_eq!(warnings(&table), "");
    }
}

#[test]
fn feature_names_are_unique() {
    let table = table("id,a,a,a=b\n1,b,1,2\n2,c,2,5\n");
    assert_eq!(
        fit_default(&table).feature_names(),
        ["a=b", "a=c", "a (2)", "a=b (2)"]
    );
}
