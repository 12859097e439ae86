//! A Parquet file as earlier releases read it, for the checkpoints and models that they made of one.
//!
//! They spelt dates, times, decimals and short floats otherwise than the same table's CSV does. A
//! checkpoint knows its table by a digest of those spellings, and a model by their hashes.

use std::fs;
use std::path::{Path, PathBuf};

use parquet::schema::types::ColumnDescriptor;

use super::schema::declared_meaning;
use super::{Spellings, read_with};
use crate::data::options::ReadOptions;
use crate::data::read::columnar::{EarlierMeaning, Meaning};
use crate::data::read::moment::DAY_NANOS;
use crate::data::table::Table;

/// The one Parquet file that a table was read from. Few runs need it again, so its bytes are not
/// kept.
#[derive(Clone, Debug)]
pub struct ParquetSource {
    path: PathBuf,
    options: ReadOptions,
}

impl ParquetSource {
    pub(in crate::data::read) fn new(path: &Path, options: &ReadOptions) -> Self {
        Self {
            path: path.into(),
            options: options.clone(),
        }
    }

    /// It is `None` for any other format, for a folder and for a pipe.
    pub fn of(table: &Table) -> Option<&Self> {
        table.origin.parquet_source.as_deref()
    }

    /// The table that earlier releases made of this file. It is `None` unless the file still holds
    /// `table`, since either may have been changed.
    pub fn as_earlier_read(&self, table: &Table) -> Option<Table> {
        let file = fs::read(&self.path).ok()?;
        let read = |file, spellings| {
            let draft = read_with(&table.origin.source, file, &self.options, spellings).ok()?;
            draft.finish(&self.options).ok()
        };
        if read(file.clone(), Spellings::AsCsv)?.digest() != table.digest() {
            return None;
        }
        read(file, Spellings::Earlier)
    }
}

pub(super) fn meaning(column: &ColumnDescriptor) -> Meaning {
    let earlier = match declared_meaning(column) {
        Meaning::Float(bits) if bits < f64::MANTISSA_DIGITS => EarlierMeaning::Float,
        Meaning::Decimal { .. } => EarlierMeaning::Decimal {
            scale: column.type_scale(),
        },
        Meaning::Date => EarlierMeaning::Moment {
            tick_nanos: DAY_NANOS,
        },
        Meaning::Timestamp { tick_nanos, .. } => EarlierMeaning::Moment { tick_nanos },
        Meaning::Text | Meaning::MostlyText => EarlierMeaning::TextOrBytes,
        // A time of day was its number of ticks.
        Meaning::Time { .. } => return Meaning::Plain,
        unchanged => return unchanged,
    };
    Meaning::Earlier(earlier)
}
