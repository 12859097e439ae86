//! The kinds of message between the parties. Their numbers are part of the wire format.
//!
//! Coordinators number their messages by turn and workers by timestamp, so no lane may serve both:
//! two messages would get one name. The three highest numbers are not here, and belong to a ping.

use caesar_crypto::lattice::Orientation;
use caesar_io::net::Tag;

use crate::{Stage, Step};

/// A kind of message. With a step and a chunk, it names one message of a session.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lane {
    /// Between the coordinators: settings, and decisions such as when to checkpoint.
    Control,
    /// Public keys and base transfers.
    Setup,
    /// Blinded ids.
    Blinded,
    /// Twice-blinded ids.
    Tokens,
    /// Masked parts of the logits.
    Logits,
    /// One of the sigmoid's five rounds.
    Sigmoid(u8),
    /// The transfers that weigh residuals.
    Weighing,
    /// Encrypted shares of the residuals, or the encrypted masks that stand in for those.
    Residuals,
    /// Encrypted shares of the weights.
    Weights,
    /// Encrypted powers of A's share of the logits.
    Powers,
    /// Masked values of the polynomial.
    Predictions,
    /// Masked gradients.
    Gradients,
    /// Masked weights, in a release or a refresh.
    MaskedWeights,
    /// A's part of the logits that B is to learn.
    Scores,
    /// Encrypted shares of refreshed weights.
    Refresh,
    /// Shares of the receiver's weights, which a coordinator sends at the end of a release.
    WeightShares,
    /// The key holder's encrypted shares, in one of the two lattice products.
    LatticeInput(Orientation),
    /// The reply of the matrix's owner, in that product.
    LatticeReply(Orientation),
    /// The transfers that lift the gradients of the sender's columns.
    LiftRequest,
    /// The answer to those.
    LiftAnswer,
    /// Between the coordinators: the test of whether shared weights have settled.
    SizeTest,
    /// Between the coordinators: encrypted shares of weights that are being sealed.
    Sealing,
    /// Shares of the residuals, under the masks that were encrypted ahead of them.
    MaskedResiduals,
    /// Between the coordinators: the transfers that round shared logits.
    Rounding,
    /// Between the coordinators: the table that B looks ids up in.
    LookupTable,
    /// B's look-ups and A's answers, which are numbered among themselves.
    Lookups,
    /// The transfers that square residuals.
    Squaring,
}

impl Lane {
    /// Each lane with the stage whose cost it is. A lane's position here is its number.
    const TABLE: [(Self, Stage); 33] = [
        (Self::Control, Stage::Setup),
        (Self::Setup, Stage::Setup),
        (Self::Blinded, Stage::Matching),
        (Self::Tokens, Stage::Matching),
        (Self::Logits, Stage::Share),
        (Self::Sigmoid(0), Stage::Sigmoid),
        (Self::Sigmoid(1), Stage::Sigmoid),
        (Self::Sigmoid(2), Stage::Sigmoid),
        (Self::Sigmoid(3), Stage::Sigmoid),
        (Self::Sigmoid(4), Stage::Sigmoid),
        (Self::Weighing, Stage::Sigmoid),
        (Self::Residuals, Stage::Encrypt),
        (Self::Weights, Stage::Encrypt),
        (Self::Powers, Stage::Sigmoid),
        (Self::Predictions, Stage::Sigmoid),
        (Self::Gradients, Stage::Gradient),
        (Self::MaskedWeights, Stage::Release),
        (Self::Scores, Stage::Share),
        (Self::Refresh, Stage::Release),
        (Self::WeightShares, Stage::Release),
        (Self::LatticeInput(Orientation::Forward), Stage::Encrypt),
        (Self::LatticeInput(Orientation::Backward), Stage::Encrypt),
        (Self::LatticeReply(Orientation::Forward), Stage::Share),
        (Self::LatticeReply(Orientation::Backward), Stage::Share),
        (Self::LiftRequest, Stage::Gradient),
        (Self::LiftAnswer, Stage::Gradient),
        (Self::SizeTest, Stage::Setup),
        (Self::Sealing, Stage::Release),
        (Self::MaskedResiduals, Stage::Encrypt),
        (Self::Rounding, Stage::Share),
        (Self::LookupTable, Stage::Matching),
        (Self::Lookups, Stage::Matching),
        (Self::Squaring, Stage::Sigmoid),
    ];

    /// The lane's number on the wire.
    pub fn number(self) -> u16 {
        let position = Self::TABLE.iter().position(|&(lane, _)| lane == self);
        position.expect("every lane is in the table") as u16
    }

    /// The name of one message on the link.
    pub fn tag(self, step: Step, chunk: u32) -> Tag {
        Tag {
            lane: self.number(),
            step,
            chunk,
        }
    }

    /// The stage whose cost this lane is.
    pub fn stage(self) -> Stage {
        Self::stage_of(self.number())
    }

    /// The stage whose cost the lane with this number is. An unknown number counts as set-up.
    pub fn stage_of(number: u16) -> Stage {
        match Self::TABLE.get(usize::from(number)) {
            Some(&(_, stage)) => stage,
            None => Stage::Setup,
        }
    }
}
