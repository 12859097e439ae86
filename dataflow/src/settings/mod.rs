//! The settings that both parties must share: what each asks for, and what they agree on.

mod choices;

use caesar_crypto::{KeyKind, Party};
use caesar_io::diagnostic::Parameter;
use serde::{Deserialize, Serialize};

pub use choices::Choices;

use crate::optimiser::{Descent, Tuning, WeightUnit, Weighting};
use crate::protocols::{AnyProtocol, ProtocolSetup, Recipients};

/// What the parties agreed on: [`Choices`] with nothing left open.
///
/// Checkpoints store these fields in this order.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Settings {
    pub(crate) protocol: AnyProtocol,
    pub(crate) key: KeyKind,
    pub(crate) epochs: u32,
    pub(crate) batch_size: u32,
    pub(crate) learning_rate: f64,
    pub(crate) l2: f64,
    pub(crate) seed: u64,
    pub(crate) sealing: Sealing,
    pub(crate) holdout: f64,
    pub(crate) patience: u32,
    pub(crate) weighting: Weighting,
}

/// Whose weights stay encrypted.
///
/// Earlier checkpoints have a `bool` here, which postcard writes as it does the first two variants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Sealing {
    Neither,
    Both,
    /// A's alone.
    Partner,
}

impl Sealing {
    /// Who gets its weights, if anybody does.
    pub(crate) fn recipients(self) -> Option<Recipients> {
        match self {
            Self::Neither => Some(Recipients::Both),
            Self::Both => None,
            Self::Partner => Some(Recipients::LabelParty),
        }
    }

    pub(crate) fn seals(self, party: Party) -> bool {
        self.recipients()
            .is_none_or(|recipients| !recipients.include(party))
    }

    /// The settings that ask for it.
    pub(crate) fn list(self) -> SettingsList {
        let choices = Choices {
            sealed: Some(self == Self::Both),
            seal_partner: Some(self == Self::Partner),
            ..Choices::default()
        };
        SettingsList::of_given(choices.values())
    }
}

impl Settings {
    /// The choices that ask for exactly these settings.
    pub(crate) fn choices(&self) -> Choices {
        Choices {
            protocol: Some(self.protocol.kind()),
            scheme: Some(self.key.scheme),
            key_bits: Some(self.key.bits),
            sigmoid: self.protocol.polynomial(),
            epochs: (!self.protocol.stops_by_itself()).then_some(self.epochs),
            batch_size: Some(self.batch_size),
            learning_rate: Some(self.learning_rate),
            l2: Some(self.l2),
            seed: Some(self.seed),
            sealed: Some(self.sealing == Sealing::Both),
            seal_partner: Some(self.sealing == Sealing::Partner),
            holdout: Some(self.holdout),
            patience: Some(self.patience),
            balanced: Some(self.weighting.is_balanced()),
            weight_unit: self.weighting.unit(),
        }
    }

    /// The part that the protocol needs.
    pub(crate) fn protocol_setup(&self) -> ProtocolSetup {
        ProtocolSetup {
            protocol: self.protocol,
            key: self.key,
            weighting: self.weighting.kind(),
        }
    }

    /// The part that the optimiser needs.
    pub(crate) fn descent(&self, tuning: Tuning) -> Descent {
        Descent {
            tuning,
            epochs: self.epochs,
            batch_size: self.batch_size,
            learning_rate: self.learning_rate,
            l2: self.l2 / self.weighting.unit().map_or(1.0, WeightUnit::size),
            seed: self.seed,
            may_stop_early: self.patience > 0,
        }
    }

    pub(crate) fn holds_out(&self) -> bool {
        self.holdout > 0.0
    }

    /// Each setting, with its value as text.
    pub(crate) fn list(&self) -> SettingsList {
        SettingsList::of_given(self.choices().values())
    }
}

/// An option's value as a [`SettingsList`] has it, if the option is set.
pub(crate) fn text(value: Option<impl ToString>) -> Option<String> {
    value.map(|value| value.to_string())
}

/// Settings to show to the user.
pub(crate) struct SettingsList(pub(crate) Vec<(Parameter, String)>);

impl SettingsList {
    /// Those of the `values` that are given.
    pub(crate) fn of_given(values: impl IntoIterator<Item = (Parameter, Option<String>)>) -> Self {
        let given = |(parameter, value): (Parameter, Option<String>)| Some((parameter, value?));
        Self(values.into_iter().filter_map(given).collect())
    }

    /// Names and values, as a summary has them.
    pub(crate) fn named(&self) -> Vec<(String, String)> {
        let name =
            |(parameter, value): &(Parameter, String)| (stored_name(*parameter), value.clone());
        self.0.iter().map(name).collect()
    }

    /// One line for the log.
    pub(crate) fn to_line(&self) -> String {
        let pairs: Vec<String> = self
            .named()
            .iter()
            .map(|(name, value)| format!("{name} {value}"))
            .collect();
        format!("settings: {}", pairs.join(", "))
    }
}

/// What summaries and checkpoints call a parameter. These names are part of those formats.
pub(crate) fn stored_name(parameter: Parameter) -> String {
    match parameter {
        Parameter::Patience => "early-stopping".to_owned(),
        Parameter::Balanced => "class-weight".to_owned(),
        Parameter::Validation => "validate".to_owned(),
        _ => parameter.name().replace('_', "-"),
    }
}
