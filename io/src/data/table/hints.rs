//! Why few of this party's ids may match the peer's. The hints are for this party's eyes only.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::{Ids, Table};
use crate::data::quote::{counted, printable, quoted};
use crate::data::value::Cell;
use crate::data::value::number::is_digits;
use crate::diagnostic::{Diagnostic, Parameter, Phrase};
use crate::phrase;

/// A spreadsheet keeps this many digits of a number, and writes zeros for the others.
const SPREADSHEET_DIGITS: usize = 15;
/// With fewer long ids than this, their trailing zeros may be chance.
const MIN_ROUNDED_IDS: usize = 5;
/// The patterns of ids are counted in a sample of at most this many.
const SAMPLED_IDS: usize = 10_000;
const SHOWN_PATTERNS: usize = 3;

/// A property of single ids that keeps them from matching.
struct Symptom {
    is_shown_by: fn(&str) -> bool,
    /// Follows "3 ids, such as X, ".
    description: &'static str,
    remedy: Option<fn() -> Phrase>,
}

/// Signs that ids were changed on their way into the file.
const DAMAGE: [Symptom; 4] = [
    Symptom {
        is_shown_by: is_in_scientific_notation,
        description: "in scientific notation: a spreadsheet has dropped digits, so export the \
                      column again as text",
        remedy: None,
    },
    Symptom {
        is_shown_by: has_zero_decimals,
        description: "with a decimal part: ids are text, so 17.0 does not match 17",
        remedy: Some(|| "export the column as text".into()),
    },
    Symptom {
        is_shown_by: |id| id.chars().any(is_invisible),
        description: "with invisible characters, which the peer's ids must have too",
        remedy: None,
    },
    Symptom {
        is_shown_by: |id| Cell::from_text(id) == Cell::Missing,
        description: "that may stand for no id, and would match the peer's",
        remedy: Some(|| phrase!("{} leaves such rows out", Parameter::SkipIncomplete)),
    },
];

/// Spellings on which two organisations often differ.
const CONVENTIONS: [Symptom; 4] = [
    Symptom {
        is_shown_by: |id| id.len() > 1 && id.starts_with('0') && is_digits(id),
        description: "with leading zeros: 007 does not match 7",
        remedy: Some(|| phrase!("unless both pass {}", Parameter::FoldIds.set_to("zeros"))),
    },
    Symptom {
        is_shown_by: |id| id.chars().any(char::is_uppercase),
        description: "with capital letters: letter case must agree on both sides",
        remedy: Some(|| phrase!("unless both pass {}", Parameter::FoldIds.set_to("case"))),
    },
    Symptom {
        is_shown_by: |id| id.chars().any(char::is_lowercase),
        description: "with small letters: letter case must agree on both sides",
        remedy: Some(|| phrase!("unless both pass {}", Parameter::FoldIds.set_to("case"))),
    },
    Symptom {
        is_shown_by: |id| id.starts_with(['\'', '=']),
        description: "with a spreadsheet's text marker in front, which is part of the id here",
        remedy: None,
    },
];

/// The [`Table::id_hints`], with the options that they speak of.
pub fn id_hints(table: &Table) -> Vec<Diagnostic> {
    let Some(ids) = table.ids() else {
        return Vec::new();
    };
    let mut hints = damage(ids);
    if ids.len() >= 3 && (counts_from(0, ids) || counts_from(1, ids)) {
        hints.push(Diagnostic::new(phrase!(
            "the ids are the rows' numbers in order: check that {} names the key that both sides \
             share",
            Parameter::Id
        )));
    }
    hints.extend(CONVENTIONS.iter().filter_map(|symptom| symptom.find(ids)));
    hints.push(common_patterns(ids));
    hints
}

/// Damage, which deserves a warning however many ids match.
pub(super) fn damage(ids: &Ids) -> Vec<Diagnostic> {
    let mut found: Vec<_> = DAMAGE
        .iter()
        .filter_map(|symptom| symptom.find(ids))
        .collect();
    if are_rounded(ids) {
        found.push(Diagnostic::new(
            "every long id has only zeros after its 15th digit: a spreadsheet has rounded them, so \
             export the column again as text",
        ));
    }
    found
}

impl Symptom {
    /// A hint, if any of the ids shows this symptom.
    fn find(&self, ids: &Ids) -> Option<Diagnostic> {
        let mut affected = ids.iter().filter(|id| (self.is_shown_by)(id));
        let example = quoted(affected.next()?);
        let count = counted(1 + affected.count(), "id");
        let hint = Diagnostic::new(format!("{count}, such as {example}, {}", self.description));
        match self.remedy {
            Some(remedy) => Some(hint.with_remedy(remedy())),
            None => Some(hint),
        }
    }
}

fn is_in_scientific_notation(id: &str) -> bool {
    id.contains(['E', 'e'])
        && id.contains(['+', '.'])
        && id.replace(',', ".").parse::<f64>().is_ok()
}

fn has_zero_decimals(id: &str) -> bool {
    let Some((whole, decimals)) = id.split_once(['.', ',']) else {
        return false;
    };
    !whole.is_empty() && is_digits(whole) && matches!(decimals, "0" | "00")
}

fn is_invisible(c: char) -> bool {
    c.is_control() || matches!(c, '\u{a0}' | '\u{200b}' | '\u{feff}' | '\u{fffd}')
}

fn are_rounded(ids: &Ids) -> bool {
    let mut long = ids
        .iter()
        .filter(|id| id.len() > SPREADSHEET_DIGITS && is_digits(id));
    let ends_in_zeros = |id: &str| id[SPREADSHEET_DIGITS..].bytes().all(|digit| digit == b'0');
    long.clone().count() >= MIN_ROUNDED_IDS && long.all(ends_in_zeros)
}

/// Whether the ids are `first`, `first + 1` and so on.
fn counts_from(first: u64, ids: &Ids) -> bool {
    (first..)
        .zip(ids.iter())
        .all(|(number, id)| id.parse() == Ok(number))
}

/// The commonest patterns, which the parties can compare without showing an id.
fn common_patterns(ids: &Ids) -> Diagnostic {
    let mut counts = BTreeMap::<String, usize>::new();
    for id in ids.iter().step_by(1 + ids.len() / SAMPLED_IDS) {
        let pattern = id.chars().map(pattern_symbol).collect();
        *counts.entry(pattern).or_default() += 1;
    }
    let sampled: usize = counts.values().sum();
    let mut ranked: Vec<_> = counts.into_iter().collect();
    ranked.sort_by_key(|&(_, count)| Reverse(count));

    let mut shown = Vec::new();
    for (pattern, count) in ranked.iter().take(SHOWN_PATTERNS) {
        let percent = 100 * count / sampled;
        shown.push(format!("{} ({percent}%)", printable(pattern)));
    }
    Diagnostic::new(format!(
        "the ids look like {}, where 9 is a digit and A or a a letter: ask how the peer's look",
        shown.join(", ")
    ))
}

fn pattern_symbol(c: char) -> char {
    if c.is_numeric() {
        '9'
    } else if c.is_uppercase() {
        'A'
    } else if c.is_alphabetic() {
        'a'
    } else {
        c
    }
}
