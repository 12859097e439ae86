//! Text that is a plain decimal, such as `-1.234` or `12034,5`, held as its digits.
//!
//! A [`Decimal`] is still text: it keeps its exact spelling, since its column may turn out to hold
//! categories, and whether `1.234` is a little over one or over a thousand is not yet known. But it
//! is smaller than its spelling, and gives its value without being parsed again.

use super::Candidates;
use crate::data::options::DecimalMark;

/// 10²² is the largest power of ten that an `f64` holds exactly.
const MAX_PLACES: usize = 22;
const POWERS_OF_TEN: [f64; MAX_PLACES + 1] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16,
    1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
];
/// An `f64` holds every integer up to this one.
const MAX_EXACT_DIGITS: u64 = 1 << f64::MANTISSA_DIGITS;
/// A sign, a zero, a mark and the most places. The 20 digits of a `u64` need less.
const MAX_LENGTH: usize = 3 + MAX_PLACES;

/// An optional minus, a whole part without leading zeros, and perhaps a mark with more digits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::data) struct Decimal {
    /// All the digits as one integer.
    pub(in crate::data) digits: u64,
    /// How many of them follow the mark. With none, there is no mark.
    pub(in crate::data) places: u8,
    pub(in crate::data) is_negative: bool,
    /// Whether there is a mark, and it is a comma.
    pub(in crate::data) has_comma: bool,
}

/// Room to spell a [`Decimal`] in.
#[derive(Default)]
pub(in crate::data) struct Spelling([u8; MAX_LENGTH]);

impl Decimal {
    /// `None` unless [`spell`](Self::spell) would give the same text back.
    #[inline]
    pub(in crate::data) fn parse(text: &str) -> Option<Self> {
        let is_negative = text.starts_with('-');
        let unsigned = &text.as_bytes()[usize::from(is_negative)..];
        let (whole, rest) = append_digits(0, unsigned)?;
        let whole_length = unsigned.len() - rest.len();
        if whole_length == 0 || (whole_length > 1 && unsigned[0] == b'0') {
            return None;
        }
        let (has_comma, fraction) = match rest {
            [] => (false, rest),
            [mark @ (b'.' | b','), fraction @ ..] if (1..=MAX_PLACES).contains(&fraction.len()) => {
                (*mark == b',', fraction)
            }
            _ => return None,
        };
        let (digits, rest) = append_digits(whole, fraction)?;
        rest.is_empty().then_some(Self {
            digits,
            places: fraction.len() as u8,
            is_negative,
            has_comma,
        })
    }

    /// The decimal with the fewest places, and at most `max_places`, that has exactly this value
    /// and whose digits fit a `u32`.
    pub(in crate::data) fn with_value(value: f64, max_places: u8) -> Option<Self> {
        for places in 0..=max_places {
            let scaled = value.abs() * POWERS_OF_TEN[usize::from(places)];
            // The cast saturates, and digits that are too many then fail the comparison.
            let nearest = (scaled + 0.5) as u32;
            let decimal = Self {
                digits: nearest.into(),
                places,
                is_negative: value.is_sign_negative(),
                has_comma: false,
            };
            if decimal.value().to_bits() == value.to_bits() {
                return Some(decimal);
            }
        }
        None
    }

    /// The text that this was parsed from.
    pub(in crate::data) fn spell(self, room: &mut Spelling) -> &str {
        str::from_utf8(self.spell_bytes(room)).expect("a decimal is spelt in ASCII")
    }

    /// The bytes of that text.
    #[inline]
    pub(in crate::data) fn spell_bytes(self, room: &mut Spelling) -> &[u8] {
        let mut start = MAX_LENGTH;
        let mut prepend = |byte| {
            start -= 1;
            room.0[start] = byte;
        };
        let mut rest = self.digits;
        for _ in 0..self.places {
            prepend(b'0' + (rest % 10) as u8);
            rest /= 10;
        }
        if self.places > 0 {
            prepend(if self.has_comma { b',' } else { b'.' });
        }
        loop {
            prepend(b'0' + (rest % 10) as u8);
            rest /= 10;
            if rest == 0 {
                break;
            }
        }
        // Signs are as good as random, so the minus is always written, rather than branched on.
        prepend(b'-');
        &room.0[start + usize::from(!self.is_negative)..]
    }

    /// The nearest `f64`, if the mark is a decimal mark.
    #[inline]
    pub(in crate::data) fn value(self) -> f64 {
        let magnitude = if self.digits <= MAX_EXACT_DIGITS {
            // Both numbers are exact, so the division's is the only rounding.
            self.digits as f64 / POWERS_OF_TEN[usize::from(self.places)]
        } else {
            self.long_magnitude()
        };
        self.signed(magnitude)
    }

    /// The value in a column with this decimal `mark`. `None` if the text has the other mark, or a
    /// comma that nothing has explained.
    #[inline]
    pub(in crate::data) fn plain_value(self, mark: Option<DecimalMark>) -> Option<f64> {
        let wants_comma = mark == Some(DecimalMark::Comma);
        let is_plain = self.has_comma == wants_comma || self.places == 0;
        is_plain.then(|| self.value())
    }

    /// Whether the mark may be no decimal mark, as in `1.000` to `999.999`.
    #[inline]
    pub(in crate::data) fn may_group_thousands(self) -> bool {
        (self.places == 3) & (1_000..1_000_000).contains(&self.digits)
    }

    /// What [`number::candidates`](super::number::candidates) gives for the text.
    #[inline]
    pub(in crate::data) fn candidates(self) -> Candidates {
        let as_written = Some(self.value());
        let may_group = self.may_group_thousands();
        let under_other_mark = if self.places == 0 {
            as_written
        } else {
            may_group.then_some(self.signed(self.digits as f64))
        };
        if self.has_comma {
            Candidates {
                primary: under_other_mark,
                alternative: as_written,
            }
        } else {
            Candidates {
                primary: as_written,
                alternative: under_other_mark,
            }
        }
    }

    #[inline]
    fn signed(self, magnitude: f64) -> f64 {
        let sign = u64::from(self.is_negative) << 63;
        f64::from_bits(magnitude.to_bits() | sign)
    }

    /// Divides by 10ⁿ = 5ⁿ · 2ⁿ in integers, so that here too there is a single rounding.
    fn long_magnitude(self) -> f64 {
        // The dividend is over 2⁵³ · 2⁶⁴ and the divisor under 2⁵², so the quotient has over 65
        // bits. Its last one is far below those that are kept, and can stand for a remainder,
        // which only ever breaks a tie.
        let dividend = u128::from(self.digits) << 64;
        let divisor = u128::from(5u64.pow(self.places.into()));
        let quotient = dividend / divisor;
        let has_remainder = quotient * divisor != dividend;
        let rounded = (quotient | u128::from(has_remainder)) as f64;
        let power_of_two = (1u128 << (64 + self.places)) as f64;
        rounded / power_of_two
    }
}

/// `number` with the digits that `text` starts with after its own, and the rest of the text. `None`
/// if that overflows.
#[inline]
fn append_digits(mut number: u64, mut text: &[u8]) -> Option<(u64, &[u8])> {
    while let [digit @ b'0'..=b'9', rest @ ..] = text {
        number = number.checked_mul(10)?;
        number = number.checked_add(u64::from(digit - b'0'))?;
        text = rest;
    }
    Some((number, text))
}
