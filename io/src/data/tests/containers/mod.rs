//! Files that are not plain text. `fixtures/write.py` writes the fixtures.

mod gzip;
mod parquet;
mod parquet_types;
mod workbooks;

use super::*;
use crate::data::DecimalMark;

/// The bytes of a file in `fixtures`.
macro_rules! fixture {
    ($name:literal) => {
        include_bytes!(concat!("fixtures/", $name)).as_slice()
    };
}
use fixture;

/// What a file gives to training, and its times. `None` if it is refused.
fn given(
    file: &[u8],
    options: &ReadOptions,
    encode: &EncodeOptions,
) -> Option<(TrainingData, Option<Vec<f64>>)> {
    let table = read(file, options).ok()?;
    let encoding = Encoding::fit(&table, &all_rows(&table), encode).ok()?;
    let data = TrainingData {
        ids: table
            .ids()
            .map(|ids| ids.iter().map(String::from).collect()),
        labels: table.labels().map(Vec::from),
        rows: features(&encoding, &table),
    };
    Some((data, table.times().map(Vec::from)))
}

fn as_categories(columns: &[&str]) -> EncodeOptions {
    EncodeOptions {
        categorical: names(columns),
        ..EncodeOptions::default()
    }
}

#[track_caller]
fn read_with_mark(file: &[u8], decimal: Option<DecimalMark>) -> Table {
    let options = ReadOptions {
        decimal,
        ..keyed("", "")
    };
    read(file, &options).unwrap()
}

#[track_caller]
fn ids(file: &[u8], column: &str) -> Vec<String> {
    let table = read(file, &keyed(column, "")).unwrap();
    table.ids().unwrap().iter().map(String::from).collect()
}

/// The least and the greatest value of a column.
#[track_caller]
fn range(table: &Table, name: &str) -> [String; 2] {
    let mut columns = profile(table).columns.into_iter();
    let column = columns.find(|column| column.name == name).unwrap();
    column.range.unwrap().into()
}
