//! A column's values in rising order, of which the zeros are only counted.

pub(super) struct SortedValues {
    nonzero: Vec<f64>,
    negatives: usize,
    zeros: usize,
}

impl SortedValues {
    /// `count` values, of which all but `nonzero` are zero.
    pub(super) fn new(mut nonzero: Vec<f64>, count: usize) -> Self {
        nonzero.sort_unstable_by(f64::total_cmp);
        Self {
            negatives: nonzero.partition_point(|&value| value < 0.0),
            zeros: count - nonzero.len(),
            nonzero,
        }
    }

    pub(super) fn count(&self) -> usize {
        self.nonzero.len() + self.zeros
    }

    /// The least value has rank 0.
    pub(super) fn of_rank(&self, rank: usize) -> f64 {
        if rank < self.negatives {
            self.nonzero[rank]
        } else if rank < self.negatives + self.zeros {
            0.0
        } else {
            self.nonzero[rank - self.zeros]
        }
    }

    /// How many values are at most `edge`.
    pub(super) fn up_to(&self, edge: f64) -> usize {
        let zeros = if edge >= 0.0 { self.zeros } else { 0 };
        zeros + self.nonzero.partition_point(|&value| value <= edge)
    }

    /// How many values are up to each of the `edges`, and then how many there are in all.
    pub(super) fn running_counts(&self, edges: &[f64]) -> Vec<usize> {
        let counts = edges.iter().map(|&edge| self.up_to(edge));
        counts.chain([self.count()]).collect()
    }

    /// The rank of the last value in each of so many `bins` of equal size but the last. The values
    /// must vary.
    pub(super) fn quantile_ranks(&self, bins: usize) -> impl Iterator<Item = usize> {
        // An edge at the largest value would leave the last bin empty, so that value gets a bin of
        // its own instead.
        let count = self.count();
        let largest = self.of_rank(count - 1);
        let highest = self.up_to(largest.next_down()).saturating_sub(1);
        (1..bins).map(move |bin| ((bin * count).div_ceil(bins) - 1).min(highest))
    }

    /// The values of those ranks, each once.
    pub(super) fn quantile_edges(&self, bins: usize) -> Vec<f64> {
        let ranks = self.quantile_ranks(bins);
        let mut edges: Vec<_> = ranks.map(|rank| self.of_rank(rank)).collect();
        edges.dedup();
        edges
    }
}
