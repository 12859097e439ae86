//! The terms of a stream, which the parties settle on each connection.

use std::fmt::Debug;
use std::time::Duration;

use caesar_crypto::Party;
use caesar_io::diagnostic::{Parameter, Phrase, Term};
use serde::{Deserialize, Serialize};

use super::schedule::MAX_LASTING_RATE;
use super::{Cadence, StreamOptions};
use crate::diagnostics::{Cause, Error, Violation, check_range, ensure};
use crate::optimiser::MIN_LEARNING_RATE;
use crate::runtime::{ByParty, Peer};
use crate::settings::{Choices, Sealing, Settings, SettingsList};

const DEFAULT_BATCH_SIZE: u32 = 128;
const DEFAULT_LASTING_RATE: f64 = 1.0;
const DEFAULT_WARMUP: usize = 1024;
const DEFAULT_MAX_WAIT: Duration = Duration::from_secs(5);
const DEFAULT_CADENCE: Cadence = Cadence::Time(Duration::from_secs(60));
const MAX_WARMUP: usize = 1_000_000;

/// The part of a party's options that the peer hears.
#[derive(Serialize, Deserialize)]
pub(super) struct Proposal {
    choices: Choices,
    warmup: Option<usize>,
    max_wait: Option<Duration>,
    publish_every: Option<Cadence>,
    is_warm: bool,
}

impl Proposal {
    pub(super) fn of(options: &StreamOptions) -> Self {
        Self {
            choices: options.choices.clone(),
            warmup: options.warmup,
            max_wait: options.max_wait,
            publish_every: options.publish_every,
            is_warm: options.warm_start.is_some(),
        }
    }

    pub(super) fn validate(&self, party: Party) -> Result<(), Error> {
        let choices = &self.choices;
        let protocol = choices.any_protocol();
        let can_stream = protocol.can_seal() && protocol.can_add_columns();
        ensure(can_stream, not_for_streams(protocol.kind().as_term()))?;
        ensure(choices.epochs.is_none(), not_for_streams(Parameter::Epochs))?;
        ensure(
            choices.patience.is_none(),
            not_for_streams(Parameter::Patience),
        )?;
        ensure(
            choices.seal_partner != Some(true),
            not_for_streams(Parameter::SealPartner),
        )?;
        check_range(
            Parameter::LearningRate,
            choices.learning_rate,
            MIN_LEARNING_RATE..=MAX_LASTING_RATE,
        )?;
        check_range(Parameter::Warmup, self.warmup, 1..=MAX_WARMUP)?;
        ensure(
            self.publish_every != Some(Cadence::Rows(0)),
            Cause::out_of_range(Parameter::PublishEvery, "at least one row, or a time"),
        )?;
        choices.validate(party)
    }

    /// B's choices, with a stream's defaults for the rest.
    fn resolve(&self) -> Settings {
        let mut choices = self.choices.clone();
        choices.batch_size.get_or_insert(DEFAULT_BATCH_SIZE);
        choices.learning_rate.get_or_insert(DEFAULT_LASTING_RATE);
        choices.sealed.get_or_insert(true);
        choices.epochs = Some(1);
        choices.resolve(0)
    }
}

pub(super) fn not_for_streams(option: impl Into<Phrase>) -> Cause {
    Cause::incompatible(option, "a stream")
}

/// What the parties agreed on when they met.
#[derive(Clone, Copy)]
pub(super) struct Agreement {
    pub(super) settings: Settings,
    pub(super) warmup: usize,
    pub(super) max_wait: Duration,
    pub(super) publish_every: Cadence,
    /// Whether both start from a model, so that the first steps need be no longer than later ones.
    pub(super) both_are_warm: bool,
    pub(super) either_is_warm: bool,
}

impl Agreement {
    pub(super) fn reach(peer: &Peer, options: &StreamOptions) -> Result<Self, Error> {
        let ByParty { a, b } = peer.swap_by_party(Proposal::of(options))?;
        ensure(b.validate(Party::B).is_ok(), Violation::InvalidSettings)?;
        peer.both_or_neither(Term::Parameter(Parameter::Id), options.has_ids())?;
        if options.has_ids() {
            let own = options.read.fold_ids;
            let peer = peer.swap(&own)?;
            ensure(own == peer, Cause::FoldingsDiffer { own, peer })?;
        }
        // Each of these shows more of a party's data than a plain stream does.
        peer.both_or_neither(
            Term::Parameter(Parameter::Holdout),
            options.choices.holds_out(),
        )?;
        peer.both_or_neither(
            Parameter::Sealed.set_to("no"),
            options.choices.sealed == Some(false),
        )?;

        let settings = b.resolve();
        a.choices.accept(&settings)?;
        let warmup = b.warmup.unwrap_or(DEFAULT_WARMUP);
        let max_wait = b.max_wait.unwrap_or(DEFAULT_MAX_WAIT);
        let publish_every = b.publish_every.unwrap_or(DEFAULT_CADENCE);
        check_a_agrees(Parameter::Warmup, a.warmup, warmup)?;
        check_a_agrees(Parameter::MaxWait, a.max_wait, max_wait)?;
        check_a_agrees(Parameter::PublishEvery, a.publish_every, publish_every)?;
        Ok(Self {
            settings,
            warmup,
            max_wait,
            publish_every,
            both_are_warm: a.is_warm && b.is_warm,
            either_is_warm: a.is_warm || b.is_warm,
        })
    }

    pub(super) fn is_sealed(&self) -> bool {
        self.settings.sealing == Sealing::Both
    }

    /// The settings that matter to a stream, with their values as text.
    pub(super) fn list(&self) -> SettingsList {
        let SettingsList(mut list) = self.settings.list();
        let unused = [
            Parameter::Epochs,
            Parameter::Seed,
            Parameter::Patience,
            Parameter::SealPartner,
        ];
        list.retain(|(parameter, _)| !unused.contains(parameter));
        list.extend([
            (Parameter::Warmup, self.warmup.to_string()),
            (
                Parameter::MaxWait,
                humantime::format_duration(self.max_wait).to_string(),
            ),
            (Parameter::PublishEvery, self.publish_every.to_string()),
        ]);
        SettingsList(list)
    }
}

/// B's value holds, unless A has asked for another.
fn check_a_agrees<T: PartialEq + Debug>(
    parameter: Parameter,
    a: Option<T>,
    b: T,
) -> Result<(), Error> {
    match a {
        Some(a) if a != b => Err(Cause::Disagreement {
            parameter,
            a: format!("{a:?}"),
            b: format!("{b:?}"),
        }
        .into()),
        _ => Ok(()),
    }
}
