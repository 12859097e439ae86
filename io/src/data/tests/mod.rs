mod batches;
mod bins;
mod cells;
mod columns;
mod containers;
mod described;
mod dialects;
mod digests;
mod drift;
mod folders;
mod formats;
mod hazards;
mod incomplete;
mod keys;
mod matching;
mod mending;
mod properties;
mod refusals;
mod scoring;
mod streams;
mod values;

use std::collections::BTreeMap;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::{DataError, EncodeOptions, Encoding, Profile, ReadOptions, Table};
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

/// A table whose first field is its id.
#[track_caller]
fn positional(text: &str) -> Table {
    read(text, &keyed("1", "")).unwrap()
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

#[track_caller]
fn fit_default(table: &Table) -> Encoding {
    Encoding::fit(table, &all_rows(table), &EncodeOptions::default()).unwrap()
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
    let mut rows = Vec::new();
    for row in matrix.outer_iterator() {
        let named = row.iter().map(|(index, &x)| (names[index].clone(), x));
        rows.push(named.collect());
    }
    rows
}

/// All that a table gives to training with default options.
#[derive(Debug, PartialEq)]
struct TrainingData {
    ids: Option<Vec<String>>,
    labels: Option<Vec<bool>>,
    rows: Vec<Row>,
}

#[track_caller]
fn outcome(table: &Table) -> TrainingData {
    TrainingData {
        ids: table
            .ids()
            .map(|ids| ids.iter().map(String::from).collect()),
        labels: table.labels().map(Vec::from),
        rows: features(&fit_default(table), table),
    }
}

#[track_caller]
fn profile(table: &Table) -> Profile {
    Profile::of(table, &EncodeOptions::default(), &Diagnostic::to_string).unwrap()
}

/// The encoding after it has been stored and loaded.
#[track_caller]
fn reloaded(encoding: &Encoding) -> Encoding {
    let json = serde_json::to_string(encoding).unwrap();
    serde_json::from_str(&json).unwrap()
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

/// A standard normal value, by Box and Muller's transform.
fn normal(rng: &mut StdRng) -> f64 {
    let radius = (-2.0 * (1.0 - rng.random::<f64>()).ln()).sqrt();
    radius * (std::f64::consts::TAU * rng.random::<f64>()).cos()
}

/// A table of one feature column, `x`, with so many `rows` that `draw` makes from their numbers.
fn drawn<T: ToString>(
    rows: usize,
    seed: u64,
    mut draw: impl FnMut(usize, &mut StdRng) -> T,
) -> Table {
    let mut rng = StdRng::seed_from_u64(seed);
    let values: Vec<_> = (0..rows)
        .map(|row| draw(row, &mut rng).to_string())
        .collect();
    column(&values.iter().map(String::as_str).collect::<Vec<_>>())
}
