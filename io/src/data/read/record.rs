//! Rows that arrive one at a time.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::detect::detect;
use super::lines::Charset;
use super::parser::Parser;
use super::source::{Container, sniff};
use crate::data::error::{DataError, Place, Problem};
use crate::data::limits::MAX_LINE_BYTES;
use crate::data::options::{Duplicates, Format, ReadOptions};
use crate::data::table::{Builder, Keys, Origin, Shape, Table, pack, unpack};
use crate::data::value::{Cell, Notation};

/// One row of a stream. It needs neither its parser nor its file's header to be understood.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Record {
    /// The id, spelled as in [`Ids`](crate::data::Ids). Empty if no id column was named.
    pub id: String,
    /// `None` if no label column was named, or the field is blank.
    pub label: Option<bool>,
    /// Whether the operation column marks this id's row as withdrawn.
    pub deleted: bool,
    /// The line of its source.
    pub line: u64,
    /// The feature columns.
    pub cells: RecordCells,
}

/// The cells of a [`Record`], each with its column's name.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct RecordCells {
    pub(in crate::data) shape: Shape,
    pub(in crate::data) stated: Notation,
    pub(in crate::data) usual: Notation,
    gaps: Vec<String>,
    packed: Vec<u8>,
}

impl RecordCells {
    pub(in crate::data) fn iter(&self) -> impl Iterator<Item = (&str, Cell<'_>)> {
        unpack(&self.packed)
    }
}

impl fmt::Debug for RecordCells {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecordCells").field("len", &self.iter().count()).finish_non_exhaustive()
    }
}

/// Reads the lines of one source as [`Table::read`] would.
///
/// ```
/// use caesar_io::data::{ReadOptions, RowParser};
///
/// let mut options = ReadOptions::default();
/// options.id = vec!["id".into()];
/// let mut parser = RowParser::new("feed", &options, &["id,amount"])?.expect("a header is enough");
/// assert_eq!(parser.parse(1, b"id,amount")?, None);
/// assert_eq!(parser.parse(2, b"007,12.5")?.expect("a row").id, "007");
/// # Ok::<(), caesar_io::data::DataError>(())
/// ```
#[derive(Debug)]
pub struct RowParser {
    source: String,
    charset: Charset,
    stated: Notation,
    parser: Parser,
}

impl RowParser {
    /// Detects the layout from a source's first lines. One is enough, but titles above a header take more.
    ///
    /// Returns `None` while `head` holds only blank lines, comments or lines to skip.
    pub fn new(source: &str, options: &ReadOptions, head: &[impl AsRef<[u8]>]) -> Result<Option<Self>, DataError> {
        let head: Vec<_> = head.iter().map(AsRef::as_ref).collect();
        Self::detect(source, options, &head).map_err(|error| error.in_source(source))
    }

    fn detect(source: &str, options: &ReadOptions, head: &[&[u8]]) -> Result<Option<Self>, DataError> {
        let context = head.join(&b'\n');
        let container = sniff(head.first().copied().unwrap_or_default())?;
        let mut charset = Charset::new(container, options)?;
        match (container, charset.wide(), options.format) {
            (Container::Gzip, ..) => return Err(Problem::NotStreamable("gzipped").into()),
            (Container::Parquet, ..) | (.., Some(Format::Parquet)) => {
                return Err(Problem::NotStreamable("Parquet").into());
            }
            (_, Some(wide), _) => return Err(Problem::NotStreamable(wide.name()).into()),
            _ => {}
        }
        // A line that cannot be decoded gets its error when it is parsed.
        let decoded = |line: &&[u8]| decode(&mut charset, line, &context).unwrap_or_default().into_owned();
        let Some(layout) = detect(&(1..).zip(head.iter().map(decoded)).collect::<Vec<_>>(), options)? else {
            return Ok(None);
        };
        let parser = Parser::new(layout, options)?;
        Ok(Some(Self { source: source.into(), charset, stated: Notation::stated(options), parser }))
    }

    /// What was guessed or skipped so far.
    pub fn warnings(&self) -> Vec<String> {
        self.parser.layout.warnings.iter().cloned().chain(self.charset.warning()).collect()
    }

    /// Parses line `number`, counted from 1, with or without its line end. The first lines must be passed again.
    ///
    /// Returns `None` for a line that is no row. An error leaves the parser ready for the next line.
    pub fn parse(&mut self, number: u64, line: &[u8]) -> Result<Option<Record>, DataError> {
        self.record(number, line).map_err(|error| error.at(Place::Line(number)).in_source(&self.source))
    }

    fn record(&mut self, number: u64, line: &[u8]) -> Result<Option<Record>, DataError> {
        let text = decode(&mut self.charset, line, line)?;
        let mut packed = Vec::new();
        let put = |_, name: &str, cell: Cell<'_>| {
            pack(&mut packed, name, cell);
            Ok(())
        };
        let row = self.parser.parse(number, &text, put)?;
        self.parser.close()?;
        let Keys { id, label, deleted, .. } = &self.parser.roles.keys;
        let (shape, usual) = (self.parser.shape, self.parser.usual_notation());
        let cells = RecordCells { shape, stated: self.stated, usual, gaps: self.parser.roles.gaps.clone(), packed };
        Ok(row.map(|line| Record { id: id.clone(), label: *label, deleted: *deleted, line, cells }))
    }
}

fn decode<'a>(charset: &mut Charset, line: &'a [u8], context: &[u8]) -> Result<std::borrow::Cow<'a, str>, Problem> {
    let line = line.strip_suffix(b"\n").unwrap_or(line);
    let line = line.strip_suffix(b"\r").unwrap_or(line);
    if line.len() > MAX_LINE_BYTES { Err(Problem::LongLine) } else { charset.decode(line, context) }
}

impl Table {
    /// A table of the records' cells alone, without ids or labels, on which an encoding can be fitted.
    pub fn from_records<'a>(source: &str, records: impl IntoIterator<Item = &'a Record>) -> Result<Self, DataError> {
        let mut records = records.into_iter().peekable();
        let first = &records.peek().ok_or_else(|| Problem::NoRows.in_source(source))?.cells;
        let (shape, stated, usual) = (first.shape, first.stated, first.usual);
        let origin = Origin {
            source: source.into(),
            format: "stream".into(),
            shape,
            has_lines: true,
            gaps: first.gaps.clone(),
            partial: true,
            ..Origin::default()
        };
        let mut builder = Builder::new(origin, []);
        for record in records {
            let located = |error: DataError| error.at(Place::Line(record.line)).in_source(source);
            let pushed = record.cells.iter().try_for_each(|(name, cell)| builder.push(None, name, cell));
            pushed
                .map_err(DataError::from)
                .and_then(|()| builder.end_row(record.line, &Keys::default()))
                .map_err(located)?;
        }
        builder.finish(Duplicates::Refuse, stated, usual)
    }
}
