//! What the first rows of a table have in common, by which later lines are judged.

use super::header::TableStart;
use super::is_value;
use super::sample::{DelimitedSample, SampleRecord};
use crate::data::read::wording::{self, Wording};
use crate::data::value::number::has_digit;

/// A file of tags has an id and perhaps a label before them.
const MAX_FIELDS_WITH_TAGS: usize = 3;

/// Whether each row starts with a number, a date or a code. Totals among the rows do not count.
pub(super) fn start_with_codes(rows: &[SampleRecord]) -> bool {
    let is_total = |row: &SampleRecord| {
        use Wording::{NamedTotal, RowCount, Subtotal, Total};
        matches!(row.wording, Some(Total | Subtotal | NamedTotal | RowCount))
    };
    let others: Vec<_> = rows
        .iter()
        .filter(|row| !row.is_comment && !is_total(row))
        .collect();
    let starts_with_code = |row: &&SampleRecord| {
        let first = row.fields.get(0);
        wording::is_code(first) || is_value(first)
    };
    !others.is_empty() && others.iter().all(starts_with_code)
}

impl DelimitedSample {
    /// Whether a quarter or more of the `rows` differ from the others in their number of fields.
    pub(super) fn is_ragged(&self, rows: &[SampleRecord]) -> bool {
        let irregular = rows
            .iter()
            .filter(|row| row.fields.len() != self.width)
            .count();
        irregular > 1 && 4 * irregular >= rows.len()
    }

    /// Whether lines such as `17,red;large` have been split at one of their two separators.
    pub(super) fn could_be_tags(&self, start: TableStart) -> bool {
        let records = &self.records[start.record..];
        let rows = &records[usize::from(start.is_header)..];
        let is_list = |field: &str| {
            let has_codes = field.contains(' ') && field.split(' ').all(has_digit);
            field.contains([';', '|']) || (has_codes && !is_value(field))
        };
        let has_id_with_first_tag = |row: &SampleRecord| {
            let mut with_comma = row.fields.iter().map(|field| field.contains(','));
            with_comma.next() == Some(true) && !with_comma.any(|has_comma| has_comma)
        };
        match self.dialect.separator {
            ';' | ' ' => records.iter().all(has_id_with_first_tag),
            _ if (2..=MAX_FIELDS_WITH_TAGS).contains(&self.width) => {
                let lists = rows
                    .iter()
                    .filter(|row| is_list(row.fields.get(self.width - 1)));
                4 * lists.count() > rows.len()
            }
            _ => false,
        }
    }
}
