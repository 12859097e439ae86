//! Works out a text file's layout from its first lines.
//!
//! Whatever the user states is taken as it is. Otherwise the text is [`arff`] if it says so, and
//! [`sparse`] if most of its lines end in `column:value` pairs. If not, [`delimited`] takes a
//! [`sample`] under each separator. Under the best one, [`header`] finds where the table starts,
//! and [`habits`] what its rows are like.

mod delimited;
mod habits;
mod header;
mod sample;
mod sparse;

use std::collections::BTreeMap;

use super::fields::Dialect;
use super::pairs::WordBreaks;
use super::{arff, requested};
use crate::data::error::DataError;
use crate::data::options::{Format, ReadOptions};
use crate::data::problem::TextProblem;
use crate::data::value::{Cell, date, number};
use crate::diagnostic::Diagnostic;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Syntax {
    /// Fields with a separator between them.
    Delimited(Dialect),
    /// The rows of an ARFF file.
    Arff,
    /// Leading fields, then `column:value` pairs.
    Pairs(WordBreaks),
    /// Leading fields, then the bare names of columns.
    Tags(WordBreaks),
}

#[derive(Debug)]
pub(super) struct Layout {
    pub(super) syntax: Syntax,
    pub(super) header: Option<Vec<String>>,
    /// The fields of a row, not counting pairs or tags.
    pub(super) width: usize,
    /// The number of the last line that is not a row.
    pub(super) preamble: u64,
    /// Whether the first field of a row is its name, for which the file's header has no field.
    pub(super) has_row_names: bool,
    /// Whether the table is drawn with lines such as `----+----`.
    pub(super) has_rules: bool,
    /// Whether a row can be so empty that nothing is written for it, as in a single column.
    pub(super) has_empty_lines_as_rows: bool,
    /// Whether a blank line follows every row, and so sets nothing apart.
    pub(super) is_double_spaced: bool,
    /// Whether each row seen starts with a number, a date or a code, unlike a total or a note.
    pub(super) rows_start_with_codes: bool,
    /// Whether many of the rows seen differ in their number of fields.
    pub(super) is_ragged: bool,
    pub(super) warnings: Vec<Diagnostic>,
}

impl Layout {
    /// One with no header, and nothing unusual.
    pub(super) fn new(syntax: Syntax, width: usize, preamble: u64) -> Self {
        Self {
            syntax,
            header: None,
            width,
            preamble,
            has_row_names: false,
            has_rules: false,
            has_empty_lines_as_rows: false,
            is_double_spaced: false,
            rows_start_with_codes: false,
            is_ragged: false,
            warnings: Vec::new(),
        }
    }
}

/// A decoded line, without its ending.
pub(super) struct NumberedLine {
    /// Counted from 1.
    pub(super) number: u64,
    pub(super) text: String,
}

pub(super) fn is_comment(line: &str) -> bool {
    line.starts_with('#') || line.starts_with("```")
}

/// `None` if `head` has no row and no header.
pub(super) fn detect(
    head: &[NumberedLine],
    options: &ReadOptions,
) -> Result<Option<Layout>, DataError> {
    let mut separator = match options.separator {
        Some(b'"' | b'\r' | b'\n' | 0x80..) => return Err(TextProblem::BadSeparator.into()),
        stated => stated.map(char::from),
    };
    let skip_rows = options.skip_rows.unwrap_or(0) as u64;
    let skipped = head.partition_point(|line| line.number <= skip_rows);
    let mut lines = &head[skipped..];
    if let Some((first, others)) = lines.split_first()
        && let Some(declared) = declared_separator(&first.text)
    {
        separator = separator.or(Some(declared));
        lines = others;
    }
    if lines.iter().all(|line| line.text.trim().is_empty()) {
        return Ok(None);
    }

    match options.format {
        Some(Format::Delimited | Format::Parquet | Format::Excel) => {
            delimited::layout(lines, separator, options)
        }
        Some(Format::Sparse) => Ok(sparse::pairs_layout(lines, options)),
        Some(Format::Tags) => Ok(sparse::tags_layout(lines, options)),
        None if arff::is_arff(lines) => arff::layout(lines, options),
        None if sparse::looks_sparse(lines, separator) => Ok(sparse::pairs_layout(lines, options)),
        None => match delimited::layout(lines, separator, options)? {
            Some(layout) if has_only_empty_rows(&layout, options) => {
                Ok(sparse::pairs_layout(lines, options))
            }
            layout => Ok(layout),
        },
    }
}

/// Excel names the separator in a first line such as `sep=;`.
fn declared_separator(line: &str) -> Option<char> {
    match line.strip_prefix("sep=")?.as_bytes() {
        &[separator] => Some(separator.into()),
        _ => None,
    }
}

/// Lines such as `17 1`, in which every field has a role, are the rows of a sparse file that have
/// no pairs, and later ones may have some.
fn has_only_empty_rows(layout: &Layout, options: &ReadOptions) -> bool {
    let Syntax::Delimited(dialect) = layout.syntax else {
        return false;
    };
    let roles = requested::requested(options).len();
    let has_no_feature = layout.width <= roles.min(requested::requested_width(options));
    let is_split_by_blanks = dialect.separator == ' ' || layout.width == 1;
    is_split_by_blanks && layout.header.is_none() && has_no_feature
}

/// Whether there are several lines with text, and a blank one after each but the last.
fn is_double_spaced(lines: &[NumberedLine]) -> bool {
    let has_text = |line: &NumberedLine| !line.text.trim().is_empty();
    let has_neighbours = lines.windows(2).any(|pair| pair.iter().all(has_text));
    !has_neighbours && lines.iter().filter(|line| has_text(line)).count() > 2
}

/// Whether a field is a number or a date.
fn is_value(text: &str) -> bool {
    number::candidates(text).any().is_some() || date::is_evident(text)
}

/// Whether a field is neither a value nor a gap.
fn is_word(text: &str) -> bool {
    !Cell::from_text(text).is_gap() && !is_value(text)
}

/// The largest of the most frequent counts.
fn commonest(counts: impl Iterator<Item = usize>) -> Option<usize> {
    let mut frequencies = BTreeMap::<usize, usize>::new();
    for count in counts {
        *frequencies.entry(count).or_default() += 1;
    }
    let (count, _) = frequencies
        .into_iter()
        .max_by_key(|&(_, frequency)| frequency)?;
    Some(count)
}
