//! Tells values that do not belong to a column from a heavy tail that does.
//!
//! Incomes and amounts have tails in which the largest value is many times the median, so distance
//! alone shows nothing. But a healthy tail thins out at a steady pace. Under a power law of index
//! `γ`, the logarithm of the ratio of the two largest values is exponential with mean `γ`, and lighter
//! tails have smaller steps still. So the test is for a step that is many times the `γ` of the values
//! before it, which Hill's estimator gives. What lies past that step must also spoil the variance.
//!
//! Everything here is about the upper tail. The lower one is that of the negated values.

/// A step to a wild value is at least this many times `γ`, which a power law takes once in `e⁷`.
const WILD_STEPS: f64 = 7.0;
/// It also multiplies the distance from the anchor by at least this.
const WILD_RATIO: f64 = 4.0;
/// And the wild values add at least this many times the variance of the others.
const WILD_HARM: f64 = 3.0;

/// The same three for a code. That many rows have one extreme value is itself evidence.
const CODE_STEPS: f64 = 3.0;
const CODE_RATIO: f64 = 1.4;
const CODE_HARM: f64 = 0.5;
/// A code is in at least so many rows, and in this many times as many as a value near it is.
const CODE_ROWS: usize = 5;
const CODE_SPIKE: f64 = 3.0;
/// The most codes in one tail.
pub(super) const MAX_CODES: usize = 4;

/// Wild values are at most one in this many of the different values.
const WILD_ONE_IN: usize = 25;
/// The most steps from which `γ` is estimated.
const HILL_STEPS: usize = 50;

/// A value, and how many rows have it.
pub(super) type Level = (f64, usize);

/// One of a column's two tails.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    High,
    Low,
}

impl Side {
    /// Turns this side into the upper one, and back.
    pub(super) fn turn(self, value: f64) -> f64 {
        match self {
            Self::High => value,
            // Unlike negation, this leaves zero without a sign.
            Self::Low => 0.0 - value,
        }
    }

    pub(super) fn turn_all(self, levels: &[Level]) -> Vec<Level> {
        let turned = levels.iter().map(|&(value, rows)| (self.turn(value), rows));
        match self {
            Self::High => turned.collect(),
            Self::Low => turned.rev().collect(),
        }
    }
}

/// What a sample shows of a column's values up to some `edge`.
pub(super) struct Bulk {
    /// The greatest of them.
    pub(super) edge: f64,
    /// Where distances are measured from: the lower quartile of the different values. The median
    /// would not do, since most rows may hold the code.
    anchor: f64,
    /// `γ`.
    tail_index: f64,
    mean: f64,
    variance: f64,
    /// The share of the rows that a value near the edge has, or 0 where values seldom repeat.
    share_near_edge: f64,
}

/// Values beyond a [`Bulk`] that do not belong to it.
pub(super) struct Outliers {
    /// How many of the values that were looked at do belong. They are the first.
    pub(super) healthy: usize,
    pub(super) are_codes: bool,
}

impl Bulk {
    /// The bulk of a sample's `levels`, if there may be outliers beyond it. `greatest` is the
    /// column's largest value, which the sample may have missed.
    pub(super) fn before_a_step(levels: &[Level], greatest: f64) -> Option<Self> {
        let rows = rows_in(levels);
        let most_outliers = (levels.len() / WILD_ONE_IN).max(MAX_CODES);
        let fewest_kept = levels.len().saturating_sub(most_outliers).max(2);
        for kept in fewest_kept..=levels.len() {
            let inner = &levels[..kept];
            let (next, repeats) = levels.get(kept).copied().unwrap_or((greatest, 0));
            let (edge, _) = inner[kept - 1];
            let anchor = anchor_of(inner);
            if next - anchor < CODE_RATIO * (edge - anchor) {
                continue;
            }
            // Only the whole column can show whether this is a code.
            let may_be_code = repeats > 1 || is_nines(next);
            let bulk = Self::of(inner, rows);
            if bulk.is_step(edge, next, may_be_code) {
                return Some(bulk);
            }
        }
        None
    }

    /// `levels` are at least two, of a sample that has so many `rows` in all.
    fn of(levels: &[Level], rows: usize) -> Self {
        let (edge, _) = levels[levels.len() - 1];
        let anchor = anchor_of(levels);
        let above_anchor = &levels[levels.partition_point(|&(value, _)| value <= anchor)..];
        let steps = (levels.len() / 10).clamp(2, HILL_STEPS);
        let top = &above_anchor[above_anchor.len().saturating_sub(steps + 1)..];

        // The other tail may have outliers of its own, which must not hide these.
        let floor = anchor - (edge - anchor);
        let mean = average(levels, |value| value.max(floor));
        let variance = average(levels, |value| (value.max(floor) - mean).powi(2));
        let repeats = rows_in(top) - top.len();
        Self {
            edge,
            anchor,
            tail_index: hill_estimate(top, anchor),
            mean,
            variance,
            share_near_edge: repeats as f64 / (top.len() * rows) as f64,
        }
    }

    /// Whether a column with this `variance` has enough of it from beyond the edge to matter.
    pub(super) fn is_disturbed_in(&self, variance: f64) -> bool {
        variance > (1.0 + CODE_HARM / 2.0) * self.variance
    }

    /// `beyond` are all the values over the edge, in rising order, of a column that has so many
    /// `rows` with a value.
    pub(super) fn outliers(&self, beyond: &[Level], rows: usize) -> Option<Outliers> {
        let mut previous = self.edge;
        for (healthy, &(next, _)) in beyond.iter().enumerate() {
            let group = &beyond[healthy..];
            let are_codes = self.look_like_codes(group, rows);
            if self.is_step(previous, next, are_codes) {
                let squares = average(group, |value| (value - self.mean).powi(2));
                let added_variance = squares * rows_in(group) as f64 / rows as f64;
                let harm = if are_codes { CODE_HARM } else { WILD_HARM };
                let is_harmful = added_variance >= harm * self.variance;
                return is_harmful.then_some(Outliers { healthy, are_codes });
            }
            previous = next;
        }
        None
    }

    fn is_step(&self, from: f64, to: f64, to_code: bool) -> bool {
        let (steps, least_ratio) = if to_code {
            (CODE_STEPS, CODE_RATIO)
        } else {
            (WILD_STEPS, WILD_RATIO)
        };
        let ratio = (to - self.anchor) / (from - self.anchor);
        ratio >= least_ratio && ratio.ln() >= steps * self.tail_index
    }

    fn look_like_codes(&self, group: &[Level], rows: usize) -> bool {
        let spike = CODE_SPIKE * self.share_near_edge * rows as f64;
        let is_code = |&(value, count): &Level| {
            count >= CODE_ROWS && (count as f64 >= spike || is_nines(value))
        };
        group.len() <= MAX_CODES && group.iter().any(is_code)
    }
}

fn anchor_of(levels: &[Level]) -> f64 {
    let (quartile, _) = levels[(levels.len() - 1) / 4];
    quartile
}

/// The mean logarithm of the `top` values' distances from the anchor, over that of the least of them.
/// A single value shows no pace, and gets that of the heaviest tails that are usual.
fn hill_estimate(top: &[Level], anchor: f64) -> f64 {
    let [(least, _), others @ ..] = top else {
        return 1.0;
    };
    if others.is_empty() {
        return 1.0;
    }
    let log_ratio = |&(value, _): &Level| ((value - anchor) / (least - anchor)).ln();
    others.iter().map(log_ratio).sum::<f64>() / others.len() as f64
}

pub(super) fn rows_in(levels: &[Level]) -> usize {
    levels.iter().map(|&(_, rows)| rows).sum()
}

/// The mean of a function over the rows.
fn average(levels: &[Level], function: impl Fn(f64) -> f64) -> f64 {
    let terms = levels
        .iter()
        .map(|&(value, rows)| function(value) * rows as f64);
    terms.sum::<f64>() / rows_in(levels) as f64
}

/// Whether a value is such as 99, -999 or 99997.
fn is_nines(value: f64) -> bool {
    let size = value.abs();
    let round = 10f64.powf(size.log10().ceil());
    size > 90.0 && size.fract() == 0.0 && (1.0..=9.0).contains(&(round - size))
}
