//! A saturating sigmoid on shares, by oblivious transfer.
//!
//! It follows the true sigmoid for `|z| < 1000`, as closely as its [`Precision`] says, and is
//! within 0.002 of `[0, 1]` for any `z`.
//!
//! # The idea
//!
//! The logit `z` is the sum of two shares. One party, the *writer*, tabulates the answer for every
//! share that the other might have. The other, the *reader*, uses its share as an index, and reads
//! that one entry by [oblivious transfer](crate::ot). The writer has masked the entries, so the
//! reader gets one share of the answer and the mask is the other.
//!
//! A table for all 2^21 shares would be far too long. So there are two short ones, each indexed by
//! a few bits of the reader's share.
//!
//! - The *region* table says whether `z` is low, high, or in the middle, which is 32 wide and
//!   covers ±8. Its entries are two bits, `middle` and `high`.
//! - The *piece* table gives a quadratic that fits the sigmoid on the interval of width 1 that
//!   holds `z`. It is right only in the middle region. Where `z` lies in that interval is the
//!   fraction of the reader's share, so the reader knows what each bit of a coefficient adds to the
//!   value. At the dithered precision a piece is only a constant, and the protocol is the same with
//!   no such bits.
//!
//! The result is `high + middle·piece`. Each product in that has a shared bit as one factor, and a
//! number that one party knows as the other, and takes one transfer.
//!
//! # The messages
//!
//! - **Round 0.** The reader chooses by its indices into both tables.
//! - **Round 1.** The writer chooses at random, and sends both tables masked by those choices. The
//!   parties now share `middle`, `high` and the coefficients.
//! - **Round 2.** The reader sends its side of the products in which it knows the number: each bit
//!   of a coefficient times its weight, `high` times 1, and `middle` times the reader's share of
//!   `piece`. The parties now share `piece`.
//! - **Round 3.** The writer sends its side of `middle` times its own share of `piece`. The parties
//!   now share the result, modulo 4.
//! - **Round 4.** The reader sends its side of a product that says whether those two shares wrap
//!   round. With it they become shares over the integers.
//!
//! A shared bit is the writer's random choice XOR the masked bit that the reader has read. Twice a
//! party needs to choose by a bit that it does not yet know when its transfers are made. It then
//! chooses at random, and later sends a *flip* that says whether the real bit differs.
//!
//! Each party reads for half of the rows and writes for the other half, so that every round loads
//! both directions of the link alike.
//!
//! # An example
//!
//! Shares are taken modulo 2,048. Let the writer's be 1000.25 and the reader's 1049.25, so `z` is
//! 1.5.
//!
//! 1. The reader's share is in block 65, which runs from 1,040 to 1,056. With the writer's share
//!    that gives logits from -7.75 to 8.25, so entry 65 of the writer's region table says
//!    `middle = 1` and `high = 0`.
//! 2. The whole part of the reader's share is 25 modulo 32. Entry 25 of the writer's piece table is
//!    for the interval from `1000.25 + 25`, which is 1.25 modulo 32, to 2.25. With `x` going from
//!    -1 to 1 across it, the quadratic is `0.846 + 0.0635·x - 0.0055·(2x² - 1)`.
//! 3. The reader's fraction is 0.25, so `x` is -0.5 and `piece` is 0.817.
//! 4. The result is `0 + 1·0.817`. The true sigmoid of 1.5 is 0.8176.
//!
//! Dithered, the entry would be 54/64 or 55/64, for the piece's centre of 1.75. Other shares of the
//! same logit would give other pieces, and the mean of them all is 0.8176.
//!
//! Neither party sees any of these numbers but its own share, its own index or tables, and `x`,
//! which only the reader knows.

mod messages;
mod pieces;
mod precision;
mod quadratics;
mod reader;
mod regions;
mod rounds;
mod stairs;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod views;
mod widening;
mod writer;

pub use self::precision::Precision;
pub use self::rounds::{
    AwaitingIndices, AwaitingProducts, AwaitingSelection, AwaitingTables, AwaitingWraps,
    SigmoidRound, start,
};

/// The sigmoid in floating point.
pub fn plain(z: f64) -> f64 {
    1.0 / (1.0 + (-z).exp())
}
