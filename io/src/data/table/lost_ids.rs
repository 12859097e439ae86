//! Finds a kind of id that hardly ever matches, although the others do.
//!
//! If a peer has lower-cased its ids, or a spreadsheet has taken their leading zeros, only those
//! with a letter or a zero are lost, and the overlap looks healthy. Each party can see that in its
//! own ids, so nothing is asked of the peer.

use std::collections::BTreeMap;

use super::matching::key_parts;
use super::{Ids, RowMatching, Table};
use crate::data::options::IdFolding;
use crate::data::quote::{counted, quoted};
use crate::data::value::number::is_digits;
use crate::diagnostic::{Diagnostic, Parameter};
use crate::phrase;

/// A kind is lost if it matches at less than this part of the other ids' rate.
const LOST_RATE: f64 = 0.25;
/// And if chance would explain that less often than this.
const CHANCE: f64 = 1e-4;
/// Ids that fill more than this share of all numbers of their length are counted up from 1. Short
/// ones are then merely old.
const SERIAL_DENSITY: f64 = 0.05;

#[derive(Clone, Copy, Default)]
struct Tally {
    ids: usize,
    matched: usize,
    /// The row of an id that did not match.
    example: Option<usize>,
}

impl Tally {
    fn add(&mut self, other: Self) {
        self.ids += other.ids;
        self.matched += other.matched;
        self.example = self.example.or(other.example);
    }

    /// Whether these ids match much less often than the others among `all`.
    fn is_lost_among(self, all: Self) -> bool {
        let rate = self.matched as f64 / self.ids as f64;
        // The extra one keeps this under 1, whatever the others do.
        let usual = (all.matched - self.matched) as f64 / (all.ids - self.ids + 1) as f64;
        if rate >= LOST_RATE * usual {
            return false;
        }
        // By Chernoff's bound, the chance of so few is at most `exp(-ids · divergence)`.
        let term = |seen: f64, expected: f64| seen * (seen.max(f64::MIN_POSITIVE) / expected).ln();
        let divergence = term(rate, usual) + term(1.0 - rate, 1.0 - usual);
        self.ids as f64 * divergence > -CHANCE.ln()
    }
}

/// Hints on ids that may be lost to their spelling, given the table's `shared` rows. They quote ids,
/// so they must not go to the peer.
pub fn lost_id_hints(table: &Table, shared: &[u32]) -> Vec<Diagnostic> {
    let Some(ids) = table.ids() else {
        return Vec::new();
    };
    if shared.is_empty() || shared.len() == ids.len() {
        return Vec::new();
    }
    let mut outcomes = Outcomes {
        ids,
        matching: RowMatching::of(table),
        is_shared: vec![false; ids.len()],
    };
    for &row in shared {
        outcomes.is_shared[row as usize] = true;
    }

    let folding = table.origin.id_source.folding;
    let mut hints = Vec::new();
    if !folding.case {
        let with_case = IdFolding {
            case: true,
            ..folding
        };
        let lost = outcomes.lost_to_case();
        hints.extend(outcomes.hint(lost, "their letters in another case", with_case));
    }
    if !folding.zeros {
        let with_zeros = IdFolding {
            zeros: true,
            ..folding
        };
        let lost = outcomes.lost_to_zeros();
        hints.extend(outcomes.hint(lost, "more or fewer leading zeros", with_zeros));
    }
    hints
}

/// A party's ids, and which of them matched.
struct Outcomes<'a> {
    ids: &'a Ids,
    matching: &'a RowMatching,
    is_shared: Vec<bool>,
}

/// How an id of digits is written.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Digits {
    Padded,
    Plain { length: usize },
    NotANumber,
}

impl Outcomes<'_> {
    /// A tally for each kind of id, and one of them all.
    fn tally<K: Ord>(&self, kind_of: impl Fn(&str) -> K) -> (BTreeMap<K, Tally>, Tally) {
        let mut kinds = BTreeMap::<K, Tally>::new();
        let mut all = Tally::default();
        for (row, id) in self.ids.iter().enumerate() {
            // An id counts once, however many rows it has.
            if self.matching.first_row(row as u32) as usize != row {
                continue;
            }
            let one = Tally {
                ids: 1,
                matched: self.is_shared[row].into(),
                example: (!self.is_shared[row]).then_some(row),
            };
            kinds.entry(kind_of(id)).or_default().add(one);
            all.add(one);
        }
        (kinds, all)
    }

    /// The kinds are the numbers of capitals and of small letters.
    fn lost_to_case(&self) -> Tally {
        let (kinds, all) = self.tally(|id| {
            let capitals = id.chars().filter(|c| c.is_uppercase()).count();
            let small = id.chars().filter(|c| c.is_lowercase()).count();
            (capitals, small)
        });
        let sum_where = |belongs: &dyn Fn((usize, usize), Tally) -> bool| {
            let mut sum = Tally::default();
            for (&kind, &tally) in &kinds {
                if belongs(kind, tally) {
                    sum.add(tally);
                }
            }
            sum
        };
        // Names and addresses have every length, so each kind by itself may be too small to tell.
        let with_capitals = sum_where(&|(capitals, _), _| capitals > 0);
        let with_small_letters = sum_where(&|(_, small), _| small > 0);
        let mut groups = [with_capitals, with_small_letters].into_iter();
        groups
            .find(|group| group.ids > 0 && group.is_lost_among(all))
            .unwrap_or_else(|| sum_where(&|kind, tally| kind != (0, 0) && tally.is_lost_among(all)))
    }

    /// Either this side's ids have zeros that the peer's lack, or they have lost their own, and are
    /// then shorter than the one length that matches.
    fn lost_to_zeros(&self) -> Tally {
        let (kinds, all) = self.tally(digits_of);
        if let Some(&padded) = kinds.get(&Digits::Padded)
            && padded.is_lost_among(all)
        {
            return padded;
        }
        let commonest = kinds.iter().max_by_key(|(_, tally)| tally.matched);
        let Some((&full @ Digits::Plain { length }, tally)) = commonest else {
            return Tally::default();
        };
        let mut shorter = Tally::default();
        for (_, &tally) in kinds.range(Digits::Plain { length: 0 }..full) {
            shorter.add(tally);
        }
        let are_serial = tally.ids as f64 > SERIAL_DENSITY * 10f64.powi(length as i32);
        if shorter.ids > 0 && !are_serial && shorter.is_lost_among(all) {
            return shorter;
        }
        Tally::default()
    }

    /// `None` if no id is `lost`.
    fn hint(&self, lost: Tally, difference: &str, folding: IdFolding) -> Option<Diagnostic> {
        let example = quoted(self.ids.get(lost.example?));
        let problem = format!(
            "of {} like {example}, {} matched, far fewer than of the others: the peer may write \
             them with {difference}",
            counted(lost.ids, "id"),
            lost.matched
        );
        let remedy = phrase!("if so, both pass {}", Parameter::FoldIds.set_to(folding));
        Some(Diagnostic::new(problem).with_remedy(remedy))
    }
}

fn digits_of(id: &str) -> Digits {
    let mut length = 0;
    for number in key_parts(id).filter(|part| is_digits(part)) {
        if number.len() > 1 && number.starts_with('0') {
            return Digits::Padded;
        }
        length += number.len();
    }
    match length {
        0 => Digits::NotANumber,
        _ => Digits::Plain { length },
    }
}
