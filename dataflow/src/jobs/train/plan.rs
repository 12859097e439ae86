//! What the parties settle before their first step.

use caesar_crypto::{Party, PublicParts, SecretParts};
use caesar_io::data::{Encoding, Table};
use caesar_io::diagnostic::{Parameter, Phrase, Term};
use serde::{Deserialize, Serialize};

use super::TrainingJob;
use crate::diagnostics::{Error, Phase, Violation, Warning, ensure};
use crate::engine::Engine;
use crate::jobs::dataset::{Split, choose_holdout};
use crate::runtime::ByParty;
use crate::settings::{Choices, Settings};
use crate::storage::{RunInputs, as_json};

/// Everything about a run that does not change as it goes. Checkpoints store it, so resuming needs
/// no second matching.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Plan {
    pub(super) run: String,
    pub(super) settings: Settings,
    inputs: RunInputs,
    pub(super) own_key: SecretParts,
    pub(super) peer_key: PublicParts,
    pub(super) peer_rows: usize,
    /// Rows of this party's table, in the order common to both parties.
    pub(super) training_rows: Vec<u32>,
    /// Rows of the validation table if there is one, and otherwise of the same table.
    pub(super) evaluation_rows: Vec<u32>,
    #[serde(with = "as_json")]
    pub(super) encoding: Encoding,
    pub(super) warnings: Vec<String>,
}

impl Plan {
    /// Agrees on settings, makes keys, starts the workers and matches the rows.
    pub(super) fn make(engine: &mut Engine, job: &TrainingJob) -> Result<Self, Error> {
        let TrainingJob { table, options, .. } = *job;
        let choices = engine.peer().swap_by_party(options.choices.clone())?;
        let provisional = provisional_settings(&choices)?;
        engine.peer().both_or_neither(
            Term::Parameter(Parameter::Validation),
            options.validation.is_some(),
        )?;

        let mut warnings = Vec::new();
        if job.party == Party::A && choices.a.holdout.is_none() && provisional.holds_out() {
            let warning = Warning::UnaskedHoldout(provisional.holdout);
            warnings.push(engine.notifier().warn_and_word(warning));
        }

        let own_key = SecretParts::generate(provisional.key, &mut rand::rng());
        engine.phase(Phase::Preparing, None, |engine| {
            engine.start_protocol(provisional.protocol_setup(), own_key.clone(), None)
        })?;

        let shared = engine.align(table)?;
        if let Some(warning) = shared.warning() {
            warnings.push(engine.notifier().word(warning));
        }
        let split = agree_on_holdout(engine, table, &shared.rows, &provisional)?;
        let evaluation_rows = match options.validation {
            Some(validation) => engine.align(validation)?.rows,
            None => split.held_out,
        };

        let settings = choices.b.resolve(split.training.len());
        choices.a.accept(&settings)?;
        Ok(Self {
            run: engine.name_run()?,
            settings,
            inputs: job.inputs.clone(),
            own_key,
            peer_key: engine.peer_key().clone(),
            peer_rows: shared.overlap.peer,
            encoding: Encoding::fit(table, &split.training, &options.columns)?,
            training_rows: split.training,
            evaluation_rows,
            warnings,
        })
    }

    /// The first thing in which a command differs from the one that made this plan.
    pub(super) fn first_change(
        &self,
        party: Party,
        choices: &Choices,
        inputs: &RunInputs,
    ) -> Option<Phrase> {
        if let Some(input) = self.inputs.first_change(inputs) {
            return Some(input);
        }
        // B's defaults count as choices. A has only those that it states.
        let choices = match party {
            Party::A => choices.clone(),
            Party::B => choices.resolve(self.training_rows.len()).choices(),
        };
        Some(choices.first_difference(&self.settings)?.since_checkpoint())
    }

    pub(super) fn shared_rows(&self) -> usize {
        let held_out = if self.settings.holds_out() {
            self.evaluation_rows.len()
        } else {
            0
        };
        self.training_rows.len() + held_out
    }
}

/// The settings as far as they are known before the rows are matched. Only the defaults for the
/// batch size and the epochs depend on those, so any other disagreement is refused at once.
fn provisional_settings(choices: &ByParty<Choices>) -> Result<Settings, Error> {
    ensure(
        choices.b.validate(Party::B).is_ok(),
        Violation::InvalidSettings,
    )?;
    let settings = choices.b.resolve(0);
    let mut comparable = choices.a.clone();
    if choices.b.batch_size.is_none() {
        comparable.batch_size = None;
    }
    if choices.b.epochs.is_none() {
        comparable.epochs = None;
    }
    comparable.accept(&settings)?;
    Ok(settings)
}

/// B chooses the holdout, since only it may have the rows' times.
fn agree_on_holdout(
    engine: &Engine,
    table: &Table,
    shared_rows: &[u32],
    settings: &Settings,
) -> Result<Split, Error> {
    let is_held_out = engine.peer().decided_by_b(|| {
        if settings.holds_out() {
            choose_holdout(table, shared_rows, settings)
        } else {
            Vec::new()
        }
    })?;
    let fits = is_held_out.len() == shared_rows.len() && is_held_out.contains(&false);
    ensure(is_held_out.is_empty() || fits, Violation::InvalidHoldout)?;
    Ok(Split::of(shared_rows, &is_held_out))
}
