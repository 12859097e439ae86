//! Edges that a person would choose: 25,000 and not 24,817, or the end of a year.

use std::ops::Range;

use jiff::civil::{Date, date};
use jiff::{SignedDuration, Span};

use super::sorted::SortedValues;
use crate::data::value::Unit;

const EPOCH: Date = date(1970, 1, 1);

/// The edges of at most so many `bins`, none of which is empty. Each may `stray` from its quantile
/// by so many rows. The `values` must vary.
pub(super) fn edges(values: &SortedValues, bins: usize, stray: usize, unit: Unit) -> Vec<f64> {
    let count = values.count();
    let mut edges = Vec::new();
    let mut below = 0;
    for rank in values.quantile_ranks(bins) {
        let quantile = values.of_rank(rank);
        // Any edge short of the next different value parts the rows as the quantile does.
        let next = values.up_to(quantile);
        let last = (rank + stray).max(next).min(count - 1);
        let allowed = values.of_rank(rank.saturating_sub(stray))..values.of_rank(last);
        let edge = match unit {
            Unit::Number => roundest_number(quantile, &allowed),
            Unit::Date => roundest_date(quantile, &allowed),
        };
        let edge = edge.unwrap_or(quantile);
        if values.up_to(edge) > below {
            below = values.up_to(edge);
            edges.push(edge);
        }
    }
    edges
}

/// The `allowed` multiple of the largest step among ..., 100, 50, 10, 5, 1, 0.5, ...
fn roundest_number(target: f64, allowed: &Range<f64>) -> Option<f64> {
    let size = allowed.start.abs().max(allowed.end.abs());
    let largest = size.log10().ceil() as i32;
    let exponents = (largest - f64::DIGITS as i32..=largest).rev();
    let mut steps = exponents.flat_map(|exponent| [(5, exponent), (1, exponent)]);
    steps.find_map(|(digit, exponent)| {
        let step = digit as f64 * 10f64.powi(exponent);
        let before = (target / step).floor() as i64;
        // Reading the digits gives 0.3, where multiplying would give 0.30000000000000004.
        let multiple = |times: i64| {
            format!("{}e{exponent}", times.checked_mul(digit)?)
                .parse()
                .ok()
        };
        let around = [before, before.saturating_add(1)].map(multiple);
        nearest(target, around.into_iter().flatten(), allowed)
    })
}

/// The `allowed` last day of a year, or else of a half, a quarter or a month, or else any day.
fn roundest_date(target: f64, allowed: &Range<f64>) -> Option<f64> {
    let of_months = [12, 6, 3, 1].into_iter().find_map(|months| {
        let around = period_ends(target, months)?;
        nearest(target, around, allowed)
    });
    of_months.or_else(|| nearest(target, [target.floor(), target.ceil()], allowed))
}

/// The last day before the period of so many `months` that holds a `day`, and the period's own last.
fn period_ends(day: f64, months: i8) -> Option<[f64; 2]> {
    let today = EPOCH
        .checked_add(SignedDuration::from_hours(24 * day.floor() as i64))
        .ok()?;
    let first_month = today.month() - (today.month() - 1) % months;
    let start = Date::new(today.year(), first_month, 1).ok()?;
    let next = start.checked_add(Span::new().months(months)).ok()?;
    Some([start, next].map(|first| f64::from((first - EPOCH).get_days() - 1)))
}

fn nearest(
    target: f64,
    candidates: impl IntoIterator<Item = f64>,
    allowed: &Range<f64>,
) -> Option<f64> {
    let distance = |edge: &f64| (edge - target).abs();
    let candidates = candidates.into_iter().filter(|edge| allowed.contains(edge));
    candidates.min_by(|one, other| distance(one).total_cmp(&distance(other)))
}
