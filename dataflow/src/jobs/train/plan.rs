//! What a run settles before its first step, and what a checkpoint holds.

use caesar_crypto::{Invalid, Party, PublicParts, SecretParts};
use caesar_io::data::{Encoding, Table};
use serde::{Deserialize, Serialize};

use super::{TrainOptions, held_out};
use crate::diagnostics::error::{Cause, Error};
use crate::engine::learner::Image;
use crate::jobs::align::align;
use crate::optimiser::Scaling;
use crate::protocols::Design;
use crate::runtime::cluster::Crew;
use crate::session::Meeting;
use crate::settings::Settings;
use crate::storage::folder::Checkpoint;
use crate::storage::model::name_run;
use crate::storage::stored::{self, Body};
use crate::{Choices, Event, Phase};

/// Everything about a run that does not change as it goes. Resuming needs no second matching.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Plan {
    pub(super) run: String,
    pub(super) settings: Settings,
    inputs: Vec<(String, String)>,
    pub(super) own_key: SecretParts,
    pub(super) peer_key: PublicParts,
    pub(super) peer_rows: usize,
    /// Rows of this party's table, in the order common to both parties.
    pub(super) training_rows: Vec<u32>,
    /// Rows of the validation table if there is one, and otherwise of the same table.
    pub(super) evaluation_rows: Vec<u32>,
    #[serde(with = "stored::json")]
    pub(super) encoding: Encoding,
    pub(super) warnings: Vec<String>,
}

/// How far a run has come.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Progress {
    pub(super) steps: u64,
    /// Whether no more steps are to be taken.
    pub(super) finished: bool,
    /// For B, the held-out loss after each epoch.
    pub(super) history: Vec<(u64, f64)>,
    /// The weights with the least held-out loss, and the epochs since.
    pub(super) best: Option<(Image, u32)>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Saved {
    pub(super) plan: Plan,
    pub(super) scaling: Scaling,
    pub(super) progress: Progress,
    pub(super) image: Image,
}

impl Body for Saved {
    const TAG: &'static str = "training checkpoint 1";
}

impl Checkpoint for Saved {
    fn run(&self) -> &str {
        &self.plan.run
    }
}

impl Plan {
    /// Agrees on settings, makes keys, starts the workers and matches the rows.
    pub(super) fn make(
        meeting: &Meeting,
        table: &Table,
        options: &TrainOptions,
        inputs: &[(String, String)],
    ) -> Result<(Self, Crew), Error> {
        let (a, b) = meeting.by_party(options.choices.clone(), meeting.swap(&options.choices)?);
        meeting.require(b.validate(Party::B).is_ok())?;
        // Only two defaults depend on the number of rows. Any other disagreement need not wait for the matching.
        let early = b.resolve(0);
        Choices {
            batch_size: b.batch_size.and(a.batch_size),
            epochs: b.epochs.and(a.epochs),
            ..a.clone()
        }
        .accept(&early)?;
        meeting.both_or_neither("--validate", options.validation.is_some())?;
        let unasked = (meeting.party == Party::A && a.holdout.is_none() && early.holdout > 0.0).then(|| {
            format!(
                "the label party holds out {0} of the shared rows and will learn their scores; --holdout 0 \
                 refuses that, and --holdout {0} agrees",
                early.holdout
            )
        });
        unasked
            .iter()
            .for_each(|warning| meeting.tell(Event::Warning(warning.clone())));

        let own_key = SecretParts::generate(early.key, &mut rand::rng());
        let (peer_key, crew) = launch(meeting, &own_key, &early)?;
        let shared = align(meeting, &crew, table)?;
        let held: Vec<bool> = meeting.decided_by_b(|| {
            Ok(if early.holdout > 0.0 {
                held_out(table, &shared.rows, &early)
            } else {
                Vec::new()
            })
        })?;
        meeting
            .require(held.is_empty() || held.len() == shared.rows.len() && held.contains(&false))?;
        let rows = |wanted: bool| {
            (0..)
                .zip(&shared.rows)
                .filter(|&(at, _)| held.get(at).is_some_and(|&held| held) == wanted)
                .map(|(_, &row)| row)
                .collect()
        };
        let training_rows: Vec<u32> = rows(false);
        let evaluation_rows = options.validation.map_or_else(
            || Ok(rows(true)),
            |table| align(meeting, &crew, table).map(|shared| shared.rows),
        )?;

        let settings = b.resolve(training_rows.len());
        a.accept(&settings)?;
        let plan = Self {
            run: name_run(meeting)?,
            settings,
            inputs: inputs.to_vec(),
            own_key,
            peer_key,
            peer_rows: shared.peer_rows,
            encoding: Encoding::fit(table, &training_rows, &options.columns)?,
            training_rows,
            evaluation_rows,
            warnings: unasked.into_iter().chain(shared.warning).collect(),
        };
        Ok((plan, crew))
    }

    /// Starts the workers again, with the same keys and fresh transfers.
    pub(super) fn relaunch(&self, meeting: &Meeting) -> Result<Crew, Error> {
        let (peer_key, crew) = launch(meeting, &self.own_key, &self.settings)?;
        if peer_key == self.peer_key {
            Ok(crew)
        } else {
            Err(Invalid::Key(caesar_crypto::KeyDefect::OtherKind).into())
        }
    }

    /// The first thing in which a command differs from the one that made this plan.
    pub(super) fn first_change(
        &self,
        party: Party,
        choices: &Choices,
        inputs: &[(String, String)],
    ) -> Option<String> {
        // An option that a later release adds has no counterpart in the plan.
        let changed = self.inputs.iter().find(|input| !inputs.contains(input));
        // B's defaults count as choices; A has only those that it states.
        let choices = if party == Party::B {
            choices.resolve(self.training_rows.len()).choices()
        } else {
            choices.clone()
        };
        let setting = || {
            choices
                .first_difference(&self.settings)
                .map(|(flag, now, before)| format!("{flag} ({now}, and before {before})"))
        };
        changed.map(|(name, _)| name.clone()).or_else(setting)
    }

    /// Refuses a run of the paper's protocol whose truncations could fail with probability over 2^-30. Each fails with
    /// probability `|value| / 2^128`; `docs/protocol.md` has the sum.
    pub(super) fn check_truncations(&self, scale_bits: u32) -> Result<(), Error> {
        let rows = self.training_rows.len() as f64 * f64::from(self.settings.epochs);
        if self.settings.cubic.is_some()
            && rows * (2f64.powi(scale_bits as i32 + 6) + 2f64.powi(70)) > 2f64.powi(128 - 30)
        {
            return Err(Cause::Needs(
                "a run of this length, batch size and rate",
                "--protocol resident",
            )
            .into());
        }
        Ok(())
    }
}

impl Settings {
    pub(crate) fn design(&self) -> Design {
        Design {
            cubic: self.cubic,
            weighed: self.balanced,
        }
    }
}

/// Swaps keys and starts the workers. Returns the peer's key too.
pub(crate) fn launch(
    meeting: &Meeting,
    own_key: &SecretParts,
    settings: &Settings,
) -> Result<(PublicParts, Crew), Error> {
    meeting.phase(Phase::Preparing, None, || {
        let secrets = meeting.exchange_keys(own_key.clone())?;
        Ok((
            secrets.peer_key.clone(),
            meeting.launch(Some((secrets, settings.design())))?,
        ))
    })
}
