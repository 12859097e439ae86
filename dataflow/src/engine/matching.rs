//! Finds the rows that both parties have, and shows neither an id that only the other holds.
//!
//! This is Diffie-Hellman set intersection. Each party hashes its ids to a group, and multiplies
//! them by a secret: they are then *blinded*. The other party multiplies those by its own secret,
//! which gives *tokens*. Multiplication commutes, so an id has the same token whichever party holds
//! it, and nobody can compute a token alone.
//!
//! A party finds the shared rows only once it has its own ids' tokens back. So one that requires a
//! least number of them keeps the other's tokens until it has counted.

use std::collections::HashSet;

use caesar_crypto::psi::{Blinded, Token};
use caesar_io::data::{Ids, Table, id_hints};
use caesar_io::diagnostic::{Parameter, Term};
use caesar_operators::Lane;
use rand::seq::SliceRandom;

use super::Engine;
use crate::diagnostics::{Cause, Error, Overlap, Phase, Violation, Warning, Who, ensure};
use crate::privacy::AuditEvent;

/// Ids in one message. The link carries one message while the workers blind the next.
const IDS_IN_A_MESSAGE: usize = 8192;
/// Sharing less than this part of the smaller side's ids usually means a mistake.
const SUSPICIOUS_OVERLAP: f64 = 0.1;

/// The outcome of matching two tables.
pub(crate) struct Alignment {
    /// This party's rows that the peer has too, in an order common to both.
    pub(crate) rows: Vec<u32>,
    pub(crate) overlap: Overlap,
}

fn is_suspicious(overlap: &Overlap) -> bool {
    let smaller_side = overlap.own.min(overlap.peer);
    overlap.shared == 0 || (overlap.shared as f64) < SUSPICIOUS_OVERLAP * smaller_side as f64
}

impl Alignment {
    fn new(table: &Table, rows: Vec<u32>, peer_rows: usize) -> Self {
        let mut overlap = Overlap {
            shared: rows.len(),
            own: table.rows(),
            peer: peer_rows,
            hints: Vec::new(),
        };
        // Looking for hints takes several passes over the ids.
        if is_suspicious(&overlap) {
            overlap.hints = id_hints(table);
        }
        Self { rows, overlap }
    }

    /// The warning that the user was given, if some rows match but suspiciously few.
    pub(crate) fn warning(&self) -> Option<Warning> {
        let is_some_but_little = !self.rows.is_empty() && is_suspicious(&self.overlap);
        is_some_but_little.then(|| Warning::LittleOverlap(self.overlap.clone()))
    }
}

impl Engine {
    /// Matches rows by their ids if both parties have some, and by position if neither has. Some
    /// rows must match.
    pub(crate) fn align(&mut self, table: &Table) -> Result<Alignment, Error> {
        self.peer
            .both_or_neither(Term::Parameter(Parameter::Id), table.ids().is_some())?;
        let alignment = self.align_by(table, table.ids())?;
        if alignment.rows.is_empty() {
            return Err(Cause::NoOverlap(alignment.overlap).into());
        }
        Ok(alignment)
    }

    /// Matches rows by `ids`, or by position without them. The parties must have agreed on which.
    pub(crate) fn align_by(
        &mut self,
        table: &Table,
        ids: Option<&Ids>,
    ) -> Result<Alignment, Error> {
        let own = table.rows();
        let peer = self.peer.swap(&(own as u32))? as usize;
        let Some(ids) = ids else {
            ensure(own == peer, Cause::RowCounts { own, peer })?;
            self.admit_shared_rows(own)?;
            return self.record(Alignment::new(table, (0..own as u32).collect(), peer));
        };

        let mut rows = self.phase(Phase::Matching, Some(own + peer), |engine| {
            engine.intersect(ids, peer)
        })?;
        // Both know the shared ids now, so their order is common, and the same in every run.
        rows.sort_unstable_by_key(|&row| ids.get(row as usize));
        ensure(
            self.peer.swap(&rows.len())? == rows.len(),
            Violation::WrongSharedRowCount,
        )?;

        let alignment = self.record(Alignment::new(table, rows, peer))?;
        if let Some(warning) = alignment.warning() {
            self.notifier.warn(warning);
        } else if !alignment.rows.is_empty() {
            self.notifier.note(alignment.overlap.to_string());
        }
        Ok(alignment)
    }

    fn record(&self, alignment: Alignment) -> Result<Alignment, Error> {
        self.audit(AuditEvent::Matched {
            own_rows: alignment.overlap.own as u64,
            peer_rows: alignment.overlap.peer as u64,
            shared_rows: alignment.overlap.shared as u64,
        })?;
        Ok(alignment)
    }

    /// This party's ids under its secret, for a stream, whose tokens last for the connection.
    pub(crate) fn blind(&self, ids: &[&str]) -> Result<Vec<Blinded>, Error> {
        self.workers().blind("", ids)
    }

    /// The tokens of the peer's blinded ids.
    pub(crate) fn reblind(&self, points: &[Blinded]) -> Result<Vec<Token>, Error> {
        self.workers().reblind(points)
    }

    /// The rows whose ids are among the peer's `peer_count`, in no particular order.
    fn intersect(&self, ids: &Ids, peer_count: usize) -> Result<Vec<u32>, Error> {
        let first_to_count = self.first_to_count()?;
        let link = self.peer.link();
        let turn = self.peer.take_turn();
        let tag = |lane: Lane, message: usize| lane.tag(turn, message as u32);
        // With the turn in them, tokens cannot be held against those of another matching on this
        // connection, such as that of the validation rows.
        let prefix = format!("{turn} ");

        // Shuffled, so that the peer does not learn where in the file the shared ids stand.
        let mut order: Vec<u32> = (0..ids.len() as u32).collect();
        order.shuffle(&mut rand::rng());
        let own_messages: Vec<&[u32]> = order.chunks(IDS_IN_A_MESSAGE).collect();
        let peer_messages = peer_count.div_ceil(IDS_IN_A_MESSAGE);

        // The peer's messages are taken one round behind this side's, so that neither party waits
        // for the link.
        let mut peer_tokens = HashSet::<Token>::new();
        let counts_first = first_to_count == Some(Who::ThisSide);
        let mut withheld = Vec::new();
        let mut ids_done = 0;
        for round in 0..=own_messages.len().max(peer_messages) {
            if let Some(rows) = own_messages.get(round) {
                let ids: Vec<&str> = rows.iter().map(|&row| ids.get(row as usize)).collect();
                let points = self.workers().blind(&prefix, &ids)?;
                link.send_message(tag(Lane::Blinded, round), &points)?;
                ids_done += points.len();
            }
            if (1..=peer_messages).contains(&round) {
                let message = round - 1;
                let points: Vec<Blinded> = link.receive_message(tag(Lane::Blinded, message))?;
                let expected = IDS_IN_A_MESSAGE.min(peer_count - message * IDS_IN_A_MESSAGE);
                ensure(points.len() == expected, Violation::WrongBlindedIdCount)?;
                let tokens = self.reblind(&points)?;
                ids_done += tokens.len();
                peer_tokens.extend(&tokens);
                if counts_first {
                    withheld.push(tokens);
                } else {
                    link.send_message(tag(Lane::Tokens, message), &tokens)?;
                }
            }
            self.report_progress(ids_done as u64);
        }

        if first_to_count == Some(Who::Peer) {
            self.enforce(None)?;
        }
        let mut shared = Vec::new();
        for (message, rows) in own_messages.into_iter().enumerate() {
            let tokens: Vec<Token> = link.receive_message(tag(Lane::Tokens, message))?;
            ensure(tokens.len() == rows.len(), Violation::WrongTokenCount)?;
            for (&row, token) in rows.iter().zip(&tokens) {
                if peer_tokens.contains(token) {
                    shared.push(row);
                }
            }
        }
        if counts_first {
            self.enforce(self.limits().check_shared_rows(shared.len()))?;
            for (message, tokens) in withheld.iter().enumerate() {
                link.send_message(tag(Lane::Tokens, message), tokens)?;
            }
        }
        Ok(shared)
    }
}
