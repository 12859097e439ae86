//! Encoded rows with their labels, and choosing which rows to hold out.

use caesar_crypto::weighing::RowWeight;
use caesar_io::data::{Encoding, Table};

use crate::diagnostics::error::{Cause, Error};
use crate::optimiser::{self, Features};
use crate::settings::Settings;

pub(crate) struct Sample {
    pub(crate) features: Features,
    /// Empty for A.
    pub(crate) labels: Vec<bool>,
}

impl Sample {
    /// Refuses labels of one class. `purpose` says which rows these are.
    pub(crate) fn of(
        encoding: &Encoding,
        table: &Table,
        rows: &[u32],
        purpose: &'static str,
    ) -> Result<Self, Error> {
        let labels: Vec<bool> = table
            .labels()
            .iter()
            .flat_map(|labels| rows.iter().map(|&row| labels[row as usize]))
            .collect();
        if table.labels().is_some() && !(labels.contains(&true) && labels.contains(&false)) {
            return Err(Cause::OneClass {
                rows: rows.len(),
                purpose,
            }
            .into());
        }
        Ok(Self {
            features: encoding.apply(table, rows)?,
            labels,
        })
    }

    pub(crate) fn class_weights(&self) -> [RowWeight; 2] {
        optimiser::class_weights(&self.labels)
    }
}

/// For each of `rows`, whether it is held out: the latest if the table has times, and otherwise a seeded choice.
pub(crate) fn held_out(table: &Table, rows: &[u32], settings: &Settings) -> Vec<bool> {
    let mut order = optimiser::shuffled(rows.len(), settings.seed, u64::MAX);
    if let Some(times) = table.times() {
        order.sort_by(|&a, &b| {
            times[rows[b as usize] as usize].total_cmp(&times[rows[a as usize] as usize])
        });
    }
    let mut held = vec![false; rows.len()];
    let count =
        ((settings.holdout * rows.len() as f64).round() as usize).min(rows.len().saturating_sub(1));
    order[..count]
        .iter()
        .for_each(|&at| held[at as usize] = true);
    held
}

/// The intercept at which the mean prediction is the mean label.
pub(crate) fn first_intercept(labels: &[bool], settings: &Settings) -> f64 {
    let positives = labels.iter().filter(|&&label| label).count() as f64;
    let mean = if settings.balanced {
        0.5
    } else {
        positives / labels.len() as f64
    };
    match settings.cubic {
        None => (mean / (1.0 - mean)).ln(),
        // The log odds of a rare class lie where a cubic has turned round.
        Some(cubic) => (mean - cubic.0[0]) / cubic.0[1],
    }
}
