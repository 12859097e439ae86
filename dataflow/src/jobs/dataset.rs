//! Encoded rows with their labels, and the choice of which rows to hold out.

use std::iter::repeat_n;

use caesar_crypto::{Party, sigmoid};
use caesar_io::data::{Encoding, RowMatching, Table};
use caesar_io::diagnostic::Parameter;

use crate::diagnostics::{Cause, Error, RowPurpose, ensure};
use crate::optimiser::newton::Objective;
use crate::optimiser::{Features, class_totals, exact_row_weights, logit, shuffled};
use crate::settings::Settings;

/// The holdout is drawn as the order of an epoch that no run reaches.
const HOLDOUT_EPOCH: u64 = u64::MAX;

pub(crate) struct Dataset {
    pub(crate) features: Features,
    /// Empty for A.
    pub(crate) labels: Vec<bool>,
    /// The weights that B has given the rows, if it has.
    pub(crate) weights: Option<Vec<f64>>,
}

impl Dataset {
    /// Encodes some `rows` of a table. It refuses labels of one class, and names the rows by their
    /// `purpose`.
    pub(crate) fn encode(
        encoding: &Encoding,
        table: &Table,
        rows: &[u32],
        purpose: RowPurpose,
    ) -> Result<Self, Error> {
        Ok(Self {
            labels: labels_of_both_classes(table, rows, purpose)?,
            features: encoding.apply(table, rows)?,
            weights: given_weights(table, rows),
        })
    }

    /// The labels of some of these rows. A has none.
    pub(super) fn labels_of(&self, rows: &[u32]) -> Vec<bool> {
        if self.labels.is_empty() {
            return Vec::new();
        }
        rows.iter().map(|&row| self.labels[row as usize]).collect()
    }

    /// Fits a model to these rows alone, exactly and in plaintext, and scores `other` rows with it.
    pub(super) fn baseline_scores(&self, settings: &Settings, other: &Features) -> Vec<f64> {
        let is_balanced = settings.weighting.is_balanced();
        let row_weights = exact_row_weights(&self.labels, self.weights.as_deref(), is_balanced);
        let objective = Objective {
            features: &self.features,
            labels: &self.labels,
            row_weights: &row_weights,
            l2: settings.l2,
        };
        let weights = objective.minimise();
        (0..other.rows())
            .map(|row| sigmoid::plain(logit(other, &weights, row)))
            .collect()
    }
}

/// The labels of some `rows` of a table, of which A has none. It refuses labels of one class, and
/// names the rows by their `purpose`.
pub(super) fn labels_of_both_classes(
    table: &Table,
    rows: &[u32],
    purpose: RowPurpose,
) -> Result<Vec<bool>, Error> {
    let Some(all_labels) = table.labels() else {
        return Ok(Vec::new());
    };
    let labels: Vec<bool> = rows.iter().map(|&row| all_labels[row as usize]).collect();
    let one_class = Cause::OneClass {
        rows: rows.len(),
        purpose,
    };
    ensure(labels.contains(&true) && labels.contains(&false), one_class)?;
    Ok(labels)
}

/// The weights of some `rows` of a table, if it has any.
pub(super) fn given_weights(table: &Table, rows: &[u32]) -> Option<Vec<f64>> {
    let weights = table.weights()?;
    Some(rows.iter().map(|&row| weights[row as usize]).collect())
}

/// Refuses `rows` to train on in which one class has no weight at all.
pub(super) fn require_weight_in_both_classes(table: &Table, rows: &[u32]) -> Result<(), Error> {
    let Some(weights) = given_weights(table, rows) else {
        return Ok(());
    };
    let labels = labels_of_both_classes(table, rows, RowPurpose::Training)?;
    let has_both = class_totals(&labels, &weights)
        .iter()
        .all(|&total| total > 0.0);
    let allowed = "above 0 for some training row of each class";
    ensure(has_both, Cause::out_of_range(Parameter::Weight, allowed))
}

pub(super) fn all_rows(table: &Table) -> Vec<u32> {
    (0..table.rows() as u32).collect()
}

/// All the rows, with those of one id next to each other.
pub(crate) fn all_rows_by_id(table: &Table) -> Vec<u32> {
    let mut rows = all_rows(table);
    rows.sort_by_key(|&row| RowMatching::of(table).first_row(row));
    rows
}

/// Each of B's rows is joined with A's row for its id, so A must have only one.
pub(super) fn require_one_row_per_id_of_a(table: &Table, party: Party) -> Result<(), Error> {
    let has_repeats = RowMatching::of(table).has_repeats();
    ensure(party == Party::B || !has_repeats, Cause::RepeatedIdsOfA)
}

/// For each of `rows`, whether it is held out: the latest if the table has times, and otherwise a
/// seeded choice. At least one row is left to train on.
///
/// The rows of one id must be next to each other. They are held out together, or the model would be
/// evaluated on customers whom it knows. An id is as late as its latest row, so that no training row
/// is later than those.
pub(crate) fn choose_holdout(table: &Table, rows: &[u32], settings: &Settings) -> Vec<bool> {
    let ids: Vec<&[u32]> = RowMatching::of(table).runs(rows).collect();
    let mut order = shuffled(ids.len(), settings.seed, HOLDOUT_EPOCH);
    if let Some(times) = table.times() {
        let latest_of = |rows: &&[u32]| {
            let times = rows.iter().map(|&row| times[row as usize]);
            times.fold(f64::NEG_INFINITY, f64::max)
        };
        let latest: Vec<f64> = ids.iter().map(latest_of).collect();
        order.sort_by(|&a, &b| latest[b as usize].total_cmp(&latest[a as usize]));
    }
    // The last id is always trained on.
    order.pop();

    let asked = (settings.holdout * rows.len() as f64).round() as usize;
    let mut is_id_held_out = vec![false; ids.len()];
    let mut held_out = 0;
    for id in order {
        if held_out >= asked {
            break;
        }
        is_id_held_out[id as usize] = true;
        held_out += ids[id as usize].len();
    }
    let of_rows = |(rows, is_held_out): (&[u32], bool)| repeat_n(is_held_out, rows.len());
    ids.into_iter()
        .zip(is_id_held_out)
        .flat_map(of_rows)
        .collect()
}

/// Rows of a table, by what they are for.
#[derive(Default)]
pub(super) struct Split {
    pub(super) training: Vec<u32>,
    pub(super) held_out: Vec<u32>,
}

impl Split {
    /// `is_held_out` is empty if no row is, and otherwise has an entry for each of `rows`.
    pub(super) fn of(rows: &[u32], is_held_out: &[bool]) -> Self {
        let mut split = Self::default();
        for (position, &row) in rows.iter().enumerate() {
            match is_held_out.get(position) {
                Some(true) => split.held_out.push(row),
                _ => split.training.push(row),
            }
        }
        split
    }
}
