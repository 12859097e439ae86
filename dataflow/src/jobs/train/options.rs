//! What one party asks of a training run, and what can be refused before the peer is troubled.

use std::path::Path;
use std::time::Duration;

use caesar_crypto::Party;
use caesar_io::data::{EncodeOptions, Encoding, Table};

use crate::diagnostics::error::{Cause, Error};
use crate::{Choices, Model};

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
    /// A model whose weights this party starts from, matched by feature name. The peer does not learn of it.
    pub warm_start: Option<&'a Model>,
    /// The folder for checkpoints, `model.json` and `summary.json`. An unfinished run there is resumed. Without one
    /// nothing is stored, and a retry starts anew.
    pub out: Option<&'a Path>,
    /// How much work a failure may lose; a minute by default. The shorter of the two parties' holds.
    pub checkpoint_every: Duration,
    /// Whether a finished model in `out`, or an unfinished run that cannot be resumed, may be replaced.
    pub overwrite: bool,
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
        }
    }
}

impl TrainOptions<'_> {
    /// Returns the warnings.
    pub(crate) fn check(&self, table: &Table, party: Party) -> Result<Vec<String>, Error> {
        self.choices.validate(party)?;
        let holds_out = self.choices.holdout > Some(0.0);
        let stops_early = self.choices.patience > Some(0);
        let mistakes = [
            (
                holds_out && self.validation.is_some(),
                Cause::Incompatible("--holdout", "--validate"),
            ),
            (
                party == Party::B && stops_early && !holds_out && self.validation.is_none(),
                Cause::Needs("--early-stopping", "--holdout or --validate"),
            ),
            (
                table.times().is_some() && !(party == Party::B && holds_out),
                Cause::Needs("--time", "--holdout and --label"),
            ),
            (
                party == Party::B && self.validation.is_some_and(|rows| rows.labels().is_none()),
                Cause::Needs("--validate", "labels"),
            ),
            (
                self.warm_start.is_some_and(Model::is_sealed),
                Cause::Sealed("the --warm-start"),
            ),
        ];
        if let Some((_, mistake)) = mistakes.into_iter().find(|(made, _)| *made) {
            return Err(mistake.into());
        }
        if party == Party::B {
            [table]
                .into_iter()
                .chain(self.validation)
                .try_for_each(Table::require_both_classes)?;
        }
        let mut warnings = Encoding::check(table, &self.columns)?;
        if let Some(validation) = self.validation {
            let all: Vec<u32> = (0..table.rows() as u32).collect();
            warnings.extend(Encoding::fit(table, &all, &self.columns)?.accepts(validation)?);
        }
        Ok(warnings.iter().map(ToString::to_string).collect())
    }

    /// All that is this party's own and must not change while a run is unfinished, by name.
    pub(super) fn inputs(&self, table: &Table, peer: impl ToString) -> Vec<(String, String)> {
        let digest = |table: &Table| blake3::Hash::from_bytes(table.digest()).to_string();
        let mut inputs = vec![
            ("the data".to_owned(), digest(table)),
            (
                "--validate".to_owned(),
                self.validation.map(digest).unwrap_or_default(),
            ),
            (
                "--warm-start".to_owned(),
                self.warm_start
                    .map(|model| model.run().to_owned())
                    .unwrap_or_default(),
            ),
            ("--peer".to_owned(), peer.to_string()),
        ];
        inputs.extend(column_inputs(&self.columns));
        inputs
    }
}

/// The options for columns, as flags and values.
pub(crate) fn column_inputs(columns: &EncodeOptions) -> Vec<(String, String)> {
    let columns = serde_json::to_value(columns).ok();
    let flags = columns
        .iter()
        .filter_map(serde_json::Value::as_object)
        .flatten();
    flags
        .map(|(name, value)| (format!("--{}", name.replace('_', "-")), value.to_string()))
        .collect()
}
