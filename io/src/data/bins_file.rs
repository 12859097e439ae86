//! The file in which an analyst chooses bins, and in which a model lists its own.
//!
//! ```text
//! column,kind,values
//! age,edges,25,35,50
//! age,special,-1
//! job,group,cook,waiter
//! ```
//!
//! Values stay text here. Whether one is a number or a date is known only once the table has been
//! read, so each line keeps its number for the errors that come then.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::Serialize;

use super::encoding::{Encoding, FeatureKind};
use super::error::{DataError, Location};
use super::limits::MAX_BINS_FILE_BYTES;
use super::problem::{BinsProblem, DataProblem};
use super::quote::quoted;
use super::read::ragged_records;
use super::write::{csv_field, formula_safe};

const HEADER: &str = "column,kind,values";

/// Edges, special codes and groups of categories that have been chosen for some columns. The
/// default chooses none.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(transparent)]
pub struct BinsFile {
    /// A checkpoint knows the file by what it chooses, so that it may be moved during a run.
    #[serde(skip)]
    source: String,
    pub(super) lines: Vec<BinsLine>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(super) struct BinsLine {
    #[serde(skip)]
    number: u64,
    pub(super) column: String,
    pub(super) kind: LineKind,
    /// There is at least one.
    pub(super) values: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum LineKind {
    /// The upper edge of each bin but the last.
    Edges,
    /// Codes that each get a feature.
    Special,
    /// Categories that share one.
    Group,
}

impl LineKind {
    const ALL: [Self; 3] = [Self::Edges, Self::Special, Self::Group];

    fn word(self) -> &'static str {
        match self {
            Self::Edges => "edges",
            Self::Special => "special",
            Self::Group => "group",
        }
    }
}

impl BinsFile {
    /// Reads the file at `path`.
    pub fn read(path: &Path) -> Result<Self, DataError> {
        let source = path.display().to_string();
        let most = MAX_BINS_FILE_BYTES as u64 + 1;
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(most).read_to_end(&mut bytes))
            .map_err(|cause| DataProblem::Io(cause).in_source(&source))?;
        Self::parse(&source, &bytes)
    }

    /// Reads the `bytes` of such a file, which errors call `source`.
    ///
    /// ```
    /// # use caesar_io::data::{BinsFile, EncodeOptions};
    /// let mut options = EncodeOptions::default();
    /// options.bins_file = BinsFile::parse("my bins", b"column,kind,values\nage,edges,30,45")?;
    /// # Ok::<(), caesar_io::data::DataError>(())
    /// ```
    pub fn parse(source: &str, bytes: &[u8]) -> Result<Self, DataError> {
        Ok(Self {
            source: source.to_owned(),
            lines: parse_lines(bytes).map_err(|error| error.in_source(source))?,
        })
    }

    /// An error that one of its lines has caused.
    pub(super) fn blame(&self, line: &BinsLine, error: impl Into<DataError>) -> DataError {
        let error: DataError = error.into();
        error
            .in_source(&self.source)
            .at(Location::Line(line.number))
    }
}

fn parse_lines(bytes: &[u8]) -> Result<Vec<BinsLine>, DataError> {
    if bytes.len() > MAX_BINS_FILE_BYTES {
        return Err(DataProblem::Bins(BinsProblem::LongFile).into());
    }
    let at = |line, problem| DataProblem::Bins(problem).at(Location::Line(line));
    // A byte-order mark may say UTF-16 instead. What cannot be decoded becomes U+FFFD.
    let (text, _, is_malformed) = encoding_rs::UTF_8.decode(bytes);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    if is_malformed {
        let sound = text.lines().take_while(|line| !line.contains('\u{fffd}'));
        return Err(at(sound.count() as u64 + 1, BinsProblem::NotUtf8));
    }
    let separator = separator_of(&text).ok_or_else(|| at(1, BinsProblem::NoHeader(HEADER)))?;
    let records = ragged_records(&text, separator)?.into_iter().skip(1);
    let parse =
        |(number, fields)| parse_line(number, fields).map_err(|problem| at(number, problem));
    records.map(parse).collect()
}

/// The separator with which the first line is the header. A spreadsheet may have changed it.
fn separator_of(text: &str) -> Option<char> {
    let first_line = text.lines().next()?;
    [',', ';', '\t'].into_iter().find(|&separator| {
        let records = ragged_records(first_line, separator).unwrap_or_default();
        let is_header = |fields: &[String]| fields.join(",").eq_ignore_ascii_case(HEADER);
        matches!(&records[..], [(_, fields)] if fields.len() > 1 && is_header(fields))
    })
}

fn parse_line(number: u64, fields: Vec<String>) -> Result<BinsLine, BinsProblem> {
    let mut fields = fields.into_iter().map(without_formula_guard);
    let column = fields.next().unwrap_or_default();
    let word = fields.next().unwrap_or_default();
    let values: Vec<_> = fields.collect();
    let mut kinds = LineKind::ALL.into_iter();
    let kind = kinds
        .find(|kind| kind.word().eq_ignore_ascii_case(&word))
        .ok_or_else(|| BinsProblem::UnknownKind(quoted(&word)))?;
    if column.is_empty() || values.is_empty() || values.iter().any(String::is_empty) {
        return Err(BinsProblem::EmptyField);
    }
    Ok(BinsLine {
        number,
        column,
        kind,
        values,
    })
}

/// Undoes [`formula_safe`].
fn without_formula_guard(field: String) -> String {
    match field.strip_prefix('\'') {
        Some(text) if formula_safe(text) == field => text.to_owned(),
        _ => field,
    }
}

impl Encoding {
    /// The text of the [`BinsFile`] that chooses this encoding's edges, special codes and groups.
    pub fn bins_csv(&self) -> String {
        let mut csv = format!("{HEADER}\n");
        for column in self.binned_columns() {
            let mut add_line = |kind: LineKind, values: &[String]| {
                if !values.is_empty() {
                    let values: Vec<_> = values.iter().map(|value| csv_field(value)).collect();
                    let name = csv_field(column.name);
                    csv += &format!("{name},{},{}\n", kind.word(), values.join(","));
                }
            };
            let mut edges = Vec::new();
            let mut codes = Vec::new();
            for feature in &column.features {
                match feature.kind {
                    FeatureKind::Bin { up_to, .. } => edges.extend(up_to.map(|e| column.show(e))),
                    FeatureKind::Special(code) => codes.push(column.show(code)),
                    FeatureKind::Category(group @ [_, _, ..]) => add_line(LineKind::Group, group),
                    _ => {}
                }
            }
            add_line(LineKind::Edges, &edges);
            add_line(LineKind::Special, &codes);
        }
        csv
    }
}
