//! What one party asks of a training run, and what can be refused before the peer is troubled.

use std::path::Path;
use std::time::Duration;

use caesar_crypto::Party;
use caesar_io::data::{EncodeOptions, Encoding, IdSource, Table};
use caesar_io::diagnostic::{Diagnostic, Parameter};
use caesar_io::phrase;
use caesar_io::points::PointScale;

use super::deliverables::check_scale;
use super::errors::StandardErrors;
use crate::diagnostics::{Cause, Error};
use crate::jobs::dataset::{all_rows, require_one_row_per_id_of_a};
use crate::report::data_hash;
use crate::settings::Choices;
use crate::storage::{Model, RunInputs};

/// One party's options for [`Session::train`](crate::Session::train).
#[derive(Clone)]
#[non_exhaustive]
pub struct TrainOptions<'a> {
    /// The settings that both parties share.
    pub choices: Choices,
    /// How this party's columns become features.
    pub columns: EncodeOptions,
    /// Other rows to evaluate on. Both parties must bring theirs, and B learns their scores.
    pub validation: Option<&'a Table>,
    /// A model whose weights this party starts from, matched by feature name. The peer does not
    /// learn of it.
    pub warm_start: Option<&'a Model>,
    /// The folder for checkpoints, `model.json` and `summary.json`. An unfinished run there is
    /// resumed. Without one nothing is stored, and a retry starts anew.
    pub out: Option<&'a Path>,
    /// How much work a failure may lose; a minute by default. The shorter of the two parties'
    /// holds.
    pub checkpoint_every: Duration,
    /// Whether a finished model in `out`, or an unfinished run that cannot be resumed, may be
    /// replaced.
    pub overwrite: bool,
    /// The scale of the scorecard's points. B's holds, or else the default. If A gives another, both
    /// stop.
    pub scale: Option<PointScale>,
    /// Whether to find the standard errors of the weights, which takes the `Lattice` protocol. It
    /// discloses a little more, so both parties must ask.
    pub standard_errors: bool,
}

impl Default for TrainOptions<'_> {
    fn default() -> Self {
        Self {
            choices: Choices::default(),
            columns: EncodeOptions::default(),
            validation: None,
            warm_start: None,
            out: None,
            checkpoint_every: Duration::from_secs(60),
            overwrite: false,
            scale: None,
            standard_errors: false,
        }
    }
}

impl TrainOptions<'_> {
    /// Refuses what no run could do with this table. Returns the warnings about its columns.
    pub(crate) fn check(&self, table: &Table, party: Party) -> Result<Vec<Diagnostic>, Error> {
        self.choices.validate(party)?;
        if self.standard_errors {
            StandardErrors::check_choices(&self.choices)?;
        }
        check_scale(self.scale.unwrap_or_default())?;
        if let Some(conflict) = self.first_conflict(table, party) {
            return Err(conflict.into());
        }
        require_one_row_per_id_of_a(table, party)?;
        if let Some(validation) = self.validation {
            require_one_row_per_id_of_a(validation, party)?;
        }
        if party == Party::B {
            table.require_both_classes()?;
            if let Some(validation) = self.validation {
                validation.require_both_classes()?;
            }
        }
        let mut warnings = Encoding::check(table, &self.columns)?;
        if let Some(validation) = self.validation {
            let encoding = Encoding::fit(table, &all_rows(table), &self.columns)?;
            warnings.extend(encoding.accepts(validation)?);
        }
        Ok(warnings)
    }

    fn first_conflict(&self, table: &Table, party: Party) -> Option<Cause> {
        use Parameter::{Holdout, Label, Patience, Time, Validation};
        let is_b = party == Party::B;
        let holds_out = self.choices.holds_out();
        let validates = self.validation.is_some();
        let stops_early = self.choices.patience.is_some_and(|epochs| epochs > 0);

        if holds_out && validates {
            return Some(Cause::incompatible(Holdout, Validation));
        }
        if !is_b && table.weights().is_some() {
            return Some(Cause::needs(Parameter::Weight, Label));
        }
        if is_b && stops_early && !holds_out && !validates {
            return Some(Cause::needs(
                Patience,
                phrase!("{} or {}", Holdout, Validation),
            ));
        }
        if table.times().is_some() && !(is_b && holds_out) {
            return Some(Cause::needs(Time, phrase!("{} and {}", Holdout, Label)));
        }
        if is_b && self.validation.is_some_and(|rows| rows.labels().is_none()) {
            return Some(Cause::needs(Validation, "labels"));
        }
        if self.warm_start.is_some_and(Model::is_sealed) {
            return Some(Cause::SealedWarmStart);
        }
        None
    }

    pub(super) fn inputs(&self, table: &Table) -> RunInputs {
        RunInputs::default()
            .with(Parameter::Data, data_hash(table))
            .with(
                Parameter::Validation,
                self.validation.map(data_hash).unwrap_or_default(),
            )
            .with(Parameter::WarmStart, self.warm_start.map_or("", Model::run))
            .with(Parameter::FoldIds, IdSource::of(table).folding)
            .with_columns(&self.columns)
    }
}
