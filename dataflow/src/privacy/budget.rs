//! How scoring is counted against a party's two budgets.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::Limits;
use crate::diagnostics::{Breach, Overdraft};

/// Why rows are scored, which decides how they count.
#[derive(Clone, Copy)]
pub(crate) enum ScoringOccasion<'a> {
    Prediction,
    /// The held-out rows of the training run of this name. They are the same rows every time.
    Evaluation(&'a str),
    /// A stream's latest held-out rows.
    Stream,
    /// Rows that are asked for online. Nothing says that they differ, so each is a scoring too.
    Lookup,
}

/// What one line of the audit log takes from the budgets.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Charge {
    pub(super) rows: u64,
    pub(super) scorings: u64,
    /// The training run whose held-out rows these are.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) holdout_of: Option<String>,
    /// What the logits are rounded to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) step: Option<f64>,
}

impl Charge {
    /// Charges for at least so many `rows`.
    pub(super) fn raise_to(&mut self, rows: u64, occasion: ScoringOccasion) {
        self.rows = self.rows.max(rows);
        if let ScoringOccasion::Lookup = occasion {
            self.scorings = self.rows;
        }
    }
}

/// What one peer has had so far.
#[derive(Default)]
pub(super) struct Usage {
    rows: u64,
    scorings: u64,
    /// The training runs whose held-out rows are among those.
    holdouts: HashSet<String>,
}

impl Usage {
    pub(super) fn add(&mut self, charge: Charge) {
        self.rows = self.rows.saturating_add(self.new_rows(&charge));
        self.scorings = self.scorings.saturating_add(charge.scorings);
        self.holdouts.extend(charge.holdout_of);
    }

    fn new_rows(&self, charge: &Charge) -> u64 {
        match &charge.holdout_of {
            Some(run) if self.holdouts.contains(run) => 0,
            _ => charge.rows,
        }
    }

    /// The first budget that does not cover a `charge`.
    pub(super) fn check(&self, charge: &Charge, limits: &Limits) -> Option<Breach> {
        let rows = overdraft(limits.max_scored_rows, self.rows, self.new_rows(charge));
        let scorings = overdraft(limits.max_scorings, self.scorings, charge.scorings);
        rows.map(Breach::ScoredRows)
            .or(scorings.map(Breach::Scorings))
    }

    pub(super) fn rows_left(&self, limits: &Limits) -> u64 {
        let budget = limits.max_scored_rows.unwrap_or(u64::MAX);
        budget.saturating_sub(self.rows)
    }

    pub(super) fn scorings_left(&self, limits: &Limits) -> u64 {
        let budget = limits.max_scorings.unwrap_or(u64::MAX);
        budget.saturating_sub(self.scorings)
    }
}

fn overdraft(budget: Option<u64>, used: u64, asked: u64) -> Option<Overdraft> {
    let budget = budget?;
    (asked > budget.saturating_sub(used)).then_some(Overdraft {
        budget,
        used,
        asked,
    })
}
