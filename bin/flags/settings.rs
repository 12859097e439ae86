//! The settings that both parties share. B chooses them; where A gives one too, it must be the
//! same.

use caesar_dataflow::{Choices, KeyBits, Polynomial, Protocol, Scheme};
use clap::Args;
use clap::builder::TypedValueParser;

use super::choice;

/// The values of `--class-weight`, and whether each balances the classes.
pub(crate) const CLASS_WEIGHTS: [(&str, bool); 2] = [("none", false), ("balanced", true)];

/// A value of `--protocol`, which is `None` for `auto`.
type ProtocolChoice = Option<Protocol>;

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Cryptography (chosen by the label party)")]
pub(crate) struct KeyFlags {
    /// The homomorphic scheme [default: ou]
    #[arg(long, value_parser = choice(&[
        ("ou", Scheme::OkamotoUchiyama), ("paillier", Scheme::Paillier),
    ]))]
    scheme: Option<Scheme>,

    /// The length of its keys [default: 2048]
    #[arg(
        long,
        value_name = "BITS",
        value_parser = choice(&[("2048", KeyBits::Bits2048), ("3072", KeyBits::Bits3072)])
    )]
    key_bits: Option<KeyBits>,
}

impl KeyFlags {
    pub(crate) fn apply_to(&self, choices: &mut Choices) {
        choices.scheme = self.scheme;
        choices.key_bits = self.key_bits;
    }
}

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Protocol (chosen by the label party)")]
pub(crate) struct ProtocolFlags {
    /// `lattice` runs to the exact model on ordinary tables, `resident` suits wide sparse ones, and
    /// `auto` picks one by the table's shape. `paper` is Algorithm 1 of the CAESAR paper, which is
    /// slower and less accurate [default: auto]
    #[arg(long, value_parser = protocol())]
    protocol: Option<ProtocolChoice>,

    /// The paper protocol's polynomial: minimax, taylor, linear, or your own q0,q1,q2 [default:
    /// minimax]
    #[arg(long, value_name = "POLYNOMIAL", value_parser = polynomial)]
    sigmoid: Option<Polynomial>,

    /// Keep the weights encrypted: `predict` works with the peer, and nobody learns a weight
    #[arg(long)]
    sealed: bool,

    /// Give only the label party its weights; the other's stay encrypted, and cannot show it the
    /// labels
    #[arg(long)]
    seal_partner: bool,

    /// Stop after this many epochs with no better held-out loss, and keep the best weights
    #[arg(long, value_name = "EPOCHS", num_args = 0..=1, default_missing_value = "2")]
    early_stopping: Option<u32>,
}

impl ProtocolFlags {
    pub(crate) fn apply_to(&self, choices: &mut Choices) {
        choices.protocol = self.protocol.flatten();
        choices.sigmoid = self.sigmoid;
        choices.patience = self.early_stopping;
        // Without the flag this party has made no choice, which is not a choice of plain weights.
        if self.sealed {
            choices.sealed = Some(true);
        }
        if self.seal_partner {
            choices.seal_partner = Some(true);
        }
    }
}

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Learning (chosen by the label party)")]
pub(crate) struct LearningFlags {
    /// Passes over the data [default: with `lattice`, until it has converged; otherwise 5, or
    /// more on a smaller table]
    #[arg(long, value_name = "N")]
    epochs: Option<u32>,

    /// Rows in a step [default: a 64th of the rows, within 32 to 4096; on a wide table a 32nd, from
    /// 128; with `lattice`, a 16th, within 2048 to 32768]
    #[arg(long, value_name = "N")]
    batch_size: Option<u32>,

    /// The first step's rate [default: 20; 2.6 with `lattice`, and 1.5 with `paper`]
    #[arg(long, value_name = "RATE")]
    learning_rate: Option<f64>,

    /// L2 regularisation: 1 is scikit-learn's C = 1, and 0 is none [default: 1]
    #[arg(long, value_name = "STRENGTH")]
    l2: Option<f64>,

    /// Orders the batches and picks the holdout; no secret depends on it [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,

    /// Evaluate on this fraction of the shared rows, and train on the rest: the latest by --time,
    /// or else random ones
    #[arg(long, value_name = "FRACTION")]
    holdout: Option<f64>,

    /// `balanced` makes both classes count the same, without telling the peer their sizes [default:
    /// none]
    #[arg(long, value_name = "WEIGHTS", value_parser = choice(&CLASS_WEIGHTS))]
    class_weight: Option<bool>,
}

impl LearningFlags {
    pub(crate) fn apply_to(&self, choices: &mut Choices) {
        choices.epochs = self.epochs;
        choices.batch_size = self.batch_size;
        choices.learning_rate = self.learning_rate;
        choices.l2 = self.l2;
        choices.seed = self.seed;
        choices.holdout = self.holdout;
        choices.balanced = self.class_weight;
    }
}

fn protocol() -> impl TypedValueParser<Value = ProtocolChoice> {
    let named = Protocol::ALL
        .iter()
        .map(|&protocol| (protocol.name(), Some(protocol)));
    choice(&Vec::from_iter([("auto", None)].into_iter().chain(named)))
}

fn polynomial(text: &str) -> Result<Polynomial, &'static str> {
    const EXPECTED: &str =
        "give minimax, taylor, linear, or three numbers such as 0.5,0.15,-0.0015";
    match text {
        "minimax" => Ok(Polynomial::MINIMAX),
        "taylor" => Ok(Polynomial::TAYLOR),
        "linear" => Ok(Polynomial::LINEAR),
        _ => {
            let mut numbers: Vec<f64> = Vec::new();
            for number in text.split(',') {
                numbers.push(number.trim().parse().map_err(|_| EXPECTED)?);
            }
            let coefficients = numbers.try_into().map_err(|_| EXPECTED)?;
            Ok(Polynomial(coefficients))
        }
    }
}
