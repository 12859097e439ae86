//! The lines of sparse files: `17 1 3:0.5 90:1 # comment`, `17,1,3:0.5,90:1` and `17,x0:0.5;x1:1`.

use crate::data::error::DataError;
use crate::data::limits::{MAX_MAGNITUDE, MAX_NAME_BYTES};
use crate::data::names::quoted;
use crate::data::problem::DataProblem;
use crate::data::value::number::is_digits;
use crate::data::value::{Cell, Notation, Reading};

/// The words of a line, up to a comment.
pub(super) fn tokens(line: &str) -> impl Iterator<Item = &str> + Clone {
    let words = line
        .split([' ', '\t', ',', ';'])
        .map(|word| word.trim_matches('"'));
    words
        .filter(|word| !word.is_empty())
        .take_while(|word| !word.starts_with('#'))
}

/// Whether a word is clearly a pair. Others with a colon, such as `urn:x` or `10:30:00`, can be leading fields.
pub(super) fn is_pair(token: &str) -> bool {
    token
        .split_once(':')
        .is_some_and(|(name, value)| !name.is_empty() && value.parse::<f64>().is_ok())
}

pub(super) fn leading_count(line: &str) -> usize {
    tokens(line).take_while(|token| !is_pair(token)).count()
}

/// A pair's column and value. SVMlight's `qid` groups rows for ranking, and is no column.
pub(super) fn parse<'a>(
    token: &'a str,
    gaps: &[String],
) -> Result<Option<(&'a str, Cell<'a>)>, DataError> {
    let pair = token
        .split_once(':')
        .filter(|(name, value)| !name.is_empty() && !value.is_empty());
    let (name, value) = pair.ok_or_else(|| DataProblem::NotAPair(quoted(token)))?;
    if name == "qid" {
        return Ok(None);
    }
    let cell = match (
        Cell::from_text(value).unless_among(gaps),
        value.parse::<f64>(),
    ) {
        (Cell::Text(_), Ok(number)) if number.abs() <= MAX_MAGNITUDE => Cell::Number(number),
        (cell @ Cell::Text(_), _) => {
            let reading = Reading::default().preferring(Notation::POINT);
            reading
                .value(cell)
                .map_err(|problem| problem.in_column(name))?
                .map_or(Cell::Missing, Cell::Number)
        }
        (cell, _) => cell,
    };
    Ok(Some((column_name(name)?, cell)))
}

/// An index is a name like any other, so its size costs nothing. 007 is 7.
pub(super) fn column_name(name: &str) -> Result<&str, DataProblem> {
    if !is_digits(name) {
        return if name.len() > MAX_NAME_BYTES {
            Err(DataProblem::LongName(quoted(name)))
        } else {
            Ok(name)
        };
    }
    match name.trim_start_matches('0') {
        "" => Ok("0"),
        index if index.len() >= 20 && index.parse::<u64>().is_err() => {
            Err(DataProblem::LargeIndex(quoted(name)))
        }
        index => Ok(index),
    }
}

/// Drops all but the last value of a column that a row names twice, as FATE does. Returns such a column.
pub(super) fn keep_last<'a>(pairs: &mut Vec<(&'a str, Cell<'a>)>) -> Option<&'a str> {
    let key = |&(name, _): &(&'a str, Cell<'a>)| (name.len(), name);
    if pairs.is_sorted_by(|a, b| key(a) < key(b)) {
        return None;
    }
    let mut repeated = None;
    pairs.reverse();
    pairs.sort_by_key(key);
    pairs.dedup_by(|(one, _), (other, _)| {
        (one == other)
            .then(|| repeated.get_or_insert(*one))
            .is_some()
    });
    repeated
}
