//! The standard errors of a party's weights, in the user's units.

use caesar_io::data::Encoding;
use caesar_io::diagnostic::Parameter;

use crate::diagnostics::{Cause, Error, Phase, ensure};
use crate::engine::Engine;
use crate::protocols::lattice::{Solver, check_widths_for_errors};
use crate::protocols::{AnnouncedWidths, Protocol, Recipients};
use crate::settings::{Choices, Settings};

/// Each is `None` where the rows do not determine the weight.
pub(super) struct StandardErrors {
    pub(super) intercept: Option<f64>,
    /// For each feature.
    pub(super) weights: Vec<Option<f64>>,
    /// For each feature that is a level of a column, and not the reference level, that of its weight
    /// less the reference level's.
    pub(super) contrasts: Vec<Option<f64>>,
    /// Whether B has found its row weights too uneven for them to be accurate.
    pub(super) are_rough: bool,
}

impl StandardErrors {
    /// Refuses the `choices` under which a run can have no standard errors.
    pub(super) fn check_choices(choices: &Choices) -> Result<(), Error> {
        let is_sealed = choices.sealed == Some(true);
        let conflict = Cause::incompatible(Parameter::StandardErrors, Parameter::Sealed);
        ensure(!is_sealed, conflict)?;
        let protocol = choices.intended_protocol().unwrap_or(Protocol::Lattice);
        let need = Cause::needs(Parameter::StandardErrors, Protocol::Lattice.as_term());
        ensure(protocol == Protocol::Lattice, need)
    }

    /// Likewise for the `settings` that were agreed, and the parties' `widths`.
    pub(super) fn check_run(settings: &Settings, widths: AnnouncedWidths) -> Result<(), Error> {
        check_widths_for_errors(widths)?;
        Self::check_choices(&settings.choices())
    }

    /// Gives each of the `recipients` those of its own weights, from a `solver` that has finished.
    pub(super) fn find(
        engine: &mut Engine,
        solver: &Solver,
        encoding: &Encoding,
        recipients: Recipients,
    ) -> Result<Option<Self>, Error> {
        let references = references(encoding);
        let rows = solver.rows_for_variances();
        let variances = engine.phase(Phase::Estimating, Some(rows), |engine| {
            let estimates = |weights: &[f64]| estimates(encoding, &references, weights);
            let rows_done = |rows| engine.report_progress(rows as u64);
            solver.variances(engine.runtime(), recipients, estimates, &rows_done)
        })?;
        let Some(variances) = variances else {
            return Ok(None);
        };
        let mut errors = variances
            .values
            .into_iter()
            .map(|variance| variance.map(f64::sqrt));
        Ok(Some(Self {
            intercept: errors.next().flatten(),
            weights: errors.by_ref().take(encoding.width()).collect(),
            contrasts: errors.collect(),
            are_rough: variances.are_rough,
        }))
    }
}

/// For each feature, the one that it is compared with. That is the feature itself unless it is a level
/// of a column.
fn references(encoding: &Encoding) -> Vec<usize> {
    let mut references: Vec<usize> = (0..encoding.width()).collect();
    for column in encoding.columns() {
        if let Some(reference) = column.reference() {
            for level in &column.features {
                references[level.index] = reference.index;
            }
        }
    }
    references
}

/// What a party reports of some `weights` on its encoded features: its intercept, each weight, and
/// each weight less that of its one of the `references`.
fn estimates(encoding: &Encoding, references: &[usize], weights: &[f64]) -> Vec<f64> {
    let (converted, constant) = encoding.to_user_units(&weights[1..]);
    let pairs = converted.iter().zip(references);
    let contrasts = pairs.map(|(weight, &reference)| weight - converted[reference]);
    let mut estimates = vec![weights[0] + constant];
    estimates.extend_from_slice(&converted);
    estimates.extend(contrasts);
    estimates
}
