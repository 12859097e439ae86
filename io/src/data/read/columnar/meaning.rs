//! What a column's stored values stand for, and so what a CSV file would have in their place.
//!
//! The writers of CSV agree on most types. Where they do not, dates and times follow pandas, and
//! 16-bit floats follow Polars and DuckDB. Three spellings depend on the whole column, so that its
//! values are spelt alike: those of timestamps, of decimals and of bytes.

use half::f16;
use jiff::SignedDuration;

use super::batch::Batch;
use super::decimal::{self, Unscaled};
use super::earlier::EarlierMeaning;
use super::stored::{Stored, Visitor};
use crate::data::problem::ContainerProblem;
use crate::data::read::moment::{self, Moment, Precision};
use crate::data::value::Decimal;

/// The Julian day on which 1970 began.
const JULIAN_EPOCH: i64 = 2_440_588;

#[derive(Clone, Copy)]
pub(in crate::data::read) enum Meaning {
    /// A boolean or a signed integer, as it is stored.
    Plain,
    Unsigned,
    /// With a mantissa of so many bits.
    Float(u32),
    Decimal {
        scale: usize,
        form: DecimalForm,
    },
    Date,
    Time {
        tick_nanos: i64,
    },
    Timestamp {
        tick_nanos: i64,
        is_utc: bool,
        precision: Precision,
    },
    /// Declared to be UTF-8.
    Text,
    /// Bytes of which most values are text. Some writers declare no column to be.
    MostlyText,
    /// A UUID, a hash or the like.
    Opaque,
    /// Booleans, signed integers, 64-bit floats and text, in any mixture.
    Mixed,
    Earlier(EarlierMeaning),
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::data::read) enum DecimalForm {
    /// Text with all its places.
    Spelt,
    /// No value has a fraction. Oracle's whole numbers come as `DECIMAL(38, 10)`, for example.
    Whole,
    /// The nearest `f64`.
    Number,
}

/// Hands every value of a column to a visitor.
pub(in crate::data::read) type Scan<'a> = &'a dyn Fn(Visitor<'_>) -> Result<(), ContainerProblem>;

/// A stored value that its column's type does not allow.
pub(super) struct Misfit;

impl Meaning {
    /// Completes a column's declared meaning with what depends on all its values.
    pub(in crate::data::read) fn settled(self, scan: Scan<'_>) -> Result<Self, ContainerProblem> {
        let meaning = match self {
            Self::Decimal { scale, .. } if scale > decimal::MAX_DIGITS => {
                let cause = format!("a decimal has {scale} places");
                return Err(ContainerProblem::Parquet(cause));
            }
            Self::Decimal { scale, .. } if scale == 0 || are_whole(scan, scale)? => {
                let form = DecimalForm::Whole;
                Self::Decimal { scale, form }
            }
            Self::Timestamp {
                tick_nanos,
                is_utc,
                precision,
            } => Self::Timestamp {
                tick_nanos,
                is_utc,
                precision: precision.max(finest_precision(scan, tick_nanos)?),
            },
            Self::MostlyText if !are_mostly_text(scan)? => Self::Opaque,
            declared => declared,
        };
        Ok(meaning)
    }

    pub(in crate::data::read) fn decimal(scale: usize) -> Self {
        let form = DecimalForm::Spelt;
        Self::Decimal { scale, form }
    }

    pub(in crate::data::read) fn timestamp(tick_nanos: i64, is_utc: bool) -> Self {
        Self::Timestamp {
            tick_nanos,
            is_utc,
            // An offset needs a time of day to follow.
            precision: if is_utc {
                Precision::Second
            } else {
                Precision::Day
            },
        }
    }

    pub(super) fn is_text(self) -> bool {
        matches!(self, Self::Text | Self::MostlyText | Self::Mixed)
    }

    /// The bits of the mantissa, if the column may have floating-point numbers.
    pub(super) fn mantissa_bits(self) -> Option<u32> {
        match self {
            Self::Float(bits) => Some(bits),
            Self::Mixed => Some(f64::MANTISSA_DIGITS),
            _ => None,
        }
    }

    /// The places with which decimals are spelt. Other types have none.
    pub(super) fn places(self) -> usize {
        match self {
            Self::Decimal {
                scale,
                form: DecimalForm::Spelt,
            } => scale,
            _ => 0,
        }
    }

    pub(super) fn give_decimals_as_numbers(&mut self) {
        if let Self::Decimal { form, .. } = self
            && *form == DecimalForm::Spelt
        {
            *form = DecimalForm::Number;
        }
    }

    /// Adds `value` to the `batch`. `room` is for spelling it in.
    #[inline]
    pub(super) fn push(
        self,
        value: Stored<'_>,
        batch: &mut Batch,
        room: &mut String,
    ) -> Result<(), Misfit> {
        match (self, value) {
            (_, Stored::Null) => batch.push_gap(),
            (Self::Plain, Stored::Int32(value)) => batch.push_number(value.into()),
            (Self::Plain | Self::Mixed, Stored::Int64(value)) => batch.push_integer(value.into()),
            (Self::Float(_) | Self::Mixed, Stored::Double(value)) => batch.push_number(value),
            _ => return self.push_converted(value, batch, room),
        }
        Ok(())
    }

    /// The types that are not already the number that they stand for.
    fn push_converted(
        self,
        value: Stored<'_>,
        batch: &mut Batch,
        room: &mut String,
    ) -> Result<(), Misfit> {
        match (self, value) {
            (Self::Plain | Self::Mixed, Stored::Bool(true)) => batch.push_text("true"),
            (Self::Plain | Self::Mixed, Stored::Bool(false)) => batch.push_text("false"),
            (Self::Unsigned, Stored::Int32(bits)) => batch.push_number(bits.cast_unsigned().into()),
            (Self::Unsigned, Stored::Int64(bits)) => {
                batch.push_integer(bits.cast_unsigned().into());
            }
            (Self::Float(_), Stored::Float(value)) => batch.push_number(as_written(value)),
            (Self::Float(_), Stored::Bytes(&[low, high])) => {
                let value = f16::from_le_bytes([low, high]);
                batch.push_number(as_written(value.to_f32()));
            }
            (Self::Decimal { scale, form }, _) => {
                room.clear();
                Unscaled::of(value).ok_or(Misfit)?.spell(scale, room);
                push_decimal(room, scale, form, batch)?;
            }
            (Self::Date, Stored::Int32(days)) => {
                batch.push_spelt(|text| Moment::new(days.into(), 0).spell(Precision::Day, text));
            }
            (Self::Time { tick_nanos }, _) => {
                let time = time_of(value, tick_nanos).ok_or(Misfit)?;
                batch.push_spelt(|text| moment::spell_time(time, text));
            }
            (
                Self::Timestamp {
                    tick_nanos,
                    is_utc,
                    precision,
                },
                _,
            ) => {
                let moment = moment_of(value, tick_nanos).ok_or(Misfit)?;
                batch.push_spelt(|text| {
                    moment.spell(precision, text);
                    text.push_str(if is_utc { "+00:00" } else { "" });
                });
            }
            (Self::Text | Self::Mixed, _) => push_as_field(value.as_text().ok_or(Misfit)?, batch),
            (Self::MostlyText, Stored::Bytes(bytes)) => match value.as_text() {
                Some(text) => push_as_field(text, batch),
                None => batch.push_text(&hexadecimal(bytes)),
            },
            (Self::Opaque, Stored::Bytes(bytes)) => batch.push_text(&hexadecimal(bytes)),
            (Self::Earlier(meaning), _) => meaning.push(value, batch)?,
            _ => return Err(Misfit),
        }
        Ok(())
    }
}

fn are_whole(scan: Scan<'_>, scale: usize) -> Result<bool, ContainerProblem> {
    let mut are_whole = true;
    let mut spelt = String::new();
    scan(&mut |value| {
        if are_whole && let Some(digits) = Unscaled::of(value) {
            spelt.clear();
            digits.spell(scale, &mut spelt);
            let (_, fraction) = decimal::split(&spelt, scale);
            are_whole = fraction.bytes().all(|digit| digit == b'0');
        }
    })?;
    Ok(are_whole)
}

fn finest_precision(scan: Scan<'_>, tick_nanos: i64) -> Result<Precision, ContainerProblem> {
    let mut finest = Precision::Day;
    scan(&mut |value| {
        if let Some(moment) = moment_of(value, tick_nanos) {
            finest = finest.max(moment.precision());
        }
    })?;
    Ok(finest)
}

/// Some hashes are UTF-8 by chance, and must be spelt like the others.
fn are_mostly_text(scan: Scan<'_>) -> Result<bool, ContainerProblem> {
    let is_unprintable = |c: char| c.is_control() && !c.is_whitespace();
    let mut lead: i64 = 0;
    scan(&mut |value| match value.as_text() {
        Some("") => {}
        Some(text) if !text.contains(is_unprintable) => lead += 1,
        _ if matches!(value, Stored::Null) => {}
        _ => lead -= 1,
    })?;
    Ok(lead >= 0)
}

/// The value of the shortest decimal that stands for an `f32`: 0.1, and not 0.10000000149.
fn as_written(value: f32) -> f64 {
    // Whole numbers are common, and these are their own shortest decimals.
    if f32::from(value as i16) == value || !value.is_finite() {
        return value.into();
    }
    let mut room = zmij::Buffer::new();
    let shortest = room.format_finite(value);
    match Decimal::parse(shortest) {
        Some(decimal) => decimal.value(),
        // It has an exponent.
        None => shortest.parse().unwrap_or(value.into()),
    }
}

fn push_decimal(
    spelt: &str,
    scale: usize,
    form: DecimalForm,
    batch: &mut Batch,
) -> Result<(), Misfit> {
    match form {
        DecimalForm::Spelt => batch.push_text(spelt),
        DecimalForm::Number => batch.push_number(spelt.parse().map_err(|_| Misfit)?),
        DecimalForm::Whole => {
            let (whole, _) = decimal::split(spelt, scale);
            match whole.parse::<i64>() {
                Ok(integer) => batch.push_integer(integer.into()),
                Err(_) => batch.push_text(whole),
            }
        }
    }
    Ok(())
}

fn time_of(value: Stored<'_>, tick_nanos: i64) -> Option<SignedDuration> {
    let ticks = match value {
        Stored::Int32(ticks) => ticks.into(),
        Stored::Int64(ticks) => ticks,
        _ => return None,
    };
    ticks
        .checked_mul(tick_nanos)
        .map(SignedDuration::from_nanos)
}

fn moment_of(value: Stored<'_>, tick_nanos: i64) -> Option<Moment> {
    match value {
        Stored::Int64(ticks) => Some(Moment::from_ticks(ticks, tick_nanos)),
        // The `parquet` crate's own conversion to nanoseconds wraps round after the year 2262.
        Stored::Int96([low, high, julian_day]) => {
            let nanos = (u64::from(high) << 32) | u64::from(low);
            let days = i64::from(julian_day.cast_signed()) - JULIAN_EPOCH;
            Some(Moment::new(days, nanos.cast_signed()))
        }
        _ => None,
    }
}

/// A CSV file's fields are trimmed, and any line break in one is read as a line feed.
fn push_as_field(text: &str, batch: &mut Batch) {
    let text = text.trim();
    if text.contains('\r') {
        batch.push_text(&text.replace("\r\n", "\n").replace('\r', "\n"));
    } else {
        batch.push_text(text);
    }
}

/// Sixteen bytes are spelled as a UUID, which is how they would be in the peer's CSV file.
pub(super) fn hexadecimal(bytes: &[u8]) -> String {
    if bytes.len() != 16 {
        return hex::encode(bytes);
    }
    let groups = [0..4, 4..6, 6..8, 8..10, 10..16];
    groups.map(|group| hex::encode(&bytes[group])).join("-")
}
