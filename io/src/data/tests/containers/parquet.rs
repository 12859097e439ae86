//! Parquet files as other programs write them, and as they get damaged.

use super::*;

#[test]
fn each_library_s_parquet_gives_what_its_own_csv_gives() {
    for (parquet, csv) in [
        (fixture!("pandas.parquet"), fixture!("pandas.csv")),
        (fixture!("polars.parquet"), fixture!("polars.csv")),
        (fixture!("duckdb.parquet"), fixture!("duckdb.csv")),
    ] {
        let header = str::from_utf8(csv).unwrap().lines().next().unwrap();
        let columns: Vec<_> = header.split(',').collect();
        for encode in [EncodeOptions::default(), as_categories(&columns)] {
            let expected = given(csv, &keyed("", ""), &encode).unwrap();
            assert_eq!(given(parquet, &keyed("", ""), &encode), Some(expected));
        }
        for column in columns {
            if !["flag", "nothing"].contains(&column) {
                assert_eq!(ids(parquet, column), ids(csv, column));
            }
        }
    }
}

#[test]
fn a_range_index_that_no_longer_fits_is_no_column() {
    let message = refusal(fixture!("pyarrow-sliced.parquet"), &keyed("key", ""));
    assert_says(&message, &["\"key\"", "\"tiny\""]);
}

#[test]
fn any_spelling_of_a_moment_declares_it_a_gap() {
    for word in [
        "9999-12-31",
        "9999-12-31 00:00:00.000",
        "9999-12-31T00:00:00",
    ] {
        let options = ReadOptions {
            missing: names(&[word]),
            ..keyed("key", "")
        };
        let table = read(fixture!("pandas.parquet"), &options).unwrap();
        assert_eq!(range(&table, "day"), ["1900-01-01", "2024-02-29"]);
        assert_eq!(range(&table, "midnight"), ["1900-01-01", "2024-02-29"]);
        assert_eq!(range(&table, "moment")[1], "9999-12-31T10:30:00");
    }
}

#[test]
fn joined_files_are_refused() {
    let small = fixture!("pyarrow-checksums.parquet");
    let large = fixture!("duckdb.parquet");
    for parts in [
        [small, small, b""],
        [small, large, b""],
        [large, small, small],
        [small, b"\n", small],
        [&small[..small.len() / 2], small, b""],
    ] {
        let message = refusal(parts.concat(), &keyed("", ""));
        assert_says(&message, &["several Parquet files", "folder"]);
    }
}

#[test]
fn a_changed_value_fails_its_checksum() {
    let mut file = fixture!("pyarrow-checksums.parquet").to_vec();
    assert_eq!(ids(&file, "x"), ["1111.5", "2222.5"]);
    let at = memchr::memmem::find(&file, &1111.5f64.to_le_bytes()).unwrap();
    file[at + 5] ^= 1;
    assert_says(&refusal(file, &keyed("", "")), &["\"x\"", "checksum"]);
}

/// The first release took the categories of this file for those of the text below.
#[test]
fn a_model_that_knows_categories_by_their_earlier_spellings_still_finds_them() {
    let as_they_were = "single,price,day,moment\n\
        0.10000000149011612,1.5,2024-02-29T00:00:00,2024-01-31T00:00:00\n\
        -2.700000047683716,-0.05,1900-01-01T00:00:00,1969-12-31T23:59:59\n\
        1234.5670166015625,17,9999-12-31T00:00:00,9999-12-31T10:30:00\n";
    let trained = read(as_they_were, &keyed("", "")).unwrap();
    let encoding = fit(
        &trained,
        &as_categories(&["single", "price", "day", "moment"]),
    );
    let scored = read(fixture!("duckdb.parquet"), &keyed("", "")).unwrap();
    assert_eq!(features(&encoding, &scored), features(&encoding, &trained));
}
