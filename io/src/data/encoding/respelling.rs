//! The values of a Parquet file, as the models of earlier releases know them.
//!
//! Those releases spelt a date, a decimal or a 32-bit float otherwise than its CSV file does, and a
//! model stores its categories as they were spelt. So a category that a model lacks is tried in its
//! earlier spellings too. That also lets `2.00` find `2`, where one file had no fraction and the next
//! has.

use super::Encoding;
use crate::data::read::ParquetSource;
use crate::data::table::Table;
use crate::data::value::number::is_digits;

impl Encoding {
    /// `table` as earlier releases read it, if this encoding may be theirs and can use it only so.
    /// They took a time of day for a number.
    pub fn earlier_reading(&self, table: &Table) -> Option<Table> {
        let source = ParquetSource::of(table)?;
        let may_be_earlier = self.distributions.is_empty();
        if !may_be_earlier || self.accepts(table).is_ok() {
            return None;
        }
        let earlier = source.as_earlier_read(table)?;
        let is_usable = earlier.rows() == table.rows() && self.accepts(&earlier).is_ok();
        is_usable.then_some(earlier)
    }
}

/// What the cell of a Parquet file that is now spelt `text` may have been called.
pub(super) fn earlier_spellings(text: &str) -> Vec<String> {
    if text.contains('.')
        && let (Ok(double), Ok(single)) = (text.parse::<f64>(), text.parse::<f32>())
    {
        return vec![double.to_string(), f64::from(single).to_string()];
    }
    let Some((day, time)) = text.split_at_checked("2024-01-31".len()) else {
        return Vec::new();
    };
    if day.split('-').filter(|part| is_digits(part)).count() != 3 {
        return Vec::new();
    }
    let time = match time.trim_start().trim_end_matches("+00:00") {
        "" => "00:00:00",
        fractional if fractional.contains('.') => {
            fractional.trim_end_matches('0').trim_end_matches('.')
        }
        whole => whole,
    };
    vec![format!("{day}T{time}")]
}
