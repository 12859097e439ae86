//! Why few of this party's ids may match the peer's. The hints are for this party's eyes only.

use std::collections::BTreeMap;

use super::Ids;
use crate::data::names::{counted, printable, quoted};
use crate::data::value::number::is_digits;

struct Symptom {
    shows: fn(&str) -> bool,
    advice: &'static str,
}

/// Signs that ids were changed on their way into the file.
const DAMAGE: [Symptom; 3] = [
    Symptom {
        shows: |id| {
            id.contains(['E', 'e'])
                && id.contains(['+', '.'])
                && id.replace(',', ".").parse::<f64>().is_ok()
        },
        advice: "in scientific notation: a spreadsheet has dropped digits, so export the column again as text",
    },
    Symptom {
        shows: |id| {
            id.split_once(['.', ','])
                .is_some_and(|(whole, end)| is_number(whole) && matches!(end, "0" | "00"))
        },
        advice: "with a decimal part: ids are text, so 17.0 does not match 17; export the column as text",
    },
    Symptom {
        shows: |id| {
            id.chars().any(|c| {
                c.is_control() || matches!(c, '\u{a0}' | '\u{200b}' | '\u{feff}' | '\u{fffd}')
            })
        },
        advice: "with invisible characters, which the peer's ids must have too",
    },
];

/// Spellings on which two organisations often differ.
const CONVENTIONS: [Symptom; 4] = [
    Symptom {
        shows: |id| id.len() > 1 && id.starts_with('0') && is_digits(id),
        advice: "with leading zeros: 007 does not match 7, so both sides must pad alike",
    },
    Symptom {
        shows: |id| id.chars().any(char::is_uppercase),
        advice: "with capital letters: letter case must agree on both sides",
    },
    Symptom {
        shows: |id| id.chars().any(char::is_lowercase),
        advice: "with small letters: letter case must agree on both sides",
    },
    Symptom {
        shows: |id| id.starts_with(['\'', '=']),
        advice: "with a spreadsheet's text marker in front, which is part of the id here",
    },
];

fn is_number(text: &str) -> bool {
    !text.is_empty() && is_digits(text)
}

fn diagnose(ids: &Ids, symptoms: &[Symptom]) -> Vec<String> {
    let describe = |symptom: &Symptom| {
        let mut showing = ids.iter().filter(|id| (symptom.shows)(id));
        let example = quoted(showing.next()?);
        Some(format!(
            "{}, such as {example}, {}",
            counted(1 + showing.count(), "id"),
            symptom.advice
        ))
    };
    symptoms.iter().filter_map(describe).collect()
}

/// Damage, which deserves a warning however many ids match.
pub(super) fn damage(ids: &Ids) -> Vec<String> {
    let mut found = diagnose(ids, &DAMAGE);
    let long = || ids.iter().filter(|id| id.len() > 15 && is_digits(id));
    if long().count() >= 5 && long().all(|id| id[15..].bytes().all(|b| b == b'0')) {
        found.push(
            "every long id has only zeros after its 15th digit: a spreadsheet has rounded them, so export the column \
             again as text"
                .into(),
        );
    }
    found
}

pub(super) fn all(ids: &Ids) -> Vec<String> {
    let mut hints = damage(ids);
    if ids.len() >= 3
        && (0..=1).any(|first| {
            (first..)
                .zip(ids.iter())
                .all(|(n, id)| id.parse() == Ok::<u64, _>(n))
        })
    {
        hints
            .push("the ids are the rows' numbers in order: check that --id names the key that both sides share".into());
    }
    hints.extend(diagnose(ids, &CONVENTIONS));
    hints.push(shapes(ids));
    hints
}

/// The commonest patterns, which the parties can compare without showing an id.
fn shapes(ids: &Ids) -> String {
    let symbol = |c: char| match c {
        _ if c.is_numeric() => '9',
        _ if c.is_uppercase() => 'A',
        _ if c.is_alphabetic() => 'a',
        _ => c,
    };
    let mut counts = BTreeMap::<String, usize>::new();
    for id in ids.iter().step_by(1 + ids.len() / 10_000) {
        *counts.entry(id.chars().map(symbol).collect()).or_default() += 1;
    }
    let sampled: usize = counts.values().sum();
    let mut counts: Vec<_> = counts.into_iter().collect();
    counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    let share = |(shape, count): &(String, usize)| {
        format!("{} ({}%)", printable(shape), 100 * count / sampled)
    };
    let common: Vec<_> = counts.iter().take(3).map(share).collect();
    format!(
        "the ids look like {}, where 9 is a digit and A or a a letter: ask how the peer's look",
        common.join(", ")
    )
}
