//! From bytes to rows. Files and streams share one [`reader`], so they cannot read a text
//! differently.
//!
//! A [`folder`] is read a [`file`](mod@file) at a time, and [`sniff`] tells each one's format. For text,
//! [`lines`] cuts the bytes into lines and [`charset`] decodes them. [`detect`] works out the layout
//! from the [`head`]. The [`parser`] then splits each line into [`fields`] or [`pairs`], of which the
//! [`sieve`] passes those that are rows and not totals or notes, and [`roles`] takes the id and the
//! label. [`text`] collects the rows of a whole file, and [`record`] hands out those of a stream.
//!
//! [`workbook`] gives its values as a CSV file would spell them, and so do [`parquet`] and [`frame`],
//! whose values are [`columnar`]. Every reader ends with a [`draft`], which becomes the table.

mod arff;
mod charset;
mod columnar;
mod detect;
mod draft;
mod escapes;
mod fields;
mod file;
mod folder;
pub mod frame;
mod gaps;
mod guard;
mod gzip;
mod head;
mod label;
mod legacy;
mod lines;
mod moment;
mod pairs;
mod parquet;
mod parser;
mod progress;
mod ragged;
mod reader;
mod record;
mod remarks;
mod requested;
mod roles;
mod sieve;
mod sniff;
mod stamp;
mod text;
mod typed;
mod wording;
mod workbook;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

pub use guard::panic_is_handled;
pub(crate) use gzip::GzipMembers;
pub(crate) use lines::{CodeUnit, InputState, LOOKBEHIND_BYTES, LineBoundary, LineBuffer};
pub use parquet::ParquetSource;
use progress::ProgressReader;
pub(super) use ragged::ragged_records;
pub(crate) use record::RecordReader;
pub use record::{Record, RecordCells};
pub use stamp::SourceStamp;

use super::error::DataError;
use super::options::ReadOptions;
use super::problem::DataProblem;
use super::table::Table;

impl Table {
    /// Reads a file or a folder of parts, or standard input if `path` is `-`.
    ///
    /// `progress` hears the number of bytes read so far, and the file's size where it has one.
    pub fn read(
        path: &Path,
        options: &ReadOptions,
        progress: &mut dyn FnMut(u64, Option<u64>),
    ) -> Result<Self, DataError> {
        if path == Path::new("-") {
            let bytes = ProgressReader::new(io::stdin().lock(), None, progress);
            return Self::from_reader("standard input", bytes, options);
        }
        let source = path.display().to_string();
        if path.is_dir() {
            return folder::read(path, options, progress).map_err(|error| error.in_source(&source));
        }
        let file = File::open(path).map_err(|error| DataProblem::Io(error).in_source(&source))?;
        let size = match file.metadata() {
            Ok(metadata) if metadata.is_file() => Some(metadata.len()),
            _ => None,
        };
        let mut table =
            Self::from_reader(&source, ProgressReader::new(file, size, progress), options)?;
        if table.origin.is_parquet && size.is_some() {
            table.origin.parquet_source = Some(Arc::new(ParquetSource::new(path, options)));
        }
        Ok(table)
    }

    /// Reads a file's bytes from anywhere. `source` names them in messages.
    pub fn from_reader(
        source: &str,
        bytes: impl Read,
        options: &ReadOptions,
    ) -> Result<Self, DataError> {
        file::read(source, Box::new(bytes), options)
            .and_then(|draft| draft.finish(options))
            .map_err(|error| error.in_source(source))
    }
}
