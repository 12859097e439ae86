//! How far an AUC, or the difference between two, could be from what other rows would give.
//!
//! This is DeLong's method. A row's *placement* is the share of the other class that it is ranked
//! rightly against, a tie counting half. The AUC is the mean placement of either class, so its
//! variance follows from theirs. Two models of the same rows are compared by the differences of
//! their placements, which takes out the luck that they share.
//!
//! Rows with the same id resemble each other, so their placements are summed before they are
//! squared. That is Obuchowski's extension, and with one row to an id it changes nothing.

use serde::{Deserialize, Serialize};

/// A normal variable is within this many deviations of its mean 95 times in 100.
const NORMAL_95: f64 = 1.959_963_984_540_054;

/// A figure with its standard error, and its 95% confidence interval by the normal approximation.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The figure.
    pub value: f64,
    /// Its standard error.
    pub std_error: f64,
    /// The interval's lower end.
    pub low: f64,
    /// The interval's upper end.
    pub high: f64,
}

impl Estimate {
    pub(in crate::report) fn new(value: f64, std_error: f64) -> Self {
        Self {
            value,
            std_error,
            low: value - NORMAL_95 * std_error,
            high: value + NORMAL_95 * std_error,
        }
    }

    /// How many standard errors it is from zero. It is `None` if there is no error to divide by.
    pub(in crate::report) fn z(&self) -> Option<f64> {
        (self.std_error > 0.0).then(|| self.value / self.std_error)
    }

    /// The chance of a figure so far from zero, on either side, if the true one is zero.
    pub(in crate::report) fn p_value(&self) -> Option<f64> {
        Some(libm::erfc(self.z()?.abs() / std::f64::consts::SQRT_2))
    }

    /// Cuts the interval off where the figure cannot go.
    fn within(self, least: f64, most: f64) -> Self {
        Self {
            low: self.low.max(least),
            high: self.high.min(most),
            ..self
        }
    }
}

/// The uncertainty of an evaluation that comes from the choice of its rows.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Intervals {
    /// How many different ids the rows have. Each counts as one independent draw.
    pub ids: usize,
    /// The joint model's AUC.
    pub auc: Estimate,
    /// Its Gini coefficient.
    pub gini: Estimate,
    /// The AUC of the model of B's columns.
    pub alone_auc: Option<Estimate>,
    /// What the partner's columns add to that AUC.
    pub uplift: Option<Estimate>,
}

impl Intervals {
    /// The rows of one id are next to each other, and `rows_per_id` says how many each has. It is
    /// `None` unless each class has rows of at least two ids.
    pub(in crate::report) fn of(
        joint: &[f64],
        alone: Option<&[f64]>,
        labels: &[bool],
        rows_per_id: &[usize],
    ) -> Option<Self> {
        let mean = |placements: &[f64]| mean_placement(placements, labels, rows_per_id);
        let joint = placements(joint, labels);
        let auc = mean(&joint)?;
        let mut intervals = Self {
            ids: rows_per_id.len(),
            auc: auc.within(0.0, 1.0),
            gini: Estimate::new(gini(auc.value), 2.0 * auc.std_error).within(-1.0, 1.0),
            alone_auc: None,
            uplift: None,
        };
        if let Some(alone) = alone {
            let alone = placements(alone, labels);
            let gains: Vec<f64> = joint.iter().zip(&alone).map(|(j, a)| j - a).collect();
            intervals.alone_auc = Some(mean(&alone)?.within(0.0, 1.0));
            intervals.uplift = Some(mean(&gains)?.within(-1.0, 1.0));
        }
        Some(intervals)
    }
}

/// The Gini coefficient of a model with this `auc`.
pub(super) fn gini(auc: f64) -> f64 {
    2.0 * auc - 1.0
}

/// Each row's placement.
fn placements(scores: &[f64], labels: &[bool]) -> Vec<f64> {
    let positives = labels.iter().filter(|&&positive| positive).count() as f64;
    let negatives = labels.len() as f64 - positives;
    let mut rising: Vec<usize> = (0..scores.len()).collect();
    rising.sort_unstable_by(|&a, &b| scores[a].total_cmp(&scores[b]));

    let mut placements = vec![0.0; scores.len()];
    let mut negatives_below = 0.0;
    let mut positives_above = positives;
    for tied in rising.chunk_by(|&a, &b| scores[a] == scores[b]) {
        let tied_positives = tied.iter().filter(|&&row| labels[row]).count() as f64;
        let tied_negatives = tied.len() as f64 - tied_positives;
        positives_above -= tied_positives;
        for &row in tied {
            placements[row] = if labels[row] {
                (negatives_below + tied_negatives / 2.0) / negatives
            } else {
                (positives_above + tied_positives / 2.0) / positives
            };
        }
        negatives_below += tied_negatives;
    }
    placements
}

/// The rows of one class, and how far they pull the mean placement.
#[derive(Default)]
struct ClassSpread {
    rows: f64,
    /// The ids that have a row of the class.
    ids: f64,
    /// The sum over those ids of the square of their rows' deviations from the mean.
    squares: f64,
}

impl ClassSpread {
    /// Adds an id, given the deviations of its rows of this class, and returns their sum.
    fn add_id(&mut self, deviations: impl Iterator<Item = f64>) -> f64 {
        let mut rows = 0.0;
        let mut sum = 0.0;
        for deviation in deviations {
            rows += 1.0;
            sum += deviation;
        }
        self.rows += rows;
        self.ids += f64::from(rows > 0.0);
        self.squares += sum * sum;
        sum
    }

    fn variance(&self) -> Option<f64> {
        (self.ids > 1.0).then(|| unbiased(self.squares, self.ids) / (self.rows * self.rows))
    }
}

/// Bessel's correction of a sum of products over so many `ids`.
fn unbiased(products: f64, ids: f64) -> f64 {
    products * ids / (ids - 1.0)
}

fn mean_placement(placements: &[f64], labels: &[bool], rows_per_id: &[usize]) -> Option<Estimate> {
    // Both classes have the same mean, which is therefore that of all rows.
    let mean = placements.iter().sum::<f64>() / placements.len() as f64;
    let mut positive = ClassSpread::default();
    let mut negative = ClassSpread::default();
    let mut cross_products = 0.0;
    let mut start = 0;
    for &count in rows_per_id {
        let rows = start..start + count;
        let deviations = |class: bool| {
            let of_class = rows.clone().filter(move |&row| labels[row] == class);
            of_class.map(|row| placements[row] - mean)
        };
        cross_products += positive.add_id(deviations(true)) * negative.add_id(deviations(false));
        start += count;
    }
    let ids = rows_per_id.len() as f64;
    let covariance = unbiased(cross_products, ids) / (positive.rows * negative.rows);
    let variance = positive.variance()? + negative.variance()? + 2.0 * covariance;
    Some(Estimate::new(mean, variance.max(0.0).sqrt()))
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::super::Metrics;
    use super::*;

    /// The scores of a better and a worse model, in few levels, and the labels. An id's rows share
    /// most of their luck.
    fn draw(rng: &mut StdRng, ids: usize, rows_per_id: usize) -> (Vec<f64>, Vec<f64>, Vec<bool>) {
        let mut rows: (Vec<f64>, Vec<f64>, Vec<bool>) = Default::default();
        let coarse = |score: f64| (score * 12.0).round() / 12.0;
        for _ in 0..ids {
            let [own, partner, luck] = [(); 3].map(|()| rng.random::<f64>());
            for _ in 0..rows_per_id {
                let own = 0.8 * own + 0.2 * rng.random::<f64>();
                let risk = (own + partner) / 2.0;
                let luck = 0.8 * luck + 0.2 * rng.random::<f64>();
                rows.extend([(coarse(risk), coarse(own), luck < risk * risk + 0.1)]);
            }
        }
        rows
    }

    fn deviation(values: &[f64]) -> f64 {
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        (values.iter().map(|v| (v - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt()
    }

    #[test]
    fn standard_errors_are_the_spread_of_repeated_draws() {
        let mut rng = StdRng::seed_from_u64(1);
        for rows_per_id in [1, 4] {
            let mut aucs = Vec::new();
            let mut uplifts = Vec::new();
            let mut claimed = [0.0; 2];
            let draws = 600;
            for _ in 0..draws {
                let (joint, alone, labels) = draw(&mut rng, 150, rows_per_id);
                let auc = |scores| Metrics::of(scores, &labels).unwrap().auc;
                let found = Intervals::of(&joint, Some(&alone), &labels, &[rows_per_id; 150]);
                let found = found.unwrap();
                let uplift = found.uplift.unwrap();
                assert!((found.auc.value - auc(&joint)).abs() < 1e-12);
                assert!((uplift.value - auc(&joint) + auc(&alone)).abs() < 1e-12);
                aucs.push(found.auc.value);
                uplifts.push(uplift.value);
                claimed[0] += found.auc.std_error / f64::from(draws);
                claimed[1] += uplift.std_error / f64::from(draws);
            }
            // A deviation of 600 draws is itself uncertain by 3%.
            for (claimed, spread) in claimed.into_iter().zip([aucs, uplifts]) {
                let ratio = claimed / deviation(&spread);
                assert!((0.91..1.09).contains(&ratio), "{rows_per_id}: {ratio}");
            }
        }
    }

    /// The positives' placements are 1, 5/6 and 1/2, and the negatives' 1/2, 5/6 and 1. Each three
    /// have a mean of 7/9 and a variance of 7/108.
    #[test]
    fn a_small_case_with_ties_is_as_worked_by_hand() {
        let scores = [0.9, 0.6, 0.4, 0.6, 0.4, 0.1];
        let labels = [true, true, true, false, false, false];
        let found = Intervals::of(&scores, Some(&scores), &labels, &[1; 6]).unwrap();
        assert!((found.auc.value - 7.0 / 9.0).abs() < 1e-12);
        assert!((found.auc.std_error.powi(2) - 2.0 * 7.0 / 108.0 / 3.0).abs() < 1e-12);
        assert_eq!((found.auc.high, found.gini.high), (1.0, 1.0));
        assert_eq!(found.uplift.unwrap().p_value(), None);
    }

    #[test]
    fn a_class_of_one_id_gives_no_interval() {
        let labels = [true, true, false, false];
        let of = |rows_per_id| Intervals::of(&[0.9, 0.2, 0.3, 0.1], None, &labels, rows_per_id);
        assert!(of(&[1, 1, 1, 1]).is_some() && of(&[2, 1, 1]).is_none());
    }

    #[test]
    fn an_interval_ends_at_zero_when_its_p_value_is_five_per_cent() {
        let estimate = Estimate::new(-2.0 * NORMAL_95, 2.0);
        assert!(estimate.high == 0.0 && (estimate.p_value().unwrap() - 0.05).abs() < 1e-12);
    }
}
