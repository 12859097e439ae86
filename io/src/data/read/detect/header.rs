//! Finds where a delimited table starts, and whether it starts with a header.
//!
//! A record that has the columns that the user names is the header. Failing that, comments and
//! titles are passed over, and a record is a header if it differs in kind from those below it.

use std::collections::HashSet;

use super::sample::{DelimitedSample, SampleRecord};
use super::{is_value, is_word};
use crate::data::names::folded;
use crate::data::options::ReadOptions;
use crate::data::read::requested;
use crate::data::value::number::has_digit;

/// The most records above a table that are detected as its title.
const MAX_TITLES: usize = 30;
/// A shorter run of 0, 1, 2 and so on could well be a row.
const MIN_NUMBERED_COLUMNS: usize = 4;

/// The first record of a table.
#[derive(Clone, Copy)]
pub(super) struct TableStart {
    /// Its index in the sample.
    pub(super) record: usize,
    pub(super) is_header: bool,
}

impl TableStart {
    fn header_at(record: usize) -> Self {
        Self {
            record,
            is_header: true,
        }
    }
}

impl SampleRecord {
    /// The fields up to the last that is not empty.
    fn used_width(&self) -> usize {
        match self.fields.iter().rposition(|field| !field.is_empty()) {
            Some(last) => last + 1,
            None => 0,
        }
    }

    /// A field as the name of a column. NumPy writes its header as a comment.
    fn name(&self, index: usize) -> &str {
        let name = self.fields.get(index);
        if index == 0 {
            name.strip_prefix("# ").unwrap_or(name)
        } else {
            name
        }
    }

    fn has_name(&self, folded_name: &str) -> bool {
        (0..self.fields.len()).any(|index| folded(self.name(index)) == folded_name)
    }

    fn has_values(&self) -> bool {
        self.fields.iter().any(is_value)
    }

    /// pandas calls columns 0, 1, 2 and so on when they have no names.
    fn numbers_its_columns(&self) -> bool {
        let numbers: Vec<u32> = self
            .fields
            .iter()
            .filter_map(|field| field.parse().ok())
            .collect();
        let count = numbers.len();
        count >= MIN_NUMBERED_COLUMNS && numbers.into_iter().eq(0..count as u32)
    }
}

impl DelimitedSample {
    /// The first record that has the columns that the user names.
    pub(super) fn requested_header(&self, options: &ReadOptions) -> Option<usize> {
        let wanted: Vec<_> = requested::requested_names(options).map(folded).collect();
        if wanted.is_empty() {
            return None;
        }
        let candidates = if options.skip_rows.is_some() {
            1
        } else {
            MAX_TITLES
        };
        self.records.iter().take(candidates).position(|record| {
            let is_mere_comment = record.is_comment && record.fields.len() != self.width;
            !is_mere_comment && wanted.iter().all(|name| record.has_name(name))
        })
    }

    /// `None` if there are only comments.
    pub(super) fn table_start(&self, options: &ReadOptions) -> Option<TableStart> {
        let may_have_header = options.header != Some(false);
        if may_have_header && let Some(header) = self.requested_header(options) {
            return Some(TableStart::header_at(header));
        }
        let start_at = |record| TableStart {
            record,
            is_header: options
                .header
                .unwrap_or_else(|| self.looks_like_header(record)),
        };
        if options.skip_rows.is_some() && !self.records.is_empty() {
            return Some(start_at(0));
        }

        let below_comments = self.first_below_comments()?;
        if may_have_header && self.lacks_name_for_row_names(below_comments, options) {
            return Some(TableStart::header_at(below_comments));
        }
        let mut candidates = (below_comments..self.records.len()).take(MAX_TITLES);
        if may_have_header
            && let Some(below_titles) = candidates.find(|&index| !self.is_title(index))
            && self.looks_like_header(below_titles)
        {
            return Some(TableStart::header_at(below_titles));
        }
        if let Some(last_comment) = below_comments.checked_sub(1)
            && self.splits_like_a_row(last_comment)
            && start_at(last_comment).is_header
        {
            return Some(TableStart::header_at(last_comment));
        }

        // No header stands out, so as little as possible is passed over.
        let comment_like_row = (0..below_comments).find(|&index| self.splits_like_a_row(index));
        let first_other =
            (below_comments..self.records.len()).find(|&index| !self.is_lone_word(index));
        comment_like_row.or(first_other).map(start_at)
    }

    /// Whether a record is a header as R's `write.table` writes it, with no field above the row
    /// names.
    pub(super) fn lacks_name_for_row_names(&self, index: usize, options: &ReadOptions) -> bool {
        let record = &self.records[index];
        let rows = &self.records[index + 1..];
        let width = record.fields.len() + 1;
        let mut names = HashSet::new();
        let has_name_of_its_own = |row: &SampleRecord| names.insert(row.fields.get(0).to_owned());
        let is_one_short = self.width == width
            && record.used_width() + 1 == width
            && rows.iter().any(|row| row.used_width() == width)
            && rows.iter().all(has_name_of_its_own);
        if !is_one_short || record.has_values() || self.looks_like_header(index + 1) {
            return false;
        }
        // A title above a table without a header may have just so many words.
        let is_stated =
            options.header == Some(true) || self.requested_header(options) == Some(index);
        let could_be_title = width == 2 || self.dialect.separator == ' ';
        is_stated || !could_be_title || record.starts_with_quote
    }

    fn first_below_comments(&self) -> Option<usize> {
        match self.records.iter().position(|record| !record.is_comment) {
            // Ids such as #17 make every row look like a comment.
            None if self.records.len() > 2 && self.width > 1 => Some(0),
            found => found,
        }
    }

    fn splits_like_a_row(&self, index: usize) -> bool {
        self.width > 1 && self.records[index].fields.len() == self.width
    }

    fn is_lone_word(&self, index: usize) -> bool {
        let record = &self.records[index];
        self.width > 1 && record.fields.len() == 1 && !record.has_values()
    }

    /// A comment, a line with few of its fields filled, or group names over the real ones.
    fn is_title(&self, index: usize) -> bool {
        let record = &self.records[index];
        if record.is_comment {
            return true;
        }
        let filled = record
            .fields
            .iter()
            .filter(|field| !field.is_empty())
            .count();
        let could_be_row = record.fields.len() == self.width && record.has_values();
        if 2 * filled <= self.width && !could_be_row {
            return true;
        }
        let Some(next) = self.records.get(index + 1) else {
            return false;
        };
        let has_more_names_below = !next.has_values() && next.used_width() > filled;
        has_more_names_below && !record.has_values() && self.looks_like_header(index + 1)
    }

    fn looks_like_header(&self, index: usize) -> bool {
        let record = &self.records[index];
        let word_columns: Vec<_> = (0..record.fields.len())
            .filter(|&column| is_word(record.fields.get(column)))
            .collect();
        let has_word_over_values = word_columns
            .iter()
            .any(|&column| self.has_values_below(index, column));
        if has_word_over_values || record.numbers_its_columns() {
            return true;
        }
        // A table of text alone has a header unless the record resembles the others.
        let has_only_words = !word_columns.is_empty() && !record.has_values();
        has_only_words
            && !self.has_recurring_word(index)
            && !word_columns
                .iter()
                .any(|&column| self.is_code_like_those_below(index, column))
    }

    fn column_below(&self, index: usize, column: usize) -> Vec<&str> {
        self.records[index + 1..]
            .iter()
            .map(|record| record.fields.get(column))
            .collect()
    }

    /// Whether a column has over twice as many values as words below a record.
    fn has_values_below(&self, index: usize, column: usize) -> bool {
        let below = self.column_below(index, column);
        let values = below.iter().filter(|text| is_value(text)).count();
        let words = below.iter().filter(|text| is_word(text)).count();
        values > 2 * words
    }

    /// Ids such as C017 look alike, whereas a header's `id` has no digit.
    fn is_code_like_those_below(&self, index: usize, column: usize) -> bool {
        let top = self.records[index].fields.get(column);
        let below = self.column_below(index, column);
        let is_alike = |text: &&str| has_digit(text) && text.len() == top.len();
        has_digit(top) && !below.is_empty() && below.iter().all(is_alike)
    }

    /// Whether one of the record's words is also found below it, as a category is and a name is
    /// not.
    fn has_recurring_word(&self, index: usize) -> bool {
        let fields = &self.records[index].fields;
        for other in &self.records[index + 1..] {
            // A copy of the whole record is a header again, where files were joined.
            if other.fields.iter().eq(fields.iter()) {
                continue;
            }
            let mut columns = fields.iter().zip(other.fields.iter());
            if columns.any(|(top, below)| top == below && is_word(top)) {
                return true;
            }
        }
        false
    }

    /// A header with numbers in it may be a row with a stray word, and one with an `@` a row with
    /// an address.
    pub(super) fn is_doubtful_header(&self, index: usize, options: &ReadOptions) -> bool {
        let record = &self.records[index];
        let has_address = record.fields.iter().any(|field| field.contains('@'));
        let is_like_a_row = record.has_values() || has_address;
        is_like_a_row && self.requested_header(options).is_none() && !record.numbers_its_columns()
    }

    /// The header's names, without the empty columns that separators at the ends of lines make.
    pub(super) fn header_names(&self, header: usize) -> Vec<String> {
        let record = &self.records[header];
        let used_widths = self.records[header..].iter().map(SampleRecord::used_width);
        let width = used_widths.max().unwrap_or(0).min(record.fields.len());
        (0..width)
            .map(|index| record.name(index).to_owned())
            .collect()
    }
}
