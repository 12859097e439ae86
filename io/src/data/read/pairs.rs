//! The lines of sparse files: `17 1 3:0.5 90:1 # comment`, `17,1,3:0.5,90:1` and `17,x0:0.5;x1:1`.

use super::gaps::FieldGaps;
use crate::data::error::DataError;
use crate::data::limits::{MAX_MAGNITUDE, MAX_NAME_BYTES};
use crate::data::problem::{DataProblem, TextProblem};
use crate::data::quote::quoted;
use crate::data::value::number::is_digits;
use crate::data::value::{Cell, GapWords, Notation, Reading};

/// The digits of `u64::MAX`. An index with fewer always fits.
const U64_DIGITS: usize = 20;

/// The ASCII characters that part the words of a line, with a bit for each.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct WordBreaks(u128);

impl WordBreaks {
    /// For names that have blanks in them.
    pub(super) const PUNCTUATION: Self = Self(0).with(b',').with(b';').with(b'\t');
    pub(super) const USUAL: Self = Self::PUNCTUATION.with(b' ');

    pub(super) const fn with(self, ascii: u8) -> Self {
        Self(self.0 | 1 << ascii)
    }

    /// The words of a line that has no comment.
    pub(super) fn split(self, mut line: &str) -> impl Iterator<Item = &str> + Clone {
        let is_break = move |byte: u8| byte.is_ascii() && self.0 >> byte & 1 == 1;
        let words = std::iter::from_fn(move || {
            let start = line.bytes().position(|byte| !is_break(byte))?;
            line = &line[start..];
            let end = line.bytes().position(is_break).unwrap_or(line.len());
            let (word, rest) = line.split_at(end);
            line = rest;
            Some(word.trim_matches(['"', ' ']))
        });
        words.filter(|word| !word.is_empty())
    }

    /// The number of words before the first pair.
    pub(super) fn leading_count(self, line: &str) -> usize {
        self.split(line).take_while(|word| !is_pair(word)).count()
    }
}

/// A line of pairs up to its comment, which starts at a `#` after a blank or a value.
///
/// Any other `#` is part of an id or a name, as in `a#1,c#:1;#red:1`.
pub(super) fn before_comment(line: &str) -> &str {
    // Looking back no further than the last `#` keeps this linear.
    let mut last = 0;
    for at in memchr::memchr_iter(b'#', line.as_bytes()) {
        let mut words_before = line[last..at].rsplit([' ', '\t', ',', ';']);
        let word_before = words_before.next().unwrap_or_default();
        let follows_punctuation = line[..at].ends_with([',', ';']);
        let mut words_after = line[at + 1..].split([' ', '\t', ',', ';', '#']);
        let is_name = follows_punctuation && words_after.next().is_some_and(is_pair);
        if (word_before.is_empty() && !is_name) || is_pair(word_before) {
            return &line[..at];
        }
        last = at;
    }
    line
}

/// A line of tags up to its comment. Tags such as `#red` are common, so only a `#` at the start of
/// the line or between blanks starts one.
pub(super) fn before_comment_on_tags(line: &str) -> &str {
    if line.trim_start().starts_with('#') {
        return "";
    }
    line.split_once(" # ").map_or(line, |(tags, _)| tags)
}

/// Whether a line that is a comment could be a row whose first field starts with `#`.
pub(super) fn is_comment_like_row(line: &str, has_tags: bool) -> bool {
    let Some(rest) = line.strip_prefix('#') else {
        return false;
    };
    let has_cells = has_tags || WordBreaks::USUAL.split(rest).any(is_pair);
    rest.starts_with(char::is_alphanumeric) && has_cells
}

/// Whether a word is clearly a pair. Others with a colon, such as `urn:x` or `10:30:00`, can be
/// leading fields.
pub(super) fn is_pair(token: &str) -> bool {
    token
        .split_once(':')
        .is_some_and(|(name, value)| !name.is_empty() && value.parse::<f64>().is_ok())
}

/// A pair's column and value. SVMlight's `qid` groups rows for ranking, and is no column.
pub(super) fn parse<'a>(
    token: &'a str,
    gaps: &FieldGaps,
) -> Result<Option<(&'a str, Cell<'a>)>, DataError> {
    let (name, value) = token.split_once(':').unwrap_or_default();
    if name.is_empty() || value.is_empty() {
        return Err(TextProblem::NotAPair(quoted(token)).into());
    }
    if name == "qid" {
        return Ok(None);
    }
    let column = column_name(name)?;
    let cell =
        parse_value(value, gaps.of_column(column)).map_err(|problem| problem.in_column(name))?;
    Ok(Some((column, cell)))
}

/// A number or a gap. Commas part a line's tokens, so the decimal mark is always a point.
fn parse_value(text: &str, gaps: &GapWords) -> Result<Cell<'static>, DataProblem> {
    match Cell::from_text(text).or_gap(gaps) {
        Cell::Missing => return Ok(Cell::Missing),
        Cell::Number(value) => return Ok(Cell::Number(value)),
        Cell::Text(_) => {}
    }
    // Nearly every value is spelt plainly, and needs none of the checks below.
    if let Ok(value) = text.parse::<f64>()
        && value.abs() <= MAX_MAGNITUDE
    {
        return Ok(Cell::Number(value));
    }
    let reading = Reading::default().preferring(Notation::POINT);
    match reading.value(Cell::Text(text))? {
        Some(value) => Ok(Cell::Number(value)),
        None => Ok(Cell::Missing),
    }
}

/// An index is a name like any other, so its size costs nothing. 007 is 7.
pub(super) fn column_name(name: &str) -> Result<&str, DataProblem> {
    if !is_digits(name) {
        if name.len() > MAX_NAME_BYTES {
            return Err(DataProblem::LongName(quoted(name)));
        }
        return Ok(name);
    }
    match name.trim_start_matches('0') {
        "" => Ok("0"),
        index if index.len() >= U64_DIGITS && index.parse::<u64>().is_err() => {
            Err(TextProblem::LargeIndex(quoted(name)).into())
        }
        index => Ok(index),
    }
}

/// Drops all but the last value of a column that a row names twice, as FATE does. Returns such a
/// column.
pub(super) fn keep_last<'a>(pairs: &mut Vec<(&'a str, Cell<'a>)>) -> Option<&'a str> {
    // Shorter names first, which is the order in which most files list their indices.
    let key = |&(name, _): &(&'a str, Cell<'a>)| (name.len(), name);
    if pairs.is_sorted_by(|a, b| key(a) < key(b)) {
        return None;
    }
    // The sort is stable, so this puts a column's last value before its others.
    pairs.reverse();
    pairs.sort_by_key(key);
    let mut runs = pairs.chunk_by(|(one, _), (other, _)| one == other);
    let (repeated, _) = runs.find(|run| run.len() > 1)?[0];
    pairs.dedup_by_key(|&mut (name, _)| name);
    Some(repeated)
}
