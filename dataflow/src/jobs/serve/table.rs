//! B's copy of A's table, of which it can read only the entries that it has asked for.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use caesar_crypto::lookup::{Entry, EntryNonce, EntryTag, SealedContent};
use caesar_crypto::psi::oprf::IdSecret;
use caesar_operators::Lane;

use super::messages::{ENTRIES_IN_A_MESSAGE, KeyNumber, MAX_ENTRIES, TableMessage};
use super::threads::lock;
use crate::diagnostics::{Error, Violation, ensure};
use crate::engine::{Contribution, Engine};
use crate::optimiser::Features;
use crate::protocols::logit_of_shares;

/// Room is made in advance for at most so many of the entries that A announces.
const MAX_RESERVED: usize = 1 << 24;

pub(super) struct LookupTable {
    pub(super) key: KeyNumber,
    /// Whether an entry holds a share of A's part, rather than that part itself.
    has_shares: bool,
    contents: Mutex<Contents>,
}

#[derive(Default)]
struct Contents {
    entries: HashMap<EntryTag, Held>,
    /// That of each message.
    nonces: Vec<EntryNonce>,
}

struct Held {
    content: SealedContent,
    /// The message that brought it.
    message: u32,
    /// B's share of A's part, if the table has shares.
    own_share: u64,
}

impl LookupTable {
    pub(super) fn len(&self) -> usize {
        lock(&self.contents).entries.len()
    }

    /// A's part of the logit for the id that has this `secret`, if A has the id.
    pub(super) fn part(&self, secret: &IdSecret) -> Option<f64> {
        let contents = lock(&self.contents);
        let held = contents.entries.get(&secret.tag())?;
        let number = secret.open(contents.nonces[held.message as usize], held.content)?;
        Some(if self.has_shares {
            logit_of_shares(number, held.own_share)
        } else {
            f64::from_bits(number)
        })
    }

    /// Waits for whatever A sends next, and takes all of it in. That is either changes to the `latest`
    /// table, or a new one, which is returned.
    pub(super) fn receive(
        engine: &mut Engine,
        latest: Option<&Self>,
        has_shares: bool,
    ) -> Result<Option<Arc<Self>>, Error> {
        match (hear(engine)?, latest) {
            (TableMessage::Table { key, entries }, _) => {
                let table = Self {
                    key,
                    has_shares,
                    contents: Mutex::default(),
                };
                let reserved = entries.min(MAX_RESERVED as u64) as usize;
                lock(&table.contents).entries.reserve(reserved);
                table.receive_entries(engine, entries)?;
                Ok(Some(Arc::new(table)))
            }
            (TableMessage::Changes { entries }, Some(table)) => {
                table.receive_entries(engine, entries)?;
                Ok(None)
            }
            _ => Err(Violation::WrongEntries.into()),
        }
    }

    fn receive_entries(&self, engine: &mut Engine, announced: u64) -> Result<(), Error> {
        let room = MAX_ENTRIES - self.len();
        ensure(announced <= room as u64, Violation::ImpossibleTable)?;
        let announced = announced as usize;
        for first in (0..announced).step_by(ENTRIES_IN_A_MESSAGE) {
            let count = ENTRIES_IN_A_MESSAGE.min(announced - first);
            let own_shares = if self.has_shares {
                engine.shares_for_table(&Features::zero((count, 0)), Contribution::Nothing)?
            } else {
                vec![0; count]
            };
            match hear(engine)? {
                TableMessage::Entries { nonce, entries } if entries.len() == count => {
                    self.insert(nonce, entries, own_shares);
                }
                _ => return Err(Violation::WrongEntries.into()),
            }
        }
        Ok(())
    }

    fn insert(&self, nonce: EntryNonce, entries: Vec<Entry>, own_shares: Vec<u64>) {
        let mut contents = lock(&self.contents);
        let message = contents.nonces.len() as u32;
        contents.nonces.push(nonce);
        for (Entry { tag, content }, own_share) in entries.into_iter().zip(own_shares) {
            let held = Held {
                content,
                message,
                own_share,
            };
            contents.entries.insert(tag, held);
        }
    }
}

fn hear(engine: &Engine) -> Result<TableMessage, Error> {
    let message = engine.peer().swap_on(Lane::LookupTable, &None)?;
    Ok(message.ok_or(Violation::WrongEntries)?)
}
