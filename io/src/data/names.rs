//! Finding columns by what users call them, and showing users' text in messages.

use std::collections::{HashMap, HashSet};

use unicode_normalization::UnicodeNormalization;

use super::problem::DataProblem;
use crate::diagnostic::Parameter;

const SHOWN_CHARS: usize = 60;
const SHOWN_ITEMS: usize = 8;

/// Users' text, shortened, on one line and unable to steer a terminal.
pub(super) fn printable(text: &str) -> String {
    let mut shown = escaped(text.chars().take(SHOWN_CHARS));
    if text.chars().nth(SHOWN_CHARS).is_some() {
        shown.push('…');
    }
    shown
}

/// Spells out control characters and invisible ones.
pub(super) fn escaped(text: impl Iterator<Item = char>) -> String {
    let mut shown = String::new();
    for c in text {
        let invisible = matches!(c, '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}');
        if c.is_control() || invisible {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

pub(super) fn quoted(text: &str) -> String {
    format!("\"{}\"", printable(text))
}

/// The first few of `items`, quoted, and the number of the others.
pub(super) fn listed(items: impl IntoIterator<Item: AsRef<str>>) -> String {
    let mut items = items.into_iter();
    let shown: Vec<_> = items
        .by_ref()
        .take(SHOWN_ITEMS)
        .map(|item| quoted(item.as_ref()))
        .collect();
    match items.count() {
        0 if shown.is_empty() => "none".into(),
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// "1 row", "2 rows".
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// What remains of a name when letter case, Unicode form and the spelling of gaps between words are set aside.
pub(super) fn folded(name: &str) -> String {
    name.nfkc()
        .filter(|c| !matches!(c, ' ' | '_'))
        .flat_map(char::to_lowercase)
        .collect()
}

/// The index that `wanted` stands for, if it is a position counted from 1.
pub(super) fn position(wanted: &str) -> Option<usize> {
    wanted.trim().parse::<usize>().ok()?.checked_sub(1)
}

/// The index of the one name that is `wanted`, exactly or else when both are folded.
pub(super) fn by_name(wanted: &str, names: &[String]) -> Option<usize> {
    names
        .iter()
        .position(|name| name == wanted.trim())
        .or_else(|| {
            let wanted = folded(wanted);
            let mut alike = names
                .iter()
                .enumerate()
                .filter(|(_, name)| folded(name) == wanted);
            alike
                .next()
                .filter(|_| alike.next().is_none())
                .map(|(index, _)| index)
        })
}

/// The index of the column that `parameter` asks for by name or by position.
pub(super) fn find(
    parameter: Parameter,
    wanted: &str,
    names: &[String],
) -> Result<usize, DataProblem> {
    by_name(wanted, names)
        .or_else(|| position(wanted).filter(|&index| index < names.len()))
        .ok_or_else(|| DataProblem::NoSuchColumn {
            parameter,
            wanted: quoted(wanted),
            columns: listed(names),
        })
}

/// The name of a column that has none.
pub(super) fn unnamed(index: usize) -> String {
    format!("column {}", index + 1)
}

/// The name of a field that comes before the pairs of a sparse file with no header.
pub(super) fn leading_field(index: usize) -> String {
    format!("field {}", index + 1)
}

/// Numbers the later uses of a name: `a`, `a (2)`. Returns the new names that it gave.
pub(super) fn make_unique(names: &mut [String]) -> Vec<String> {
    let mut seen = HashSet::with_capacity(names.len());
    let repeats: Vec<usize> = (0..names.len())
        .filter(|&index| !seen.insert(names[index].as_str()))
        .collect();
    let mut uses = HashMap::new();
    let mut given = Vec::new();
    for &index in &repeats {
        let name = &names[index];
        let count = uses.entry(name).or_insert(1);
        given.push(loop {
            *count += 1;
            let numbered = format!("{name} ({count})");
            if !seen.contains(numbered.as_str()) {
                break numbered;
            }
        });
    }
    for (index, name) in repeats.into_iter().zip(&given) {
        names[index].clone_from(name);
    }
    given
}
