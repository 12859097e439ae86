//! What the parties settle before their first step.

mod weighting;

use caesar_crypto::{Party, PublicParts, SecretParts};
use caesar_io::data::{Encoding, RowMatching, Table};
use caesar_io::diagnostic::{Parameter, Phrase, Term};
use serde::{Deserialize, Serialize};

use self::weighting::agree_on_weight_unit;
use super::TrainingJob;
use crate::diagnostics::{Error, Phase, Violation, Warning, ensure};
use crate::engine::Engine;
use crate::jobs::dataset::{Split, choose_holdout};
use crate::optimiser::{Tuning, WeightUnit};
use crate::privacy::Repeats;
use crate::protocols::{AnnouncedWidths, Protocol};
use crate::runtime::ByParty;
use crate::settings::{Choices, Settings};
use crate::storage::{RunInputs, as_json};

/// Everything about a run that does not change as it goes. Checkpoints store it, so resuming needs
/// no second matching.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Plan {
    pub(super) run: String,
    pub(super) settings: Settings,
    pub(super) inputs: RunInputs,
    pub(super) own_key: SecretParts,
    pub(super) peer_key: PublicParts,
    pub(super) peer_rows: usize,
    /// Rows of this party's table, in the order common to both parties. The rows of one id are next
    /// to each other, and A's one row stands as often as B has rows.
    pub(super) training_rows: Vec<u32>,
    /// Rows of the validation table if there is one, and otherwise of the same table.
    pub(super) evaluation_rows: Vec<u32>,
    #[serde(with = "as_json")]
    pub(super) encoding: Encoding,
    pub(super) warnings: Vec<String>,
}

impl Plan {
    /// Agrees on settings, makes keys, starts the workers and matches the rows. The tuning follows
    /// from the parties' widths.
    pub(super) fn make(engine: &mut Engine, job: &TrainingJob) -> Result<(Self, Tuning), Error> {
        let TrainingJob { table, options, .. } = *job;
        let own_choices = Choices {
            weight_unit: table.weights().map(|_| WeightUnit::default()),
            ..options.choices.clone()
        };
        let mut choices = engine.peer().swap_by_party(own_choices)?;
        let intended = intended_protocol(&choices);
        // The workers of `lattice` can run `resident` too, so the choice can wait for the shapes.
        let provisional = provisional_settings(&choices, intended.unwrap_or(Protocol::Lattice))?;
        engine.peer().both_or_neither(
            Term::Parameter(Parameter::Validation),
            options.validation.is_some(),
        )?;

        let mut warnings = Vec::new();
        if job.party == Party::A && choices.a.holdout.is_none() && provisional.holds_out() {
            let warning = Warning::UnaskedHoldout(provisional.holdout);
            warnings.push(engine.notifier().warn_and_word(warning));
        }
        let is_unasked = choices.a.patience.is_none() && engine.limits().max_scorings.is_none();
        if job.party == Party::A && is_unasked && provisional.patience > 0 {
            warnings.push(
                engine
                    .notifier()
                    .warn_and_word(Warning::UnaskedEarlyStopping),
            );
        }

        let is_weighted = choices.b.weight_unit.is_some();
        if job.party == Party::A && is_weighted && engine.limits().min_shared_rows.is_some() {
            warnings.push(engine.notifier().warn_and_word(Warning::WeighedRows));
        }

        let own_key = SecretParts::generate(provisional.key, &mut rand::rng());
        engine.phase(Phase::Preparing, None, |engine| {
            engine.start_protocol(provisional.protocol_setup(), own_key.clone(), None)
        })?;

        let shared = engine.align(table)?;
        for warning in &shared.warnings {
            warnings.push(engine.notifier().word(warning.clone()));
        }
        let shared_rows = engine.join(&shared, Repeats::TrainedOn)?;
        let split = agree_on_holdout(engine, table, &shared_rows, &provisional)?;
        let evaluation_rows = match options.validation {
            Some(validation) => {
                let shared = engine.align(validation)?;
                engine.join(&shared, Repeats::TrainedOn)?
            }
            None => split.held_out,
        };

        if is_weighted {
            let unit = agree_on_weight_unit(engine, table, &split.training, &choices.b)?;
            choices.b.weight_unit = Some(unit);
        }

        let rows = split.training.len();
        let mut encoding = Encoding::fit(table, &split.training, &options.columns)?;
        encoding.record_distributions(table, &split.training)?;
        encoding.record_counts(table, &split.training)?;
        if let Some(validation) = options.validation {
            for warning in encoding.drift(validation, &evaluation_rows)? {
                let warning = warning.prefixed("in the validation rows, ");
                warnings.push(engine.notifier().warn_and_word(warning));
            }
        }
        let widths = AnnouncedWidths::swap(engine.peer(), 1 + encoding.width())?;
        let protocol = intended.unwrap_or_else(|| Protocol::cheapest_for(rows, widths));
        let of_b = choices.b.with_protocol(protocol);
        let tuning = of_b.any_protocol().tuning(widths);
        let settings = if choices.a.sets_length() {
            of_b.resolve(rows)
        } else {
            of_b.resolve_for(tuning, rows)
        };
        choices.a.accept(&settings)?;
        engine.switch_protocol(settings.protocol_setup());
        let plan = Self {
            run: engine.name_run()?,
            settings,
            inputs: job.inputs.clone(),
            own_key,
            peer_key: engine.peer_key().clone(),
            peer_rows: shared.overlap.peer,
            encoding,
            training_rows: split.training,
            evaluation_rows,
            warnings,
        };
        Ok((plan, tuning))
    }

    /// The first thing in which a command differs from the one that made this plan.
    pub(super) fn first_change(
        &self,
        party: Party,
        choices: &Choices,
        inputs: &RunInputs,
        tuning: Tuning,
    ) -> Option<Phrase> {
        if let Some(input) = self.inputs.first_change(inputs) {
            return Some(input);
        }
        // B's defaults count as choices. A has only those that it states.
        let difference = match party {
            Party::A => choices.first_difference(&self.settings),
            Party::B => {
                let protocol = choices.intended_protocol().unwrap_or(self.open_protocol());
                let choices = Choices {
                    // The table is the same, and so are its weights.
                    weight_unit: self.settings.weighting.unit(),
                    ..choices.with_protocol(protocol)
                };
                let rows = self.training_rows.len();
                // If A has set the length, the run is not a short one whatever its tuning.
                if choices.resolve(rows) == self.settings {
                    return None;
                }
                let settings = choices.resolve_for(tuning, rows);
                settings.first_difference(&self.settings)
            }
        };
        Some(difference?.since_checkpoint())
    }

    /// What a command that leaves the protocol open means by it here. The choice was made once, by
    /// whichever release started the run, and is not made again.
    fn open_protocol(&self) -> Protocol {
        without_paper(self.settings.protocol.kind())
    }

    fn held_out_rows(&self) -> &[u32] {
        if self.settings.holds_out() {
            &self.evaluation_rows
        } else {
            &[]
        }
    }

    pub(super) fn shared_rows(&self) -> usize {
        self.training_rows.len() + self.held_out_rows().len()
    }

    /// How many of the shared rows have different ids. `table` is the one that was trained on.
    pub(super) fn shared_ids(&self, table: &Table) -> usize {
        let ids_in = |rows| RowMatching::of(table).runs(rows).count();
        ids_in(&self.training_rows) + ids_in(self.held_out_rows())
    }

    /// The most rows that any id has, in training or in evaluation.
    pub(super) fn most_rows_per_id(&self, job: &TrainingJob) -> usize {
        let most_in = |table, rows| RowMatching::of(table).runs(rows).map(<[u32]>::len).max();
        let evaluation_table = job.options.validation.unwrap_or(job.table);
        let in_training = most_in(job.table, &self.training_rows);
        let in_evaluation = most_in(evaluation_table, &self.evaluation_rows);
        in_training.max(in_evaluation).unwrap_or(1)
    }

    /// Whether rows were matched by position, and either party left some out.
    pub(super) fn has_omitted_positions(&self, table: &Table) -> bool {
        table.ids().is_none() && self.shared_rows() < self.peer_rows
    }
}

/// The protocol that B asks for, or failing that the one that suits what A asks for. It is `None`
/// if both leave it to the table's shape.
fn intended_protocol(choices: &ByParty<Choices>) -> Option<Protocol> {
    let for_a = choices.a.intended_protocol().map(without_paper);
    choices.b.intended_protocol().or(for_a)
}

/// `paper` is less accurate, so B gets it only by naming it. Any other claim to it is met with
/// `resident`, and so with a disagreement.
fn without_paper(protocol: Protocol) -> Protocol {
    match protocol {
        Protocol::Paper => Protocol::Resident,
        other => other,
    }
}

/// The settings as far as they are known before the rows are matched. Only the defaults for the
/// batch size and the epochs depend on those, so any other disagreement is refused at once.
fn provisional_settings(choices: &ByParty<Choices>, protocol: Protocol) -> Result<Settings, Error> {
    ensure(
        choices.b.validate(Party::B).is_ok(),
        Violation::InvalidSettings,
    )?;
    let settings = choices.b.with_protocol(protocol).resolve(0);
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
