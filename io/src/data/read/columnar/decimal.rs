//! Decimals, exactly. Each is stored as an integer, of whose digits the last `scale` are a
//! fraction.

use num_bigint::BigInt;

use super::stored::Stored;

/// No database has a decimal with over 1,000 digits. Spelling one takes quadratic time.
pub(super) const MAX_DIGITS: usize = 1000;
/// 10 < 2^(8 / 2), so a byte holds more than two digits.
const MAX_BYTES: usize = MAX_DIGITS / 2;

/// A decimal's digits, before the point is put in.
pub(super) enum Unscaled {
    Narrow(i128),
    Wide(BigInt),
}

impl Unscaled {
    /// `None` if `value` is no integer, or is far too long.
    pub(super) fn of(value: Stored<'_>) -> Option<Self> {
        match value {
            Stored::Int32(digits) => Some(Self::Narrow(digits.into())),
            Stored::Int64(digits) => Some(Self::Narrow(digits.into())),
            Stored::Bytes(bytes) if bytes.len() <= MAX_BYTES => Self::from_bytes(bytes),
            _ => None,
        }
    }

    /// The bytes are big-endian, in two's complement.
    fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let is_negative = *bytes.first()? >= 0x80;
        let mut extended = if is_negative { [0xff; 16] } else { [0; 16] };
        let Some(padding) = extended.len().checked_sub(bytes.len()) else {
            return Some(Self::Wide(BigInt::from_signed_bytes_be(bytes)));
        };
        extended[padding..].copy_from_slice(bytes);
        Some(Self::Narrow(i128::from_be_bytes(extended)))
    }

    /// Appends the decimal with all its places, as in `-0.50`.
    pub(super) fn spell(&self, scale: usize, text: &mut String) {
        match self {
            Self::Narrow(digits) => place_point(itoa::Buffer::new().format(*digits), scale, text),
            Self::Wide(digits) => place_point(&digits.to_string(), scale, text),
        }
    }
}

fn place_point(integer: &str, scale: usize, text: &mut String) {
    let digits = integer.trim_start_matches('-');
    if integer.starts_with('-') {
        text.push('-');
    }
    let (whole, fraction) = digits.split_at(digits.len().saturating_sub(scale));
    text.push_str(if whole.is_empty() { "0" } else { whole });
    if scale > 0 {
        text.push('.');
        text.extend(std::iter::repeat_n('0', scale - fraction.len()));
        text.push_str(fraction);
    }
}

/// The whole part and the fraction of what [`Unscaled::spell`] wrote with this `scale`.
pub(super) fn split(spelt: &str, scale: usize) -> (&str, &str) {
    let (before, fraction) = spelt.split_at(spelt.len() - scale);
    (before.trim_end_matches('.'), fraction)
}
