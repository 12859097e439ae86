//! What one party asks for, and how that becomes [`Settings`].

use caesar_crypto::{KeyBits, KeyKind, Party, Scheme};
use caesar_io::diagnostic::{Parameter, Phrase, Term};
use caesar_io::phrase;
use serde::{Deserialize, Serialize};

use super::{Sealing, Settings, text};
use crate::diagnostics::{Cause, Error, check_range, ensure};
use crate::optimiser::{
    LengthRule, MAX_BATCH_SIZE, MAX_LEARNING_RATE, MIN_LEARNING_RATE, Tuning, WeightUnit, Weighting,
};
use crate::protocols::{AnyProtocol, Polynomial, Protocol, ProtocolParameters};

const DEFAULT_L2: f64 = 1.0;
const MAX_L2: f64 = 1e9;

/// What a party asks for. B's choices hold, with defaults for the rest. A adopts them; where it has
/// made a different choice, both stop.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Choices {
    /// The protocol. If neither party names one, a batch run takes `Lattice` or `Resident`,
    /// whichever costs less for the table's shape. But it takes `Resident` if either has set the
    /// scheme, the key's length, the epochs, the batch size, the rate or the patience.
    pub protocol: Option<Protocol>,
    /// The encryption scheme.
    pub scheme: Option<Scheme>,
    /// The length of its keys.
    pub key_bits: Option<KeyBits>,
    /// The polynomial, for the paper's protocol.
    pub sigmoid: Option<Polynomial>,
    /// Passes over the data. By default `Lattice` makes as many as it takes to converge, and the
    /// others five, or enough for 1,000 steps. On a wide table `Resident` needs only 384 steps, if
    /// the batch size is left open too.
    pub epochs: Option<u32>,
    /// Rows in a step. By default the power of two at or below a 64th of the rows, within 32 to
    /// 4,096. For `Lattice` it is a 16th, within 2,048 to 32,768. For `Resident` on a wide table it
    /// is a 32nd, within 128 to 4,096, if the epochs are left open too.
    pub batch_size: Option<u32>,
    /// The first step's rate. By default 20 for `Resident`, and less for the others.
    pub learning_rate: Option<f64>,
    /// The strength of L2 regularisation: 1, the default, is scikit-learn's `C = 1`, and 0 is none.
    pub l2: Option<f64>,
    /// Orders the batches and picks a random holdout. No secret depends on it.
    pub seed: Option<u64>,
    /// Whether the weights stay encrypted.
    pub sealed: Option<bool>,
    /// The fraction of the shared rows that is evaluated on and not trained on.
    pub holdout: Option<f64>,
    /// Stops after this many epochs with no better held-out loss, and keeps the best weights. 0
    /// never stops early.
    pub patience: Option<u32>,
    /// Whether both classes weigh the same in total.
    pub balanced: Option<bool>,
    /// Whether A's weights alone stay encrypted, while B gets its own. It is not for streams.
    pub seal_partner: Option<bool>,
    /// B has one if its table has weights. It is 1 until the training rows are known.
    #[serde(default)]
    pub(crate) weight_unit: Option<WeightUnit>,
}

/// A choice that some settings do not honour.
pub(crate) struct Difference {
    parameter: Parameter,
    asked: Option<String>,
    agreed: Option<String>,
}

impl Difference {
    /// The difference as a change since the run that made a checkpoint.
    pub(crate) fn since_checkpoint(self) -> Phrase {
        phrase!(
            "{} ({}, and before {})",
            self.parameter,
            shown(self.asked),
            shown(self.agreed)
        )
    }
}

/// A setting's value, for a message.
fn shown(value: Option<String>) -> String {
    value.unwrap_or_else(|| "not set".to_owned())
}

impl Settings {
    /// The first setting in which these differ from the `agreed` ones, even by being left open.
    pub(crate) fn first_difference(&self, agreed: &Self) -> Option<Difference> {
        self.choices().differences(agreed).next()
    }
}

impl Choices {
    /// Refuses choices that no run could use. Only B's have to make sense together.
    pub(crate) fn validate(&self, party: Party) -> Result<(), Error> {
        check_range(Parameter::Epochs, self.epochs, 1..=100_000)?;
        check_range(Parameter::BatchSize, self.batch_size, 1..=MAX_BATCH_SIZE)?;
        check_range(
            Parameter::LearningRate,
            self.learning_rate,
            MIN_LEARNING_RATE..=MAX_LEARNING_RATE,
        )?;
        ensure(
            self.l2.is_none_or(|l2| (0.0..=MAX_L2).contains(&l2)),
            Cause::out_of_range(Parameter::L2, "from 0 to 1e9"),
        )?;
        let unit = self.weight_unit.unwrap_or_default().size();
        ensure(
            self.l2.unwrap_or(DEFAULT_L2) / unit <= MAX_L2,
            Cause::out_of_range(Parameter::L2, "at most 1e9 times the rows' mean weight"),
        )?;
        check_range(Parameter::Holdout, self.holdout, 0.0..=0.9)?;
        if let Some(polynomial) = self.sigmoid {
            polynomial.validate()?;
        }

        let protocol = self.any_protocol();
        if party == Party::B && self.sigmoid.is_some() && protocol.polynomial().is_none() {
            return Err(
                Cause::needs(Parameter::Sigmoid, Protocol::WITH_POLYNOMIAL.as_term()).into(),
            );
        }
        if self.sealed == Some(true) && !protocol.can_seal() {
            return Err(Cause::incompatible(Parameter::Sealed, protocol.kind().as_term()).into());
        }
        if self.seal_partner == Some(true) {
            let conflict = |other: Term| Cause::incompatible(Parameter::SealPartner, other);
            ensure(protocol.can_seal(), conflict(protocol.kind().as_term()))?;
            let seals_both = self.sealed == Some(true);
            ensure(!seals_both, conflict(Term::Parameter(Parameter::Sealed)))?;
        }
        // Stopping early opens the held-out rows' scores, which no lattice product may be.
        if self.patience.is_some_and(|epochs| epochs > 0) && protocol.as_descent().is_none() {
            return Err(Cause::incompatible(Parameter::Patience, protocol.kind().as_term()).into());
        }
        Ok(())
    }

    pub(crate) fn any_protocol(&self) -> AnyProtocol {
        let parameters = ProtocolParameters {
            polynomial: self.sigmoid,
            are_epochs_given: self.epochs.is_some(),
        };
        AnyProtocol::new(self.protocol.unwrap_or_default(), parameters)
    }

    /// The protocol that these choices name, or were written for. It is `None` if they leave that
    /// open.
    pub(crate) fn intended_protocol(&self) -> Option<Protocol> {
        let tunes_resident = self.scheme.is_some()
            || self.key_bits.is_some()
            || self.epochs.is_some()
            || self.batch_size.is_some()
            || self.learning_rate.is_some()
            || self.patience.is_some();
        self.protocol
            .or(tunes_resident.then_some(Protocol::Resident))
    }

    /// The same choices, for this `protocol`.
    pub(crate) fn with_protocol(&self, protocol: Protocol) -> Self {
        Self {
            protocol: Some(protocol),
            ..self.clone()
        }
    }

    pub(crate) fn holds_out(&self) -> bool {
        self.holdout.is_some_and(|share| share > 0.0)
    }

    /// Whether the batch size or the epochs are given.
    pub(crate) fn sets_length(&self) -> bool {
        self.batch_size.is_some() || self.epochs.is_some()
    }

    /// As [`resolve`](Self::resolve), with a shorter run if this `tuning` allows one and these
    /// choices leave the length open.
    pub(crate) fn resolve_for(&self, tuning: Tuning, rows: usize) -> Settings {
        let mut settings = self.resolve(rows);
        if tuning == Tuning::Adaptive && !self.sets_length() {
            let length = LengthRule::SHORT.length(rows);
            settings.batch_size = length.batch_size;
            settings.epochs = length.epochs;
        }
        settings
    }

    /// These choices, with defaults that suit this many training rows.
    pub(crate) fn resolve(&self, rows: usize) -> Settings {
        let protocol = self.any_protocol();
        let weighting = Weighting::new(self.balanced.unwrap_or(false), self.weight_unit);
        let kind = weighting.kind();
        let batch_size = self
            .batch_size
            .unwrap_or_else(|| protocol.default_batch_size(rows, kind));
        let steps_per_epoch = rows.div_ceil(batch_size as usize).max(1);
        Settings {
            protocol,
            key: KeyKind {
                scheme: self.scheme.unwrap_or_default(),
                bits: self.key_bits.unwrap_or_default(),
            },
            epochs: self
                .epochs
                .unwrap_or_else(|| protocol.default_epochs(steps_per_epoch, kind)),
            batch_size,
            learning_rate: self
                .learning_rate
                .unwrap_or_else(|| protocol.default_learning_rate(kind)),
            l2: self.l2.unwrap_or(DEFAULT_L2),
            seed: self.seed.unwrap_or(0),
            sealing: match (self.sealed, self.seal_partner) {
                (Some(true), _) => Sealing::Both,
                (_, Some(true)) => Sealing::Partner,
                _ => Sealing::Neither,
            },
            holdout: self.holdout.unwrap_or(0.0),
            patience: self.patience.unwrap_or(0),
            weighting,
        }
    }

    /// The first choice made here that `settings` do not honour.
    pub(crate) fn first_difference(&self, settings: &Settings) -> Option<Difference> {
        self.differences(settings)
            .find(|difference| difference.asked.is_some())
    }

    /// Every way in which these choices are not those of `settings`, even by being left open.
    fn differences(&self, settings: &Settings) -> impl Iterator<Item = Difference> + use<> {
        let pairs = self.values().into_iter().zip(settings.choices().values());
        pairs
            .filter(|(asked, agreed)| asked != agreed)
            .map(|((parameter, asked), (_, agreed))| Difference {
                parameter,
                asked,
                agreed,
            })
    }

    /// Checks A's choices, which these are, against what B's resolve to.
    pub(crate) fn accept(&self, settings: &Settings) -> Result<(), Error> {
        match self.first_difference(settings) {
            Some(Difference {
                parameter,
                asked,
                agreed,
            }) => Err(Cause::Disagreement {
                parameter,
                a: shown(asked),
                b: shown(agreed),
            }
            .into()),
            None => Ok(()),
        }
    }

    /// Every choice, with its value as text if it was made.
    pub(super) fn values(&self) -> Vec<(Parameter, Option<String>)> {
        let scheme = |scheme| {
            if scheme == Scheme::Paillier {
                "paillier"
            } else {
                "ou"
            }
        };
        let sealed = |sealed| if sealed { "yes" } else { "no" };
        let balanced = |balanced| if balanced { "balanced" } else { "none" };
        let weighed = |unit: WeightUnit| format!("by row, in units of {}", unit.size());
        vec![
            (Parameter::Protocol, text(self.protocol.map(Protocol::name))),
            (Parameter::Scheme, text(self.scheme.map(scheme))),
            (Parameter::KeyBits, text(self.key_bits.map(KeyBits::get))),
            (Parameter::Sigmoid, self.sigmoid.map(Polynomial::name)),
            (Parameter::BatchSize, text(self.batch_size)),
            (Parameter::Epochs, text(self.epochs)),
            (Parameter::LearningRate, text(self.learning_rate)),
            (Parameter::L2, text(self.l2)),
            (Parameter::Seed, text(self.seed)),
            (Parameter::Sealed, text(self.sealed.map(sealed))),
            (Parameter::SealPartner, text(self.seal_partner.map(sealed))),
            (Parameter::Holdout, text(self.holdout)),
            (Parameter::Patience, text(self.patience)),
            (Parameter::Balanced, text(self.balanced.map(balanced))),
            (Parameter::Weight, self.weight_unit.map(weighed)),
        ]
    }
}
