//! A's side of the table: an entry for each of its ids, and then for each change.
//!
//! An entry holds A's part of that row's logit. If A's weights are sealed, the engines first split
//! that into shares: B keeps its share beside the entry, and the entry holds A's. Entries are padded
//! and shuffled, so B sees neither the order of A's file nor its exact length.

use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use caesar_crypto::lookup::EntryNonce;
use caesar_crypto::psi::oprf::{IdSecret, OprfKey};
use caesar_operators::Lane;
use rand::seq::SliceRandom;

use super::Service;
use super::messages::{ENTRIES_IN_A_MESSAGE, KeyNumber, TableMessage};
use super::rows::Rows;
use super::terms::Terms;
use super::threads::lock;
use crate::diagnostics::Error;
use crate::engine::{Contribution, Engine, shown_part};
use crate::optimiser::Features;
use crate::protocols::padded;

/// B never drops an entry. Once padding and withdrawn ids outnumber both the rows and this, it gets a
/// new table.
const TOLERATED_SURPLUS: usize = 1 << 16;
/// Fewer ids than this are not worth a thread of their own.
const IDS_PER_THREAD: usize = 512;

/// The key that is in use, and the one before, for questions that were on their way at the change.
#[derive(Default)]
pub(super) struct Keys(Mutex<Vec<(KeyNumber, Arc<OprfKey>)>>);

impl Keys {
    pub(super) fn get(&self, number: KeyNumber) -> Option<Arc<OprfKey>> {
        let keys = lock(&self.0);
        let (_, key) = keys.iter().find(|(known, _)| *known == number)?;
        Some(Arc::clone(key))
    }

    fn add(&self, number: KeyNumber, key: &Arc<OprfKey>) {
        let mut keys = lock(&self.0);
        keys.insert(0, (number, Arc::clone(key)));
        keys.truncate(2);
    }
}

/// It outlives a connection, so that a B that comes back need not wait for the ids' secrets again.
pub(super) struct Publisher {
    renew_every: Duration,
    key: Arc<OprfKey>,
    key_number: KeyNumber,
    key_made: Instant,
    /// The rows that were last published, each with its id's secret once that has been computed.
    rows: Option<Arc<Rows>>,
    secrets: Vec<Option<IdSecret>>,
    /// All the padding under this key. Each table has all of it again, or a B that came back could tell
    /// it from the rows by its new tags.
    padding: Vec<IdSecret>,
    /// The entries that have been sent since the table began.
    entries_sent: usize,
}

/// What one entry is for.
enum Slot {
    Row(u32),
    /// It says that there is no row: for an id that is gone, or as padding for no id at all.
    Empty(IdSecret),
}

/// What publishing needs of one connection.
pub(super) struct Outlet<'a> {
    pub(super) engine: &'a mut Engine,
    pub(super) service: &'a Service,
    pub(super) terms: &'a Terms,
    pub(super) keys: &'a Keys,
}

impl Publisher {
    pub(super) fn new(renew_every: Duration) -> Self {
        Self {
            renew_every,
            key: Arc::new(OprfKey::new(&mut rand::rng())),
            key_number: KeyNumber(0),
            key_made: Instant::now(),
            rows: None,
            secrets: Vec::new(),
            padding: Vec::new(),
            entries_sent: 0,
        }
    }

    /// Sends a new connection its first table.
    pub(super) fn begin(&mut self, outlet: &mut Outlet, rows: Arc<Rows>) -> Result<(), Error> {
        if self.is_key_due() {
            self.renew_key();
        }
        let threads = outlet.engine.threads();
        self.send_table(outlet, rows, threads)
    }

    /// Sends whatever B lacks of these `rows`, or a whole table if it is time for a new key.
    pub(super) fn update(&mut self, outlet: &mut Outlet, rows: Arc<Rows>) -> Result<(), Error> {
        // One thread is left to the look-ups, which go on meanwhile.
        let threads = outlet.engine.threads().saturating_sub(1).max(1);
        let surplus = self.entries_sent.saturating_sub(rows.len());
        if self.is_key_due() || surplus > rows.len().max(TOLERATED_SURPLUS) {
            self.renew_key();
            return self.send_table(outlet, rows, threads);
        }
        let Some(earlier) = self
            .rows
            .clone()
            .filter(|earlier| !Arc::ptr_eq(earlier, &rows))
        else {
            return Ok(());
        };

        let changes =
            rows.changes_since(&earlier, outlet.terms.encoding(), |now, before, row| {
                outlet.is_same(now, before, row)
            })?;
        let mut slots: Vec<Slot> = changes.written.into_iter().map(Slot::Row).collect();
        for row in changes.removed {
            slots.extend(self.secrets[row as usize].take().map(Slot::Empty));
        }
        self.adopt(&rows);
        if slots.is_empty() {
            return Ok(());
        }
        self.pad_and_shuffle(&mut slots);
        let entries = slots.len() as u64;
        outlet.say(TableMessage::Changes { entries })?;
        self.send_entries(outlet, &rows, &slots, threads)
    }

    fn is_key_due(&self) -> bool {
        self.key_made.elapsed() >= self.renew_every
    }

    fn renew_key(&mut self) {
        *self = Self {
            key_number: KeyNumber(self.key_number.0 + 1),
            ..Self::new(self.renew_every)
        };
    }

    /// Turns to other `rows`, and keeps the secrets of the ids that they still have.
    fn adopt(&mut self, rows: &Arc<Rows>) {
        let earlier = self.rows.replace(Arc::clone(rows));
        if earlier
            .as_ref()
            .is_some_and(|earlier| Arc::ptr_eq(earlier, rows))
        {
            return;
        }
        let mut known = std::mem::take(&mut self.secrets);
        let secret_of = |row: u32| {
            let before = earlier.as_ref()?.find(rows.key(row))?;
            known[before as usize].take()
        };
        self.secrets = (0..rows.len() as u32).map(secret_of).collect();
    }

    fn send_table(
        &mut self,
        outlet: &mut Outlet,
        rows: Arc<Rows>,
        threads: usize,
    ) -> Result<(), Error> {
        self.adopt(&rows);
        let mut slots: Vec<Slot> = (0..rows.len() as u32).map(Slot::Row).collect();
        slots.extend(self.padding.iter().cloned().map(Slot::Empty));
        self.pad_and_shuffle(&mut slots);
        outlet.keys.add(self.key_number, &self.key);
        outlet.say(TableMessage::Table {
            key: self.key_number,
            entries: slots.len() as u64,
        })?;
        self.entries_sent = 0;
        self.send_entries(outlet, &rows, &slots, threads)
    }

    fn send_entries(
        &mut self,
        outlet: &mut Outlet,
        rows: &Rows,
        slots: &[Slot],
        threads: usize,
    ) -> Result<(), Error> {
        for slots in slots.chunks(ENTRIES_IN_A_MESSAGE) {
            let row_of = |slot: &Slot| match *slot {
                Slot::Row(row) => Some(row),
                Slot::Empty(_) => None,
            };
            let slot_rows: Vec<Option<u32>> = slots.iter().map(row_of).collect();
            self.compute_secrets(rows, &slot_rows, threads);
            let numbers = outlet.numbers(rows, &slot_rows)?;

            // No id is in one message twice, so one nonce serves it all.
            let nonce = EntryNonce::new(&mut rand::rng());
            let seal = |(slot, number): (&Slot, u64)| match slot {
                Slot::Row(row) => self.secret(*row).seal(nonce, Some(number)),
                Slot::Empty(secret) => secret.seal(nonce, None),
            };
            let entries = slots.iter().zip(numbers).map(seal).collect();
            outlet.say(TableMessage::Entries { nonce, entries })?;
        }
        self.entries_sent += slots.len();
        Ok(())
    }

    fn secret(&self, row: u32) -> &IdSecret {
        let secret = self.secrets[row as usize].as_ref();
        secret.expect("a row's secret is computed before its entry")
    }

    /// Computes the secrets that are not yet known, which is most of a first table's cost.
    fn compute_secrets(&mut self, rows: &Rows, wanted: &[Option<u32>], threads: usize) {
        let mut unknown: Vec<u32> = wanted.iter().flatten().copied().collect();
        unknown.retain(|&row| self.secrets[row as usize].is_none());
        let keys: Vec<&str> = unknown.iter().map(|&row| rows.key(row)).collect();
        let key = &*self.key;
        let share = keys.len().div_ceil(threads).max(IDS_PER_THREAD);
        let secrets: Vec<IdSecret> = thread::scope(|scope| {
            let start = |keys| scope.spawn(move || key.secrets(keys));
            let threads: Vec<_> = keys.chunks(share).map(start).collect();
            let finish = |thread: thread::ScopedJoinHandle<_>| {
                thread
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            };
            threads.into_iter().flat_map(finish).collect()
        });
        for (row, secret) in unknown.into_iter().zip(secrets) {
            self.secrets[row as usize] = Some(secret);
        }
    }

    fn pad_and_shuffle(&mut self, slots: &mut Vec<Slot>) {
        let rng = &mut rand::rng();
        for _ in slots.len()..padded(slots.len()) {
            let secret = IdSecret::random(rng);
            self.padding.push(secret.clone());
            slots.push(Slot::Empty(secret));
        }
        slots.shuffle(rng);
    }
}

impl Outlet<'_> {
    /// It returns once B has taken in the message before.
    fn say(&self, message: TableMessage) -> Result<(), Error> {
        let peer = self.engine.peer();
        peer.swap_on(Lane::LookupTable, &Some(message))?;
        Ok(())
    }

    /// Whether a `row` needs no new entry. B sees when an entry is written, so a change that rounding
    /// hides is not sent either. With sealed weights A cannot tell that, and sends every change.
    fn is_same(&self, now: &Features, before: &Features, row: usize) -> bool {
        let Some(weights) = self.service.weights() else {
            return now.outer_view(row) == before.outer_view(row);
        };
        let step = self.engine.score_step();
        shown_part(now, weights, row, step) == shown_part(before, weights, row, step)
    }

    /// What the entry of each of the `slot_rows` is to hold.
    fn numbers(&mut self, rows: &Rows, slot_rows: &[Option<u32>]) -> Result<Vec<u64>, Error> {
        let features = rows.encode_some(self.terms.encoding(), slot_rows)?;
        let Some(weights) = self.service.weights() else {
            return self
                .engine
                .shares_for_table(&features, Contribution::OwnPart);
        };
        let step = self.engine.score_step();
        let number = |row| shown_part(&features, weights, row, step).to_bits();
        Ok((0..features.rows()).map(number).collect())
    }
}
