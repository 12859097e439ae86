//! What more than one protocol is built from.

mod opening;
mod score_step;
mod shards;
mod snapshot;
mod widths;

pub(crate) use opening::{Recipients, logit_of_shares, open_weights, round_shares};
pub(super) use opening::{gather_scores, in_chunk_order, open_scores};
pub(crate) use score_step::ScoreStep;
pub(super) use shards::{BatchSetup, Shards, balance};
pub(crate) use snapshot::Snapshot;
pub(crate) use widths::{AnnouncedWidths, LEAST_ANNOUNCED_WIDTH, padded};

use caesar_crypto::Party;
use serde::{Deserialize, Serialize};

/// The sigmoid by oblivious transfer takes logits within ±1,024, and beyond that they wrap round.
/// With this root mean square, many would.
pub(super) const DIVERGED_LOGITS: f64 = 300.0;

/// One value for this party's columns, and one for the peer's.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct ByOwner<T> {
    pub(super) own: T,
    pub(super) peer: T,
}

impl<T> ByOwner<T> {
    /// The value for the columns of the `owner`, if this side is the `party`.
    pub(super) fn of(&self, owner: Party, party: Party) -> &T {
        if owner == party {
            &self.own
        } else {
            &self.peer
        }
    }

    pub(super) fn map<U>(&self, convert: impl Fn(&T) -> U) -> ByOwner<U> {
        ByOwner {
            own: convert(&self.own),
            peer: convert(&self.peer),
        }
    }
}

/// The logit at which the true sigmoid gives this `probability`.
pub(super) fn log_odds(probability: f64) -> f64 {
    (probability / (1.0 - probability)).ln()
}

/// Splits a stream in two: the records that match a pattern, mapped, and the rest as they are.
macro_rules! take {
    ($flow:expr, $pattern:pat => $taken:expr) => {
        $flow.ok_err(|record| match record {
            $pattern => Ok($taken),
            other => Err(other),
        })
    };
}
pub(super) use take;
