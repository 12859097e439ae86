//! Joins fine bins into a few whose rate of positives only rises, or only falls.
//!
//! Of all such joinings it finds the one under which the labels are likeliest, less a cost for each
//! bin. The best way to end with a certain bin depends only on the best ways to end with the bin
//! before it, so dynamic programming finds that exactly.

use std::borrow::Borrow;
use std::cmp::Ordering;

/// Akaike's price of a parameter, in log-likelihood. Without it, any difference would part two bins.
const COST_OF_A_BIN: f64 = 1.0;

/// Some rows, and the positive ones among them.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally {
    pub(super) rows: usize,
    pub(super) positives: usize,
}

impl Tally {
    fn since(self, earlier: Self) -> Self {
        Self {
            rows: self.rows - earlier.rows,
            positives: self.positives - earlier.positives,
        }
    }

    /// That of their labels, if each is positive at their common rate.
    fn log_likelihood(self) -> f64 {
        let of_class = |rows: usize| match rows {
            0 => 0.0,
            _ => rows as f64 * (rows as f64 / self.rows as f64).ln(),
        };
        of_class(self.positives) + of_class(self.rows - self.positives)
    }

    fn compare_rates(self, other: Self) -> Ordering {
        let product = |one: Self, other: Self| one.positives as u64 * other.rows as u64;
        product(self, other).cmp(&product(other, self))
    }
}

/// Some bins from the first row on.
#[derive(Clone)]
struct Joining {
    /// The fine bin with which each bin after the first starts.
    starts: Vec<usize>,
    last: Tally,
    merit: f64,
}

/// The indices of the edges to keep, for 2 to `most_bins` bins of at least `least_rows` each. There
/// are none if no such bins differ in their rates.
///
/// `running` has the rows up to each edge, and then all rows.
pub(super) fn best_edges(running: &[Tally], most_bins: usize, least_rows: usize) -> Vec<usize> {
    let before = [&[Tally::default()], running].concat();
    let directions = [Ordering::Less, Ordering::Greater].into_iter();
    let joinings = directions.flat_map(|order| complete(&before, order, most_bins, least_rows));
    let starts = best(joinings).map_or(Vec::new(), |joining| joining.starts);
    starts.into_iter().map(|start| start - 1).collect()
}

/// For each number of bins from 2 on and each last bin, the best joining of all the fine bins in
/// which each rate is in this `order` to the next. `before` has the rows before each fine bin, and
/// then all rows.
fn complete(before: &[Tally], order: Ordering, most_bins: usize, least: usize) -> Vec<Joining> {
    let bin = |start: usize, end: usize| {
        let tally = before[end].since(before[start]);
        (tally.rows >= least).then_some(tally)
    };
    let alone = |last: Tally| Joining {
        starts: Vec::new(),
        last,
        merit: last.log_likelihood(),
    };
    // By the fine bin before which they end, the best joinings into the present number of bins.
    let ends = 0..before.len();
    let first = |end| Vec::from_iter(bin(0, end).map(alone));
    let mut ending: Vec<Vec<Joining>> = ends.clone().map(first).collect();
    let mut complete = Vec::new();
    for _ in 2..=most_bins.min(before.len()) {
        let extended = |start: usize, end: usize| {
            let last = bin(start, end)?;
            let fits = |earlier: &&Joining| earlier.last.compare_rates(last) == order;
            let earlier = best(ending[start].iter().filter(fits))?;
            Some(Joining {
                starts: [&earlier.starts[..], &[start]].concat(),
                last,
                merit: earlier.merit + last.log_likelihood() - COST_OF_A_BIN,
            })
        };
        let ending_at = |end| (1..end).filter_map(|start| extended(start, end)).collect();
        ending = ends.clone().map(ending_at).collect();
        complete.append(&mut ending[before.len() - 1]);
    }
    complete
}

fn best<J: Borrow<Joining>>(joinings: impl Iterator<Item = J>) -> Option<J> {
    joinings.max_by(|one, other| one.borrow().merit.total_cmp(&other.borrow().merit))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// The merit of keeping these `edges` between `fine` bins of rows and positives, if that is
    /// allowed.
    fn merit(fine: &[(usize, usize)], edges: &[usize], least: usize) -> Option<f64> {
        let mut bins = vec![(0.0, 0.0)];
        for (index, &(rows, positives)) in fine.iter().enumerate() {
            let last = bins.last_mut().unwrap();
            *last = (last.0 + rows as f64, last.1 + positives as f64);
            if edges.contains(&index) {
                bins.push((0.0, 0.0));
            }
        }
        let rates: Vec<f64> = bins.iter().map(|(rows, hits)| hits / rows).collect();
        let is_monotone = rates.is_sorted_by(|a, b| a < b) || rates.is_sorted_by(|a, b| a > b);
        let is_allowed = is_monotone && bins.iter().all(|bin| bin.0 >= least as f64);
        let of_bin = |(&(rows, hits), rate): (&(f64, f64), &f64)| {
            (rate.powf(hits) * (1.0 - rate).powf(rows - hits)).ln() - 1.0
        };
        (is_allowed && bins.len() > 1).then(|| bins.iter().zip(&rates).map(of_bin).sum())
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(18),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn no_other_choice_of_edges_is_better(
            classes in prop::collection::vec((0..30usize, 0..12usize), 1..9),
            most_bins in 2..7usize,
            least in 1..40usize,
        ) {
            let fine: Vec<_> = classes.iter().map(|&(no, yes)| (no + yes, yes)).collect();
            let mut sum = Tally::default();
            let running: Vec<_> = fine.iter().map(|&(rows, positives)| {
                sum = Tally { rows: sum.rows + rows, positives: sum.positives + positives };
                sum
            }).collect();
            let found = best_edges(&running, most_bins, least);

            let edges = fine.len() - 1;
            let best = (0..1u32 << edges)
                .filter(|set| (set.count_ones() as usize) < most_bins)
                .map(|set| Vec::from_iter((0..edges).filter(|edge| set >> edge & 1 == 1)))
                .filter_map(|kept| merit(&fine, &kept, least))
                .max_by(f64::total_cmp);
            prop_assert!(found.len() < most_bins);
            match best {
                Some(best) => prop_assert!((merit(&fine, &found, least).unwrap() - best).abs() < 1e-9),
                None => prop_assert!(found.is_empty()),
            }
        }
    }
}
