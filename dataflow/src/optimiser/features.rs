//! Encoded rows, and reading them by column.

/// Encoded features, a row for each sample.
pub(crate) type Features = sprs::CsMatI<f32, u32, usize>;

/// The non-zero features of one row, each with its column.
pub(super) fn nonzeros(
    features: &Features,
    row: usize,
) -> impl Iterator<Item = (usize, f64)> + Clone {
    let span = features.indptr().outer_inds_sz(row);
    let columns = features.indices()[span.clone()]
        .iter()
        .map(|&feature| feature as usize + 1);
    let values = features.data()[span].iter().map(|&value| f64::from(value));
    columns.zip(values)
}

/// Features, after a column of ones if the party has an intercept.
#[derive(Clone, Copy)]
pub(super) struct DesignMatrix<'a> {
    pub(super) features: &'a Features,
    pub(super) has_intercept: bool,
}

impl DesignMatrix<'_> {
    pub(super) fn rows(self) -> usize {
        self.features.rows()
    }

    pub(super) fn columns(self) -> usize {
        self.features.cols() + 1
    }

    /// The non-zeros of one row, each with its column.
    pub(super) fn row(self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let intercept = self.has_intercept.then_some((0, 1.0));
        intercept.into_iter().chain(nonzeros(self.features, row))
    }
}

/// One party's part of a row's logit. `weights` starts with the intercept.
pub(crate) fn logit(features: &Features, weights: &[f64], row: usize) -> f64 {
    let mut logit = weights[0];
    for (column, value) in nonzeros(features, row) {
        logit += value * weights[column];
    }
    logit
}

/// Each feature's standard deviation.
pub(crate) fn standard_deviations(features: &Features) -> Vec<f64> {
    let rows = features.rows() as f64;
    let mut means = vec![0.0; features.cols()];
    let mut mean_squares = vec![0.0; features.cols()];
    for (&feature, &value) in features.indices().iter().zip(features.data()) {
        let value = f64::from(value);
        means[feature as usize] += value / rows;
        mean_squares[feature as usize] += value * value / rows;
    }
    let deviation = |(mean, mean_square): (f64, f64)| (mean_square - mean * mean).max(0.0).sqrt();
    means.into_iter().zip(mean_squares).map(deviation).collect()
}

/// A matrix of so many columns, from each row's `(feature, value)` pairs in rising order.
pub(crate) fn from_rows<R>(width: usize, rows: impl IntoIterator<Item = R>) -> Features
where
    R: IntoIterator<Item = (u32, f32)>,
{
    let mut starts = vec![0];
    let mut entries = (Vec::new(), Vec::new());
    for row in rows {
        entries.extend(row);
        starts.push(entries.0.len());
    }
    let (features, values) = entries;
    Features::new((starts.len() - 1, width), starts, features, values)
}
