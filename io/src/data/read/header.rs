//! Finds where a delimited table starts, and whether it starts with a header.

use super::fields::Fields;
use super::roles;
use crate::data::names;
use crate::data::options::ReadOptions;
use crate::data::problem::DataProblem;
use crate::data::value::{Cell, date, number};

/// The most records above a table that are detected as its title.
const MAX_TITLES: usize = 30;

/// The first records of a file under one separator.
pub(super) struct DelimitedSample {
    pub(super) separator: char,
    /// The commonest number of fields.
    pub(super) width: usize,
    pub(super) records: Vec<Record>,
    /// The line at which splitting failed, and why.
    pub(super) fault: Option<(u64, DataProblem)>,
}

pub(super) struct Record {
    pub(super) first_line: u64,
    pub(super) last_line: u64,
    pub(super) is_comment: bool,
    pub(super) fields: Fields,
}

fn is_value(text: &str) -> bool {
    number::parse_both(text) != [None; 2] || date::parse_both(text) != [None; 2]
}

pub(super) fn is_word(text: &str) -> bool {
    !Cell::from_text(text).is_gap() && !is_value(text)
}

impl Record {
    /// The fields up to the last that is not empty.
    fn used_width(&self) -> usize {
        self.fields
            .iter()
            .rposition(|field| !field.is_empty())
            .map_or(0, |last| last + 1)
    }

    /// NumPy writes its header as a comment.
    fn name(&self, index: usize) -> &str {
        let name = self.fields.get(index);
        if index == 0 {
            name.strip_prefix("# ").unwrap_or(name)
        } else {
            name
        }
    }

    fn has_values(&self) -> bool {
        self.fields.iter().any(is_value)
    }

    /// pandas calls columns 0, 1, 2 and so on when they have no names.
    fn counts_its_columns(&self) -> bool {
        let numbers: Vec<_> = self
            .fields
            .iter()
            .filter_map(|field| field.parse::<u32>().ok())
            .collect();
        numbers.len() >= 4
            && numbers
                .into_iter()
                .zip(0..)
                .all(|(number, index)| number == index)
    }
}

impl DelimitedSample {
    /// The first record that has the columns that the user names.
    pub(super) fn named_header(&self, options: &ReadOptions) -> Option<usize> {
        let wanted: Vec<_> = roles::requested_names(options).map(names::folded).collect();
        let has = |record: &Record, name| {
            (0..record.fields.len()).any(|i| names::folded(record.name(i)) == name)
        };
        let fits = |record: &Record| !record.is_comment || record.fields.len() == self.width;
        let candidates = if options.skip_rows.is_some() {
            1
        } else {
            MAX_TITLES
        };
        let mut records = self
            .records
            .iter()
            .take(if wanted.is_empty() { 0 } else { candidates });
        records
            .position(|record| fits(record) && wanted.iter().all(|name| has(record, name.as_str())))
    }

    /// The table's first record, and whether it is the header. `None` if there are only comments.
    pub(super) fn first_record(&self, options: &ReadOptions) -> Option<(usize, bool)> {
        if let Some(header) = self
            .named_header(options)
            .filter(|_| options.header != Some(false))
        {
            return Some((header, true));
        }
        let is_header = |index| options.header.unwrap_or_else(|| self.is_header(index));
        if options.skip_rows.is_some() {
            return self.records.first().map(|_| (0, is_header(0)));
        }
        let plain = self.records.iter().position(|record| !record.is_comment);
        // Ids such as #17 make every row look like a comment.
        let plain = plain.or((self.records.len() > 2 && self.width > 1).then_some(0))?;
        let below_titles = (plain..self.records.len())
            .take(MAX_TITLES)
            .find(|&index| !self.is_title(index));
        if let Some(header) =
            below_titles.filter(|&index| options.header != Some(false) && self.is_header(index))
        {
            return Some((header, true));
        }
        let fits = |index: &usize| self.records[*index].fields.len() == self.width;
        if let Some(comment) = plain
            .checked_sub(1)
            .filter(fits)
            .filter(|&i| self.width > 1 && is_header(i))
        {
            return Some((comment, true));
        }
        let is_lone =
            |record: &Record| record.fields.len() == 1 && self.width > 1 && !record.has_values();
        let first = (0..self.records.len()).find(|&i| {
            if i < plain {
                self.width > 1 && fits(&i)
            } else {
                !is_lone(&self.records[i])
            }
        });
        first.map(|index| (index, is_header(index)))
    }

    /// A comment, a line with few of its fields filled, or group names over the real ones.
    fn is_title(&self, index: usize) -> bool {
        let record = &self.records[index];
        let filled = record
            .fields
            .iter()
            .filter(|field| !field.is_empty())
            .count();
        let names_below = self
            .records
            .get(index + 1)
            .is_some_and(|next| !next.has_values() && next.used_width() > filled);
        record.is_comment
            || (2 * filled <= self.width
                && (record.fields.len() != self.width || !record.has_values()))
            || (names_below && !record.has_values() && self.is_header(index + 1))
    }

    fn column_below(&self, index: usize, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.records[index + 1..]
            .iter()
            .map(move |record| record.fields.get(column))
    }

    fn is_header(&self, index: usize) -> bool {
        let record = &self.records[index];
        let tops = || {
            record
                .fields
                .iter()
                .enumerate()
                .filter(|(_, top)| is_word(top))
        };
        let over_values = |(column, _): (usize, &str)| {
            let below = self.column_below(index, column);
            below.clone().filter(|text| is_value(text)).count()
                > 2 * below.filter(|text| is_word(text)).count()
        };
        // Below a header, ids such as C017 look alike; the header's `id` has no digit.
        let like_those_below = |(column, top): (usize, &str)| {
            let has_digit = |text: &str| text.bytes().any(|byte| byte.is_ascii_digit());
            let mut below = self.column_below(index, column).peekable();
            has_digit(top)
                && below.peek().is_some()
                && below.all(|text| has_digit(text) && text.len() == top.len())
        };
        tops().any(over_values)
            || record.counts_its_columns()
            || (!record.has_values()
                && tops().next().is_some()
                && !self.recurs(index)
                && !tops().any(like_those_below))
    }

    /// Whether one of the record's words is also found below it, as a category is and a name is not.
    fn recurs(&self, index: usize) -> bool {
        let fields = &self.records[index].fields;
        // A copy of the whole record is a header again, where files were joined.
        let mut others = self.records[index + 1..]
            .iter()
            .filter(|record| !record.fields.iter().eq(fields.iter()));
        others.any(|other| {
            other
                .fields
                .iter()
                .zip(fields.iter())
                .any(|(a, b)| a == b && is_word(a))
        })
    }

    /// A header with numbers in it may be a row with a stray word, and one with an `@` a row with an address.
    pub(super) fn is_doubtful_header(&self, index: usize, options: &ReadOptions) -> bool {
        let record = &self.records[index];
        let like_a_row =
            record.has_values() || record.fields.iter().any(|field| field.contains('@'));
        like_a_row && self.named_header(options).is_none() && !record.counts_its_columns()
    }

    /// The header's names, without the empty columns that separators at the ends of lines make.
    pub(super) fn names(&self, header: usize) -> Vec<String> {
        let record = &self.records[header];
        let used = self.records[header..]
            .iter()
            .map(Record::used_width)
            .max()
            .unwrap_or(0);
        (0..used.min(record.fields.len()))
            .map(|index| record.name(index).to_owned())
            .collect()
    }
}
