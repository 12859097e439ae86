//! The population stability index, which says how far rows have moved between a quantity's bins.
//!
//! It is the sum over the bins of `(actual − expected) · ln(actual / expected)`, where each is the
//! bin's share of the rows: `expected` when the model was made, and `actual` now.

/// A bin without a row on one side would make the index infinite, so it counts as having this many.
const ROWS_IN_AN_EMPTY_BIN: f64 = 0.5;

/// How many rows one bin had when the model was made, and how many it has now.
#[derive(Clone, Debug, PartialEq)]
pub struct ComparedBin {
    /// What it holds, in words that may quote the data.
    pub name: String,
    /// The rows then.
    pub expected: usize,
    /// The rows now.
    pub actual: usize,
}

impl ComparedBin {
    pub(super) fn new(name: impl Into<String>, expected: usize, actual: usize) -> Self {
        Self {
            name: name.into(),
            expected,
            actual,
        }
    }
}

/// The bins of a score or of a column, then and now.
#[derive(Clone, Debug, PartialEq)]
pub struct Stability {
    bins: Vec<ComparedBin>,
    expected_rows: usize,
    actual_rows: usize,
}

impl Stability {
    /// Leaves out the bins that were empty and still are. It is `None` if either side has no row.
    pub(super) fn of(mut bins: Vec<ComparedBin>) -> Option<Self> {
        bins.retain(|bin| bin.expected > 0 || bin.actual > 0);
        let expected_rows = bins.iter().map(|bin| bin.expected).sum();
        let actual_rows = bins.iter().map(|bin| bin.actual).sum();
        (expected_rows > 0 && actual_rows > 0).then_some(Self {
            bins,
            expected_rows,
            actual_rows,
        })
    }

    /// The bins, in their natural order.
    pub fn bins(&self) -> &[ComparedBin] {
        &self.bins
    }

    /// The rows that were counted when the model was made.
    pub fn expected_rows(&self) -> usize {
        self.expected_rows
    }

    /// The rows that were counted now.
    pub fn actual_rows(&self) -> usize {
        self.actual_rows
    }

    /// The population stability index.
    pub fn index(&self) -> f64 {
        self.bins.iter().map(|bin| self.term(bin)).sum()
    }

    /// What one of the bins adds to the index.
    pub fn term(&self, bin: &ComparedBin) -> f64 {
        let share = |rows: usize, of: usize| (rows as f64).max(ROWS_IN_AN_EMPTY_BIN) / of as f64;
        let expected = share(bin.expected, self.expected_rows);
        let actual = share(bin.actual, self.actual_rows);
        (actual - expected) * (actual / expected).ln()
    }

    /// The mean of the index if nothing has changed. It is then nearly `1/m + 1/n` times a
    /// chi-squared variable with one degree of freedom fewer than there are bins.
    pub fn index_by_chance(&self) -> f64 {
        let scale = 1.0 / self.expected_rows as f64 + 1.0 / self.actual_rows as f64;
        scale * (self.bins.len() - 1) as f64
    }
}

/// The bins up to each of the rising `edges` and above the last, given the `expected` count of each
/// and the sorted `values` that there are now.
pub(super) fn ranges(
    edges: &[f64],
    expected: &[usize],
    values: &[f64],
    show: impl Fn(f64) -> String,
) -> Vec<ComparedBin> {
    let name = |bin: usize| {
        let low = bin.checked_sub(1).map(|below| show(edges[below]));
        match (low, edges.get(bin).map(|&edge| show(edge))) {
            (None, None) => "any other number".to_owned(),
            (None, Some(high)) => format!("up to {high}"),
            (Some(low), Some(high)) => format!("over {low}, up to {high}"),
            (Some(low), None) => format!("over {low}"),
        }
    };
    let counts = expected.iter().zip(count_between(edges, values));
    let bin = |(bin, (&expected, actual))| ComparedBin::new(name(bin), expected, actual);
    counts.enumerate().map(bin).collect()
}

/// How many of the sorted `values` are up to each of the rising `edges`, and above the last.
pub(super) fn count_between(edges: &[f64], values: &[f64]) -> Vec<usize> {
    let mut ends = vec![0];
    for &edge in edges {
        ends.push(values.partition_point(|&value| value <= edge));
    }
    ends.push(values.len());
    ends.windows(2).map(|pair| pair[1] - pair[0]).collect()
}
