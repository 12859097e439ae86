//! Reason codes: the columns on which a row has lost the most points.
//!
//! A column's loss is the points that the training rows had in it on average, less the row's own.
//! A's columns count as one. B knows their sum already, as the logit less its own part, so reasons
//! take no message and A cannot tell that they are given.

use std::sync::Arc;

use caesar_crypto::Party;
use caesar_io::diagnostic::{Operation, Parameter, Phrase};
use caesar_io::model::PartnerMean;
use caesar_io::phrase;
use caesar_io::points::PointScale;

use crate::diagnostics::{Cause, Error, check_range, ensure};
use crate::optimiser::{Features, logit};
use crate::protocols::Protocol;
use crate::storage::Model;

const MAX_REASONS: usize = 100;

/// Fewer points than this are rounding: a row that is at a column's mean has lost nothing on it.
const LEAST_LOSS: f64 = 1e-6;

/// Something that has cost a row points.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reason {
    /// One of the label party's columns, or `None` for all the data of its partner. Hashed columns
    /// are together `(hashed)`.
    pub column: Option<Arc<str>>,
    /// How many points fewer the row has for it than the average training row. It is above 0.
    pub points_lost: f64,
}

impl Reason {
    /// The column's name, or `(partner)`.
    pub fn name(&self) -> &str {
        self.column.as_deref().unwrap_or("(partner)")
    }
}

/// Finds rows' reasons under one model. All that it holds is in log odds, where more is worse.
pub(super) struct Explainer {
    most: usize,
    scale: PointScale,
    /// For each encoded feature, the index of its column and its weight.
    features: Vec<(usize, f64)>,
    /// Each column's name, and its mean part of a logit. The least means come first, so that those
    /// columns lead on which a row without any feature loses most.
    columns: Vec<(Arc<str>, f64)>,
    partner_mean: f64,
}

impl Explainer {
    /// For at most so many reasons a row, if any are asked for. It refuses a `model` that has none.
    pub(super) fn new(model: &Model, most: Option<usize>) -> Result<Option<Self>, Error> {
        use Parameter::{Holdout, Protocol, Reasons, SealPartner, Validation};
        check_range(Reasons, most, 1..=MAX_REASONS)?;
        let Some(most) = most else {
            return Ok(None);
        };
        let needs = |what: Phrase| Cause::needs(Reasons, what);
        let is_b = model.party() == Party::B;
        ensure(is_b, needs("the label party's model".into()))?;
        let encoding = model.encoding();
        let weights = model.weights_on(encoding).ok_or_else(|| {
            needs(phrase!(
                "this party's plain weights, and they are sealed; both parties can run {} on the \
                 model, with {} to leave the partner's sealed",
                Operation::Release,
                SealPartner
            ))
        })?;
        ensure(
            encoding.training_rows().is_some(),
            needs(phrase!(
                "the averages of the training rows, which neither a stream's model has nor one \
                 from before format 5; make the model with {}",
                Operation::Train
            )),
        )?;

        let mut with_means = Vec::new();
        for column in encoding.columns() {
            let parts = column.features.iter().map(|feature| {
                weights[1 + feature.index] * feature.encoded_mean.unwrap_or_default()
            });
            let mean: f64 = parts.sum();
            with_means.push((column, mean));
        }
        with_means.sort_by(|(_, one), (_, other)| one.total_cmp(other));
        let mut features = vec![(0, 0.0); encoding.width()];
        let mut columns = Vec::new();
        for (place, (column, mean)) in with_means.into_iter().enumerate() {
            for feature in &column.features {
                features[feature.index] = (place, weights[1 + feature.index]);
            }
            columns.push((column.name.into(), mean));
        }

        let own_mean = weights[0] + columns.iter().map(|(_, mean)| mean).sum::<f64>();
        let partner_mean = match model.partner_mean() {
            Some(PartnerMean::Part(mean)) => mean,
            Some(PartnerMean::Logit(mean)) => mean - own_mean,
            None => {
                return Err(needs(phrase!(
                    "the average of the partner's points, which this model's run did not show; \
                     train it with {}, {} or {}",
                    Holdout,
                    Validation,
                    Protocol.set_to("lattice")
                ))
                .into());
            }
        };
        Ok(Some(Self {
            most,
            scale: model.scale(),
            features,
            columns,
            partner_mean,
        }))
    }

    pub(super) fn most(&self) -> usize {
        self.most
    }

    /// The largest losses of a `row` of `features` on B's own columns. It takes time in proportion
    /// to the row's features, however many columns there are.
    pub(super) fn own_reasons(&self, features: &Features, row: usize) -> Vec<Reason> {
        let entries = features.outer_view(row).expect("the row is there");
        let part_of = |(feature, &value): (usize, &f32)| {
            let (column, weight) = self.features[feature];
            (column, weight * f64::from(value))
        };
        let mut parts: Vec<_> = entries.iter().map(part_of).collect();
        // Of the columns in which the row has no feature, only the first few can be among the worst.
        let leading = self.columns.len().min(parts.len() + self.most);
        parts.extend((0..leading).map(|column| (column, 0.0)));
        parts.sort_by_key(|&(column, _)| column);

        let reason_of = |parts: &[(usize, f64)]| {
            let (name, mean) = &self.columns[parts[0].0];
            let part: f64 = parts.iter().map(|(_, part)| part).sum();
            self.reason(Some(name), part - mean)
        };
        let by_column = parts.chunk_by(|one, next| one.0 == next.0);
        self.worst(by_column.filter_map(reason_of).collect())
    }

    /// A row's `own` reasons, with the partner in its place among them.
    pub(super) fn with_partner(&self, mut own: Vec<Reason>, partners_part: f64) -> Vec<Reason> {
        own.extend(self.reason(None, partners_part - self.partner_mean));
        self.worst(own)
    }

    /// `excess` is how far a part of the logit lies above its mean.
    fn reason(&self, column: Option<&Arc<str>>, excess: f64) -> Option<Reason> {
        let points_lost = -self.scale.change(excess);
        (points_lost >= LEAST_LOSS).then(|| Reason {
            column: column.cloned(),
            points_lost,
        })
    }

    fn worst(&self, mut reasons: Vec<Reason>) -> Vec<Reason> {
        reasons.sort_by(|one, other| other.points_lost.total_cmp(&one.points_lost));
        reasons.truncate(self.most);
        reasons.shrink_to_fit();
        reasons
    }
}

/// What B knows of the mean of A's part at the end of a run. `evaluated` has B's features of the
/// evaluation rows and their scores, if there are any, and `weights` are B's unless they are sealed.
pub(super) fn partner_mean(
    protocol: Protocol,
    evaluated: Option<(&Features, &[f64])>,
    weights: Option<&[f64]>,
) -> Option<PartnerMean> {
    // That protocol centres A's features on the training rows, and gives B the only intercept.
    if protocol == Protocol::Lattice {
        return Some(PartnerMean::Part(0.0));
    }
    let (features, scores) = evaluated.filter(|(_, scores)| !scores.is_empty())?;
    let logits = scores.iter().map(|score| {
        let score = score.clamp(f64::EPSILON, 1.0 - f64::EPSILON);
        (score / (1.0 - score)).ln()
    });
    let rows = scores.len() as f64;
    let mean = logits.sum::<f64>() / rows;
    let Some(weights) = weights else {
        return Some(PartnerMean::Logit(mean));
    };
    let own_parts = (0..scores.len()).map(|row| logit(features, weights, row));
    Some(PartnerMean::Part(mean - own_parts.sum::<f64>() / rows))
}

#[cfg(test)]
mod tests {
    use std::f64::consts::LN_2;

    use caesar_io::data::{Encoding, Table};
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::storage::ModelOrigin;

    #[test]
    fn a_sparse_row_also_loses_points_on_the_columns_that_it_lacks() {
        const ROWS: usize = 60;
        const COLUMNS: usize = 40;
        let mut rng = StdRng::seed_from_u64(18);
        let mut dense = vec![[0.0; COLUMNS]; ROWS];
        let mut sparse = sprs::TriMat::new((ROWS, COLUMNS));
        for (row, values) in dense.iter_mut().enumerate() {
            for column in [row % 20, rng.random_range(20..COLUMNS)] {
                values[column] = f64::from(rng.random_range(1..4));
                sparse.add_triplet(row, column, values[column]);
            }
        }
        let table = Table::from_matrix(&sparse.to_csr()).unwrap();
        let rows = Vec::from_iter(0..ROWS as u32);
        let mut encoding = Encoding::fit(&table, &rows, &Default::default()).unwrap();
        encoding.record_counts(&table, &rows).unwrap();
        let features = encoding.apply(&table, &rows).unwrap();
        let weights = Vec::from_iter((0..=encoding.width()).map(|_| rng.random_range(-1.0..1.0)));
        let origin = ModelOrigin {
            run: String::new(),
            party: Party::B,
            id_columns: None,
            fold_ids: Default::default(),
            label_exposure: None,
            scale: PointScale::default(),
        };
        let model = Model::plain(origin, encoding, &weights);

        // Each column's values, times its weight.
        let parts_of = |(name, weight): (&str, f64)| {
            let column = name.parse::<usize>().unwrap() - 1;
            Vec::from_iter(dense.iter().map(|values| weight * values[column]))
        };
        let parts: Vec<_> = model.weights().map(parts_of).collect();
        let mean = |parts: &[f64]| parts.iter().sum::<f64>() / ROWS as f64;
        // A's part is 0.25 on average, of which a sealed run has shown B only the whole logit.
        let own_mean = weights[0] + parts.iter().map(|parts| mean(parts)).sum::<f64>();
        let model = model.with_partner_mean(Some(PartnerMean::Logit(own_mean + 0.25)));
        let explainer = Explainer::new(&model, Some(5)).unwrap().unwrap();
        for row in 0..ROWS {
            let partners_part = row as f64 / 100.0;
            let mut excesses = Vec::from_iter(parts.iter().map(|parts| parts[row] - mean(parts)));
            excesses.push(partners_part - 0.25);
            excesses.sort_by(|one, other| other.total_cmp(one));
            let own = explainer.own_reasons(&features, row);
            let reasons = explainer.with_partner(own, partners_part);
            assert_eq!(reasons.len(), 5);
            for (reason, excess) in reasons.iter().zip(excesses) {
                assert!((reason.points_lost - excess * 20.0 / LN_2).abs() < 1e-9);
            }
        }
    }
}
