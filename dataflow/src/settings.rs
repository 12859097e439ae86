//! The settings that both parties must share: what each asks for, and what they agree on.

use caesar_crypto::cubic::Cubic;
use caesar_crypto::{KeyBits, KeyKind, Party, Scheme};
use serde::{Deserialize, Serialize};

use crate::diagnostics::error::{Cause, Error};

/// How a step is computed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Protocol {
    /// Weights stay encrypted with the features' owner, and the sigmoid saturates.
    #[default]
    Resident,
    /// Algorithm 1 of the CAESAR paper: weights in shares, and a cubic in place of the sigmoid.
    Paper,
}

/// The polynomial `q0 + q1·z + q2·z³` that stands in for the sigmoid in [`Protocol::Paper`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Polynomial(pub [f64; 3]);

impl Polynomial {
    /// The cubic with the least largest error on `[-10, 10]`.
    pub const MINIMAX: Self = Self([0.5, 0.136_202_09, -0.000_980_93]);
    /// The sigmoid's series at 0.
    pub const TAYLOR: Self = Self([0.5, 0.25, -1.0 / 48.0]);
    /// Its tangent at 0.
    pub const LINEAR: Self = Self([0.5, 0.25, 0.0]);

    /// A cubic turns round, and the sooner it does the gentler training must be.
    fn default_rate(self) -> f64 {
        match self.0 {
            _ if self == Self::LINEAR => 2.0,
            [_, q1, q2] if q2 >= -0.001 => {
                (150.0 * Self::MINIMAX.0[1] / q1).round().max(1.0) / 100.0
            }
            _ => 0.01,
        }
    }
}

/// What a party asks for. B's choices hold, with defaults for the rest. A adopts them; where it has made a different
/// choice, both stop.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Choices {
    /// The protocol.
    pub protocol: Option<Protocol>,
    /// The encryption scheme.
    pub scheme: Option<Scheme>,
    /// The length of its keys.
    pub key_bits: Option<KeyBits>,
    /// The polynomial, for the paper's protocol.
    pub sigmoid: Option<Polynomial>,
    /// Passes over the data. By default five, or enough for 1,000 steps.
    pub epochs: Option<u32>,
    /// Rows in a step. By default the power of two at or below a 64th of the rows, within 32 to 4,096.
    pub batch_size: Option<u32>,
    /// The first step's rate. By default 20, and less for the paper's protocol.
    pub learning_rate: Option<f64>,
    /// The strength of L2 regularisation: 1, the default, is scikit-learn's `C = 1`, and 0 is none.
    pub l2: Option<f64>,
    /// Orders the batches and picks a random holdout. No secret depends on it.
    pub seed: Option<u64>,
    /// Whether the weights stay encrypted.
    pub sealed: Option<bool>,
    /// The fraction of the shared rows that is evaluated on and not trained on.
    pub holdout: Option<f64>,
    /// Stops after this many epochs with no better held-out loss, and keeps the best weights. 0 never stops early.
    pub patience: Option<u32>,
    /// Whether both classes weigh the same in total.
    pub balanced: Option<bool>,
}

/// What the parties agreed on.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Settings {
    /// The polynomial of the paper's protocol, or `None` for the resident one.
    pub(crate) cubic: Option<Cubic>,
    pub(crate) key: KeyKind,
    pub(crate) epochs: u32,
    pub(crate) batch_size: u32,
    pub(crate) learning_rate: f64,
    pub(crate) l2: f64,
    pub(crate) seed: u64,
    pub(crate) sealed: bool,
    pub(crate) holdout: f64,
    pub(crate) patience: u32,
    pub(crate) balanced: bool,
}

impl Choices {
    /// Refuses choices that no run could use. Only B's have to make sense together.
    pub(crate) fn validate(&self, party: Party) -> Result<(), Error> {
        fn within<T: PartialOrd>(value: Option<T>, low: T, high: T) -> bool {
            value.is_none_or(|value| low <= value && value <= high)
        }
        let sane = |Polynomial([q0, q1, q2])| {
            (0.0..=1.0).contains(&q0) && (0.001..=1.0).contains(&q1) && q2.abs() <= 1.0
        };
        let ranges = [
            (
                within(self.epochs, 1, 100_000),
                "--epochs",
                "from 1 to 100000",
            ),
            (
                within(self.batch_size, 1, 1 << 20),
                "--batch-size",
                "from 1 to 1048576",
            ),
            (
                within(self.learning_rate, 1e-4, 1e3),
                "--learning-rate",
                "from 0.0001 to 1000",
            ),
            (within(self.l2, 0.0, 1e9), "--l2", "from 0 to 1e9"),
            (within(self.holdout, 0.0, 0.9), "--holdout", "from 0 to 0.9"),
            (
                self.sigmoid.is_none_or(sane),
                "--sigmoid",
                "q0,q1,q2 with q0 from 0 to 1, q1 from 0.001 to 1, q2 from -1 to 1",
            ),
        ];
        if let Some(&(_, flag, allowed)) = ranges.iter().find(|(holds, ..)| !holds) {
            return Err(Cause::OutOfRange { flag, allowed }.into());
        }
        match (self.protocol.unwrap_or_default(), party) {
            (Protocol::Resident, Party::B) if self.sigmoid.is_some() => {
                Err(Cause::Needs("--sigmoid", "--protocol paper").into())
            }
            (Protocol::Paper, _) if self.sealed == Some(true) => {
                Err(Cause::Incompatible("--sealed", "--protocol paper").into())
            }
            _ => Ok(()),
        }
    }

    /// These choices, with defaults that suit this many training rows.
    pub(crate) fn resolve(&self, rows: usize) -> Settings {
        let polynomial = (self.protocol == Some(Protocol::Paper))
            .then(|| self.sigmoid.unwrap_or(Polynomial::MINIMAX));
        let batch_size = self
            .batch_size
            .unwrap_or(1 << (rows / 64).clamp(32, 4096).ilog2());
        let steps_per_epoch = rows.div_ceil(batch_size as usize).max(1);
        Settings {
            cubic: polynomial.map(|polynomial| Cubic(polynomial.0)),
            key: KeyKind {
                scheme: self.scheme.unwrap_or_default(),
                bits: self.key_bits.unwrap_or_default(),
            },
            epochs: self
                .epochs
                .unwrap_or(1000usize.div_ceil(steps_per_epoch).max(5) as u32),
            batch_size,
            learning_rate: self
                .learning_rate
                .unwrap_or(polynomial.map_or(20.0, Polynomial::default_rate)),
            l2: self.l2.unwrap_or(1.0),
            seed: self.seed.unwrap_or(0),
            sealed: self.sealed.unwrap_or(false),
            holdout: self.holdout.unwrap_or(0.0),
            patience: self.patience.unwrap_or(0),
            balanced: self.balanced.unwrap_or(false),
        }
    }

    /// The first choice made here that `settings` does not honour, as its flag, this value and that one.
    pub(crate) fn first_difference(
        &self,
        settings: &Settings,
    ) -> Option<(&'static str, String, String)> {
        self.flags()
            .into_iter()
            .zip(settings.choices().flags())
            .find_map(|((flag, asked), (_, agreed))| {
                (asked != agreed).then_some((
                    flag,
                    asked?,
                    agreed.unwrap_or_else(|| "not set".to_owned()),
                ))
            })
    }

    /// Checks A's choices, which these are, against what B's resolve to.
    pub(crate) fn accept(&self, settings: &Settings) -> Result<(), Error> {
        self.first_difference(settings)
            .map_or(Ok(()), |(flag, a, b)| {
                Err(Cause::Disagreement { flag, a, b }.into())
            })
    }

    fn flags(&self) -> [(&'static str, Option<String>); 13] {
        fn show(value: Option<impl ToString>) -> Option<String> {
            value.map(|value| value.to_string())
        }
        let either = |first: bool, names: [&'static str; 2]| names[usize::from(!first)];
        let polynomial = |polynomial: Polynomial| match polynomial {
            Polynomial::MINIMAX => "minimax".to_owned(),
            Polynomial::TAYLOR => "taylor".to_owned(),
            Polynomial::LINEAR => "linear".to_owned(),
            Polynomial([q0, q1, q2]) => format!("{q0},{q1},{q2}"),
        };
        [
            (
                "--protocol",
                show(
                    self.protocol
                        .map(|protocol| either(protocol == Protocol::Paper, ["paper", "resident"])),
                ),
            ),
            (
                "--scheme",
                show(
                    self.scheme
                        .map(|scheme| either(scheme == Scheme::Paillier, ["paillier", "ou"])),
                ),
            ),
            ("--key-bits", show(self.key_bits.map(KeyBits::get))),
            ("--sigmoid", self.sigmoid.map(polynomial)),
            ("--batch-size", show(self.batch_size)),
            ("--epochs", show(self.epochs)),
            ("--learning-rate", show(self.learning_rate)),
            ("--l2", show(self.l2)),
            ("--seed", show(self.seed)),
            (
                "--sealed",
                show(self.sealed.map(|sealed| either(sealed, ["yes", "no"]))),
            ),
            ("--holdout", show(self.holdout)),
            ("--early-stopping", show(self.patience)),
            (
                "--class-weight",
                show(
                    self.balanced
                        .map(|balanced| either(balanced, ["balanced", "none"])),
                ),
            ),
        ]
    }
}

impl Settings {
    /// The choices that ask for exactly these settings.
    pub(crate) fn choices(&self) -> Choices {
        Choices {
            protocol: Some(if self.cubic.is_some() {
                Protocol::Paper
            } else {
                Protocol::Resident
            }),
            scheme: Some(self.key.scheme),
            key_bits: Some(self.key.bits),
            sigmoid: self.cubic.map(|cubic| Polynomial(cubic.0)),
            epochs: Some(self.epochs),
            batch_size: Some(self.batch_size),
            learning_rate: Some(self.learning_rate),
            l2: Some(self.l2),
            seed: Some(self.seed),
            sealed: Some(self.sealed),
            holdout: Some(self.holdout),
            patience: Some(self.patience),
            balanced: Some(self.balanced),
        }
    }

    /// Names and values to show.
    pub(crate) fn describe(&self) -> Vec<(String, String)> {
        self.choices()
            .flags()
            .into_iter()
            .filter_map(|(flag, value)| Some((flag[2..].to_owned(), value?)))
            .collect()
    }
}
