//! Oblivious transfer between semi-honest parties, in both directions, with no transport.
//!
//! [`AwaitingPoint`] starts three exchanges that give each party its [`Seeds`]. From then on [`Transfers`] makes any number
//! of transfers at two bytes each, on any worker and in any order, as long as no [`Nonce`] is used twice.

mod extension;
mod gadgets;
mod hash;
mod setup;

pub(crate) use extension::{Choices, Offers, extension_size};
pub use extension::{Nonce, Transfers};
pub(crate) use gadgets::Shape;
pub use setup::{AwaitingChoices, AwaitingPoint, AwaitingTrees, Seeds};

/// The content of a message in a protocol that is built on oblivious transfer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OtMessage {}

impl crate::Content for OtMessage {
    type AtPeer = Self;
}

/// Bits of the sender's secret that one seed tree covers. A transfer costs `128 / DEPTH` bits of traffic and
/// `2^DEPTH / DEPTH` AES blocks.
const DEPTH: usize = 8;
const LEAVES: usize = 1 << DEPTH;
const TREES: usize = 128 / DEPTH;

fn random_block(rng: &mut impl rand::CryptoRng) -> u128 {
    rand::RngExt::random(rng)
}

/// All ones if the lowest bit is set, else zero, out of the optimiser's sight.
fn bit_mask(bit: u128) -> u128 {
    std::hint::black_box((bit & 1).wrapping_neg())
}
