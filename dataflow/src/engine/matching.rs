//! Finds the ids that both parties have, and shows neither an id that only the other holds.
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
use caesar_io::data::Ids;
use caesar_operators::Lane;
use rand::seq::SliceRandom;

use super::Engine;
use crate::diagnostics::{Error, Violation, Who, ensure};

/// Ids in one message. The link carries one message while the workers blind the next.
const IDS_IN_A_MESSAGE: usize = 8192;

impl Engine {
    /// This party's ids under its secret, for a stream, whose tokens last for the connection.
    pub(crate) fn blind(&self, ids: &[&str]) -> Result<Vec<Blinded>, Error> {
        self.workers().blind("", ids)
    }

    /// The tokens of the peer's blinded ids.
    pub(crate) fn reblind(&self, points: &[Blinded]) -> Result<Vec<Token>, Error> {
        self.workers().reblind(points)
    }

    /// Those of the `rows` whose `ids` are among the peer's `peer_count`, in no particular order. No
    /// two of the rows may have the same id.
    pub(super) fn intersect(
        &self,
        ids: &Ids,
        mut rows: Vec<u32>,
        peer_count: usize,
    ) -> Result<Vec<u32>, Error> {
        let first_to_count = self.first_to_count()?;
        let link = self.peer.link();
        let turn = self.peer.take_turn();
        let tag = |lane: Lane, message: usize| lane.tag(turn, message as u32);
        // With the turn in them, tokens cannot be held against those of another matching on this
        // connection, such as that of the validation rows.
        let prefix = format!("{turn} ");

        // Shuffled, so that the peer does not learn where in the file the shared ids stand.
        rows.shuffle(&mut rand::rng());
        let own_messages: Vec<&[u32]> = rows.chunks(IDS_IN_A_MESSAGE).collect();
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
