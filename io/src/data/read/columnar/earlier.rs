//! How earlier releases spelt some of Parquet's types.

use half::f16;
use jiff::SignedDuration;
use parquet::data_type::Int96;

use super::batch::Batch;
use super::decimal::Unscaled;
use super::meaning::{Misfit, hexadecimal};
use super::stored::Stored;
use crate::data::value::date;

/// A [`Meaning`](super::Meaning) that was spelt otherwise.
#[derive(Clone, Copy)]
pub(in crate::data::read) enum EarlierMeaning {
    /// The `f64` of exactly the stored value.
    Float,
    /// The digits over a power of ten, in floating point.
    Decimal { scale: i32 },
    /// A date and a time of day, so many ticks after 1970 began.
    Moment { tick_nanos: i64 },
    /// Each value is text if it can be.
    TextOrBytes,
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
        Stored::Int96([low, high, julian_day]) => {
            let mut stamp = Int96::new();
            stamp.set_data(low, high, julian_day);
            return Some(SignedDuration::from_millis(stamp.to_millis()));
        }
        _ => return None,
    };
    SignedDuration::try_from_nanos_i128(ticks * i128::from(tick_nanos))
}
