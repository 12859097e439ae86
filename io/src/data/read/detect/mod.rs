//! Works out a text file's layout from its first lines.
//!
//! Whatever the user states is taken as it is. Otherwise the text is [`sparse`] if most of its
//! lines end in `column:value` pairs. If not, [`delimited`] tries each separator, and [`header`]
//! finds where the table starts under the best one.

mod delimited;
mod header;
mod sparse;

use std::collections::BTreeMap;

use super::roles;
use crate::data::error::DataError;
use crate::data::options::{Format, ReadOptions};
use crate::data::problem::TextProblem;
use crate::data::value::{Cell, date, number};
use crate::diagnostic::Diagnostic;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Syntax {
    /// Fields with this separator.
    Delimited(char),
    /// Leading fields, then `column:value` pairs.
    Pairs,
    /// Leading fields, then the bare names of columns.
    Tags,
}

#[derive(Debug)]
pub(super) struct Layout {
    pub(super) syntax: Syntax,
    pub(super) header: Option<Vec<String>>,
    /// The fields of a row, not counting pairs or tags.
    pub(super) width: usize,
    /// The number of the last line that is not a row.
    pub(super) preamble: u64,
    pub(super) warnings: Vec<Diagnostic>,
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

    let syntax = match options.format {
        Some(Format::Delimited | Format::Parquet | Format::Excel) => {
            return delimited::layout(lines, separator, options);
        }
        Some(Format::Sparse) => Syntax::Pairs,
        Some(Format::Tags) => Syntax::Tags,
        None if sparse::looks_sparse(lines) => Syntax::Pairs,
        None => match delimited::layout(lines, separator, options)? {
            Some(layout) if has_only_empty_rows(&layout, options) => Syntax::Pairs,
            layout => return Ok(layout),
        },
    };
    Ok(sparse::layout(lines, syntax, options))
}

/// Excel names the separator in a first line such as `sep=;`.
fn declared_separator(line: &str) -> Option<char> {
    match line.strip_prefix("sep=")?.as_bytes() {
        &[separator] => Some(separator.into()),
        _ => None,
    }
}

/// Lines such as `17 1` are the rows of a sparse file that have no pairs, and later ones may have
/// some.
fn has_only_empty_rows(layout: &Layout, options: &ReadOptions) -> bool {
    let is_split_by_blanks = layout.syntax == Syntax::Delimited(' ') || layout.width == 1;
    is_split_by_blanks && layout.header.is_none() && layout.width <= roles::requested_width(options)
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
