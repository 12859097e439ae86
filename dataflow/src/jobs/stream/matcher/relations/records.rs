//! What the relations hold. Each record is small and `Copy`, since arrangements move them a lot.

use std::time::Duration;

use caesar_crypto::Party;

use super::super::item::{ItemId, Serial};

/// A token as an integer, which sorts several times faster than its bytes.
pub(crate) type TokenValue = u128;

/// How many tokens a party had announced on this connection before a given one.
pub(crate) type TokenNumber = u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum RowState {
    /// The row is held back for the label delay.
    Delayed,
    /// The row may be announced.
    Due,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct RowEntry {
    pub(crate) serial: Serial,
    pub(crate) state: RowState,
}

/// The token of a row that this party has announced.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct OwnToken {
    pub(crate) row: ItemId,
    /// The row has been removed, and the token is yet to be retracted. Without this mark it would
    /// take another join to tell which matches still have a row.
    pub(crate) row_is_gone: bool,
    pub(crate) value: TokenValue,
    pub(crate) announced: Announced,
}

/// When a token was announced, in its party's order and by this party's clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Announced {
    pub(crate) number: TokenNumber,
    pub(crate) at: Duration,
}

/// A token that both parties have announced.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Match {
    pub(crate) own: OwnToken,
    pub(crate) peer: Announced,
}

/// A match's place in the order in which matches are taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct MatchRank {
    /// The number of B's announcement, which both parties know.
    b_number: TokenNumber,
    /// This breaks a tie, which only a faulty peer can cause.
    row: Serial,
}

impl Match {
    pub(super) fn rank(&self, party: Party) -> MatchRank {
        let b_number = match party {
            Party::A => self.peer.number,
            Party::B => self.own.announced.number,
        };
        MatchRank {
            b_number,
            row: self.own.row.serial,
        }
    }

    /// The later of the two announcements made the match.
    pub(super) fn made_at(&self) -> Duration {
        self.own.announced.at.max(self.peer.at)
    }
}
