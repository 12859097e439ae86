//! What the formats with typed numbers, Parquet and workbooks, must both know about them.

use crate::data::options::DecimalMark;
use crate::data::value::number;

/// Whether a whole number that was stored with a mantissa of so many `bits` may have been rounded.
/// The first that may is 2^bits itself, to which the next one rounds.
pub(super) fn may_have_lost_digits(value: f64, bits: u32) -> bool {
    value.abs() >= (1u64 << bits) as f64
}

/// The decimal mark under which alone `text` is a number, if there is one.
///
/// Text with a comma may settle the notation of a whole file. A typed 1.234 that was spelt with its
/// point would then be read as over a thousand.
pub(super) fn evident_mark(text: &str) -> Option<DecimalMark> {
    let candidates = number::candidates(text.trim());
    match (candidates.primary, candidates.alternative) {
        (Some(_), None) => Some(DecimalMark::Point),
        (None, Some(_)) => Some(DecimalMark::Comma),
        _ => None,
    }
}
