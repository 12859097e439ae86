//! Which features each kind of column gets.

use super::*;

fn warnings(table: &Table) -> String {
    lines(&Encoding::check(table, &EncodeOptions::default()).unwrap())
}

/// A hundred squares, with every `step`th replaced by what `word` makes of it.
fn numbers_with(step: usize, word: fn(usize) -> String) -> Table {
    let values: Vec<_> = (0..100)
        .map(|n| {
            if n % step == 7 % step {
                word(n)
            } else {
                (n * n).to_string()
            }
        })
        .collect();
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
        outcome(&column(&["1700000000001", "1700000000003"])).2,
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
    let encoding = fit(&table, &EncodeOptions::default());
    assert_eq!(
        encoding.feature_names(),
        ["x=0", "x=007", "x=12", "x=café", "x=true", "x is missing"]
    );
    assert!(
        features(&encoding, &table)
            .iter()
            .all(|row| row.values().eq(&[1.0]))
    );
    assert_eq!(
        fit(
            &table,
            &EncodeOptions {
                min_count: 2,
                ..EncodeOptions::default()
            }
        )
        .width(),
        4
    );
}

#[test]
fn a_stray_word_is_an_error_until_a_flag_settles_it() {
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
    assert_eq!(
        fit(
            &table,
            &EncodeOptions {
                categorical: names(&["2"]),
                ..EncodeOptions::default()
            }
        )
        .width(),
        100
    );
    assert_eq!(
        fit(
            &table,
            &EncodeOptions {
                ignore: names(&["X", "id"]),
                ..EncodeOptions::default()
            }
        )
        .width(),
        0
    );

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
    let rows = (0..30).map(|n| {
        format!(
            "{n},{n},mail{n}@x,5,0{},{},{},{}\n",
            10 + n % 3,
            ["a", "A"][n % 2],
            n % 2,
            n * n
        )
    });
    let table = table(&format!(
        "id,row,mail,five,zip,grade,y,amount\n{}",
        rows.collect::<String>()
    ));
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
fn flags_are_checked() {
    let message = |options| {
        Encoding::check(&column(&["1", "2"]), &options)
            .unwrap_err()
            .to_string()
    };
    let default = EncodeOptions::default;
    assert_says(
        &message(EncodeOptions {
            ignore: names(&["z"]),
            ..default()
        }),
        &["`ignore = \"z\"`", "\"x\""],
    );
    assert_says(
        &message(EncodeOptions {
            ignore: names(&["x"]),
            numeric: names(&["x"]),
            ..default()
        }),
        &["both"],
    );
    assert_says(
        &message(EncodeOptions {
            bins: Some(1),
            ..default()
        }),
        &["`bins`"],
    );
    assert_says(
        &message(EncodeOptions {
            hashing: Some(0),
            ..default()
        }),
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
    let trained = table("id,shop,job\na,s1,cook\nb,s2,pilot\n");
    let encoding = fit(
        &trained,
        &EncodeOptions {
            hashed: names(&["shop"]),
            hashing: Some(8),
            ..Default::default()
        },
    );
    assert_eq!(encoding.width(), 2 + 8);
    assert_eq!(
        features(&encoding, &table("id,shop,job\nc,s9,cook\n"))[0].len(),
        2
    );

    let sparse = read("a 1:1 2:1\nb 3:1\n", &keyed("1", "")).unwrap();
    let encoding = fit(
        &sparse,
        &EncodeOptions {
            hashing: Some(1),
            ..EncodeOptions::default()
        },
    );
    assert_eq!(
        features(&encoding, &read("c 1:1 77:2\n", &keyed("1", "")).unwrap()),
        [row(&[("hash bucket 0", 3.0)])]
    );
}

#[test]
fn sparse_columns_stay_as_they_are_unless_they_are_dense() {
    let table = read(
        "a 1:4 2:1 3:7 9:5\nb 1:4 2:1 9:5\nc 1:4 2:1 9:5\nd 9:5\ne 4:1\n",
        &keyed("1", ""),
    )
    .unwrap();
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
        let line = |at| {
            (0..size)
                .map(|column| if column == at { ",1" } else { ",0.0" })
                .collect::<String>()
        };
        let header: String = (0..size).map(|column| format!(",x{column}")).collect();
        table(&format!(
            "id{header}\n{}",
            (0..size)
                .map(|at| format!("{at}{}\n", line(at)))
                .collect::<String>()
        ))
    };
    assert_eq!(outcome(&identity(100)).2[5], row(&[("x5", 1.0)]));
    // A narrow table's are scaled as if standardised, so that the L2 penalty is the same.
    assert_eq!(
        outcome(&identity(10)).2[5],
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
        assert_eq!(
            fit(&table, &EncodeOptions::default())
                .apply(&table, &[1, 0])
                .unwrap()
                .shape(),
            (2, 0)
        );
        assert_eq!(warnings(&table), "");
    }
}

#[test]
fn feature_names_are_unique() {
    let table = table("id,a,a,a=b\n1,b,1,2\n2,c,2,5\n");
    assert_eq!(
        fit(&table, &EncodeOptions::default()).feature_names(),
        ["a=b", "a=c", "a (2)", "a=b (2)"]
    );
}
