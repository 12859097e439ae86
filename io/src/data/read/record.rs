//! Rows that arrive one at a time.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::lines::LineBuffer;
use super::reader::TextReader;
use crate::data::error::{DataError, Location};
use crate::data::options::{Duplicates, IdFolding, ReadOptions};
use crate::data::problem::DataProblem;
use crate::data::table::{
    RowKeys, Table, TableBuilder, TableOrigin, TableShape, folded_id, pack, unpack,
};
use crate::data::value::{Cell, Notation};
use crate::diagnostic::Diagnostic;

/// One row of a stream. It needs neither its parser nor its file's header to be understood.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Record {
    /// The id, spelled as in [`Ids`](crate::data::Ids) and then folded. Empty if no id column was
    /// named.
    pub id: String,
    /// `None` if no label column was named, or the field is blank or of neither class.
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
    pub(in crate::data) shape: TableShape,
    /// The notation that the user gave.
    pub(in crate::data) stated: Notation,
    /// The one that the file's separator suggests.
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
        f.debug_struct("RecordCells")
            .field("len", &self.iter().count())
            .finish_non_exhaustive()
    }
}

/// Gives the rows of one text as records.
pub(crate) struct RecordReader {
    source: String,
    stated: Notation,
    folding: IdFolding,
    reader: TextReader,
    /// Whether a row has been left out since the warnings were last taken.
    has_left_out: bool,
}

impl RecordReader {
    /// As [`TextReader::detect`]. `source` names the text in messages.
    pub(crate) fn detect(
        source: &str,
        text: &mut LineBuffer,
        options: &ReadOptions,
        inherited: &[String],
    ) -> Result<Option<Self>, DataError> {
        let reader = TextReader::detect(text, options, inherited)
            .map_err(|error| error.in_source(source))?;
        Ok(reader.map(|reader| Self {
            source: source.into(),
            stated: Notation::stated(options),
            folding: options.fold_ids,
            reader,
            has_left_out: false,
        }))
    }

    /// As [`TextReader::next`], but for rows that are to be left out for lack of an id.
    pub(crate) fn next(&mut self, text: &mut LineBuffer) -> Result<Option<Record>, DataError> {
        loop {
            match self.next_row(text)? {
                Some(_) if self.reader.parser.roles.lacks_id() => self.has_left_out = true,
                record => return Ok(record),
            }
        }
    }

    fn next_row(&mut self, text: &mut LineBuffer) -> Result<Option<Record>, DataError> {
        let mut packed = Vec::new();
        let sink = |_, name: &str, cell: Cell<'_>| {
            pack(&mut packed, name, cell);
            Ok(())
        };
        let row = self
            .reader
            .next(text, sink)
            .map_err(|error| error.in_source(&self.source))?;
        let Some(line) = row else { return Ok(None) };
        let parser = &self.reader.parser;
        let RowKeys {
            id, label, deleted, ..
        } = &parser.roles.keys;
        let cells = RecordCells {
            shape: parser.shape,
            stated: self.stated,
            usual: parser.usual_notation(),
            gaps: parser.roles.gaps.common.clone(),
            packed,
        };
        Ok(Some(Record {
            id: folded_id(id, self.folding).into_owned(),
            label: label.class(),
            deleted: *deleted,
            line,
            cells,
        }))
    }

    /// The lines above the first row, if they include a header.
    pub(crate) fn header(&self) -> &[String] {
        &self.reader.header
    }

    /// The id columns, as [`IdSource::columns`](crate::data::IdSource::columns) gives them.
    pub(crate) fn id_columns(&self) -> Vec<String> {
        self.reader.parser.roles.id_references()
    }

    /// What was guessed or skipped since the last call.
    pub(crate) fn take_warnings(&mut self) -> Vec<Diagnostic> {
        let mut warnings = self.reader.take_warnings();
        if std::mem::take(&mut self.has_left_out) {
            warnings.push(Diagnostic::new("rows without an id are left out"));
        }
        warnings
    }
}

impl Table {
    /// A table of the records' cells alone, without ids or labels, on which an encoding can be
    /// fitted.
    pub fn from_records<'a>(
        source: &str,
        records: impl IntoIterator<Item = &'a Record>,
    ) -> Result<Self, DataError> {
        let mut records = records.into_iter().peekable();
        let Some(&Record { cells: first, .. }) = records.peek() else {
            return Err(DataProblem::NoRows.in_source(source));
        };
        let origin = TableOrigin {
            source: source.into(),
            format: "stream".into(),
            shape: first.shape,
            has_lines: true,
            gaps: first.gaps.clone(),
            partial: true,
            ..TableOrigin::default()
        };
        let mut builder = TableBuilder::new(origin, []);
        for record in records {
            add_record(&mut builder, record)
                .map_err(|error| error.at(Location::Line(record.line)).in_source(source))?;
        }
        builder.finish(Duplicates::Refuse, first.stated, first.usual)
    }
}

fn add_record(builder: &mut TableBuilder, record: &Record) -> Result<(), DataError> {
    for (name, cell) in record.cells.iter() {
        builder.push(None, name, cell)?;
    }
    builder.end_row(record.line, &RowKeys::default())
}
