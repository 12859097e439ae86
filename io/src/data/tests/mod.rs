mod columns;
mod formats;
mod keys;
mod properties;
mod refusals;
mod scoring;
mod streams;
mod values;

use std::collections::BTreeMap;

use super::{DataError, EncodeOptions, Encoding, ReadOptions, Table};
use crate::diagnostic::Diagnostic;

/// Options for an id column and a label column; an empty name is none.
fn keyed(id: &str, label: &str) -> ReadOptions {
    let id = id
        .split(',')
        .filter(|name| !name.is_empty())
        .map(String::from)
        .collect();
    ReadOptions {
        id,
        label: (!label.is_empty()).then(|| label.into()),
        ..ReadOptions::default()
    }
}

fn names(names: &[&str]) -> Vec<String> {
    names.iter().map(ToString::to_string).collect()
}

fn read(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Table, DataError> {
    Table::from_reader("f", bytes.as_ref(), options)
}

/// A table whose column `id` is its id.
#[track_caller]
fn table(text: &str) -> Table {
    read(text, &keyed("id", "")).unwrap()
}

/// A table of one feature column, `x`.
#[track_caller]
fn column(values: &[&str]) -> Table {
    let rows = values
        .iter()
        .enumerate()
        .map(|(row, value)| format!("{row}\t{value}\n"));
    table(&format!("id\tx\n{}", rows.collect::<String>()))
}

fn all_rows(table: &Table) -> Vec<u32> {
    (0..table.rows() as u32).collect()
}

#[track_caller]
fn fit(table: &Table, options: &EncodeOptions) -> Encoding {
    Encoding::fit(table, &all_rows(table), options).unwrap()
}

type Row = BTreeMap<String, f32>;

fn row(entries: &[(&str, f32)]) -> Row {
    entries
        .iter()
        .map(|&(name, value)| (name.into(), value))
        .collect()
}

/// Each row's non-zero features, by name.
#[track_caller]
fn features(encoding: &Encoding, table: &Table) -> Vec<Row> {
    let matrix = encoding.apply(table, &all_rows(table)).unwrap();
    let names = encoding.feature_names();
    matrix
        .outer_iterator()
        .map(|row| {
            row.iter()
                .map(|(index, &x)| (names[index].clone(), x))
                .collect()
        })
        .collect()
}

/// All that a table gives to training with default options.
#[track_caller]
fn outcome(table: &Table) -> (Option<Vec<String>>, Option<Vec<bool>>, Vec<Row>) {
    let ids = table
        .ids()
        .map(|ids| ids.iter().map(String::from).collect());
    (
        ids,
        table.labels().map(Vec::from),
        features(&fit(table, &EncodeOptions::default()), table),
    )
}

/// The warnings, one to a line.
fn lines(warnings: &[Diagnostic]) -> String {
    let lines: Vec<_> = warnings.iter().map(Diagnostic::to_string).collect();
    lines.join("\n")
}

/// The message with which reading or checking fails.
#[track_caller]
fn refusal(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> String {
    read(bytes, options)
        .and_then(|table| Encoding::check(&table, &EncodeOptions::default()))
        .unwrap_err()
        .to_string()
}

#[track_caller]
fn assert_says(message: &(impl ToString + ?Sized), parts: &[&str]) {
    let message = message.to_string();
    assert!(
        parts.iter().all(|part| message.contains(part)),
        "wanted {parts:?} in: {message}"
    );
}
