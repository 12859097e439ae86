//! Holding both parties to their limits.
//!
//! Each party checks its own limits, just before whatever they guard. Then they swap the names of
//! any that are reached, so that both stop at the same point and both can say why.

use caesar_crypto::Party;
use serde::{Deserialize, Serialize};

use super::Engine;
use crate::diagnostics::{Breach, Cause, Error, LabelRisk, Limit, Who};
use crate::privacy::{AuditEvent, Limits, Repeats, ScoringOccasion};
use crate::protocols::ScoreStep;

/// What the peer must know of a party's limits, because they change the messages.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct LimitNotice {
    pub(crate) score_step: Option<ScoreStep>,
    pub(crate) has_min_shared_rows: bool,
}

impl Engine {
    pub(super) fn swap_limit_notices(&mut self) -> Result<(), Error> {
        self.peer_limits = self.peer.swap(&LimitNotice {
            score_step: self.limits().step(),
            has_min_shared_rows: self.has_min_shared_rows(),
        })?;
        Ok(())
    }

    fn has_min_shared_rows(&self) -> bool {
        self.limits().min_shared_rows.is_some()
    }

    /// This party's own.
    pub(crate) fn limits(&self) -> &Limits {
        self.ledger.limits()
    }

    /// What logits are rounded to on this connection: A's step, or failing that B's. A coarser one of
    /// B's must not win: it would round at other points, and so split each of A's steps in two.
    pub(crate) fn score_step(&self) -> Option<ScoreStep> {
        let own = self.limits().step();
        let of_peer = self.peer_limits.score_step;
        match self.party() {
            Party::A => own.or(of_peer),
            Party::B => of_peer.or(own),
        }
    }

    /// Tells the user of that step, which may be the peer's.
    pub(crate) fn note_score_step(&self) {
        if let Some(step) = self.score_step() {
            let note = format!("scores are rounded, in steps of {step} in the logit");
            self.notifier.note(note);
        }
    }

    /// Adds a line to this party's audit log.
    pub(crate) fn audit(&self, event: AuditEvent) -> Result<(), Error> {
        self.ledger.record(event)
    }

    /// Writes the connection's last line, unless that has been done.
    pub(crate) fn audit_end(&mut self, failure: Option<&Error>) {
        self.ledger.record_end(failure);
    }

    /// Stops both parties if either has a `breach`.
    pub(crate) fn enforce(&self, breach: Option<Breach>) -> Result<(), Error> {
        let of_peer: Option<Limit> = self.peer.swap(&breach.as_ref().map(Breach::limit))?;
        match (breach, of_peer) {
            (Some(breach), _) => Err(Cause::OwnLimit(breach).into()),
            (None, Some(limit)) => Err(Cause::PeerLimit(limit).into()),
            (None, None) => Ok(()),
        }
    }

    /// Stops both parties if either finds so many `shared` rows too few.
    pub(crate) fn admit_shared_rows(&self, shared: usize) -> Result<(), Error> {
        if self.has_min_shared_rows() || self.peer_limits.has_min_shared_rows {
            self.enforce(self.limits().check_shared_rows(shared))?;
        }
        Ok(())
    }

    /// Stops both parties if A will not have one of its rows joined with so many of B's. Both know
    /// the `most` that any id has.
    pub(crate) fn admit_rows_per_id(&self, most: usize, repeats: Repeats) -> Result<(), Error> {
        if most <= 1 {
            return Ok(());
        }
        self.enforce(match self.party() {
            Party::A => self.limits().check_rows_per_id(most, repeats),
            Party::B => None,
        })
    }

    /// Returns whether the peer says that its scored rows are unlike its training rows. It says so
    /// only if it allows that to be known, as does this party.
    pub(crate) fn swap_drift(&self, has_drifted: bool) -> Result<bool, Error> {
        self.peer.swap(&(has_drifted && self.limits().share_drift))
    }

    /// The party that is to count the shared ids before the other learns them, if one has a minimum.
    /// It learns them by counting, so the other's minimum would protect nothing, and is refused.
    pub(super) fn first_to_count(&self) -> Result<Option<Who>, Error> {
        match (
            self.has_min_shared_rows(),
            self.peer_limits.has_min_shared_rows,
        ) {
            (true, true) => Err(Cause::BothHaveMinimums.into()),
            (true, false) => Ok(Some(Who::ThisSide)),
            (false, true) => Ok(Some(Who::Peer)),
            (false, false) => Ok(None),
        }
    }

    /// Stops both parties if either finds the other too wide, or B will not bear this `risk`. The
    /// caller warns of a risk that is borne.
    pub(crate) fn admit_columns(
        &self,
        peer_columns: usize,
        risk: Option<LabelRisk>,
    ) -> Result<(), Error> {
        let limits = self.limits();
        let refused_risk = risk.filter(|_| limits.protect_labels).map(Breach::Labels);
        self.enforce(limits.check_peer_columns(peer_columns).or(refused_risk))
    }

    /// Stops both parties now if some `rows` could not be scored so many `times` later.
    pub(crate) fn check_budgets_ahead(
        &self,
        occasion: ScoringOccasion,
        rows: usize,
        times: u64,
    ) -> Result<(), Error> {
        self.enforce(self.ledger.check_ahead(occasion, rows, times)?)
    }

    /// Charges for `rows` that are about to be scored, or stops both parties.
    pub(super) fn admit_scoring(
        &mut self,
        occasion: ScoringOccasion,
        rows: usize,
    ) -> Result<(), Error> {
        let step = self.score_step();
        if self.limits().has_budget() {
            let breach = self.ledger.charge(occasion, rows, step)?;
            return self.enforce(breach);
        }
        // With nothing to refuse, this side can wait for the peer's answer. Its log then claims no
        // scores that the peer has refused.
        self.enforce(None)?;
        self.ledger.charge(occasion, rows, step)?;
        Ok(())
    }
}
