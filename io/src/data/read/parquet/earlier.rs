//! A Parquet file as earlier releases read it, for the checkpoints and models that they made of one.
//!
//! They spelt dates, times, decimals and short floats otherwise than the same table's CSV does. A
//! checkpoint knows its table by a digest of those spellings, and a model by their hashes.

use std::fs;
use std::path::{Path, PathBuf};

use half::f16;
use jiff::SignedDuration;
use parquet::schema::types::ColumnDescriptor;

use super::batch::Batch;
use super::decimal::Unscaled;
use super::meaning::{Meaning, Misfit, hexadecimal};
use super::stored::Stored;
use super::{Spellings, read_with};
use crate::data::options::ReadOptions;
use crate::data::read::moment::DAY_NANOS;
use crate::data::table::Table;
use crate::data::value::date;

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

/// A [`Meaning`] that was spelt otherwise.
#[derive(Clone, Copy)]
pub(super) enum EarlierMeaning {
    /// The `f64` of exactly the stored value.
    Float,
    /// The digits over a power of ten, in floating point.
    Decimal { scale: i32 },
    /// A date and a time of day, so many ticks after 1970 began.
    Moment { tick_nanos: i64 },
    /// Each value is text if it can be.
    TextOrBytes,
}

pub(super) fn meaning(column: &ColumnDescriptor) -> Meaning {
    let earlier = match Meaning::declared(column) {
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

impl EarlierMeaning {
    pub(super) fn push(self, value: Stored<'_>, batch: &mut Batch) -> Result<(), Misfit> {
        match (self, value) {
            (Self::Float, Stored::Float(value)) => batch.push_number(value.into()),
            (Self::Float, Stored::Bytes(&[low, high])) => {
                batch.push_number(f16::from_le_bytes([low, high]).to_f64());
            }
            (Self::Decimal { scale }, _) => match Unscaled::of(value).ok_or(Misfit)? {
                Unscaled::Narrow(digits) if scale == 0 => batch.push_integer(digits),
                Unscaled::Narrow(digits) => batch.push_number(digits as f64 / 10f64.powi(scale)),
                wide => batch.push_spelt(|text| wide.spell(scale.unsigned_abs() as usize, text)),
            },
            (Self::Moment { tick_nanos }, _) => {
                let elapsed = elapsed(value, tick_nanos).ok_or(Misfit)?;
                match date::after_epoch(elapsed) {
                    Some(moment) => batch.push_text(&moment.to_string()),
                    None => batch.push_gap(),
                }
            }
            (Self::TextOrBytes, Stored::Bytes(bytes)) => match value.as_text() {
                Some(text) => batch.push_text(text.trim()),
                None => batch.push_text(&hexadecimal(bytes)),
            },
            _ => return Err(Misfit),
        }
        Ok(())
    }
}

fn elapsed(value: Stored<'_>, tick_nanos: i64) -> Option<SignedDuration> {
    let ticks = match value {
        Stored::Int32(ticks) => i128::from(ticks),
        Stored::Int64(ticks) => i128::from(ticks),
        Stored::Int96(stamp) => return Some(SignedDuration::from_millis(stamp.to_millis())),
        _ => return None,
    };
    SignedDuration::try_from_nanos_i128(ticks * i128::from(tick_nanos))
}
