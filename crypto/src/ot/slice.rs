//! Cutting a batch of transfers into slices, each of which serves one purpose.

use std::ops::Range;
use std::sync::Arc;

use super::hash::Stretcher;
use super::{OtReceiver, OtSender};

/// Consecutive transfers of one batch, as the [`OtSender`] or the [`OtReceiver`] holds them.
///
/// Both parties must cut a batch alike, because a transfer's position is hashed into its pads. A
/// transfer may serve only once, so whatever spends a slice consumes it.
#[derive(Clone)]
pub(crate) struct TransferSlice<End> {
    end: Arc<End>,
    positions: Range<usize>,
}

impl<End> TransferSlice<End> {
    /// A whole batch of `count` transfers.
    pub(super) fn new(end: End, count: usize) -> Self {
        Self {
            end: Arc::new(end),
            positions: 0..count,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.positions.len()
    }

    /// Cuts off the first `count` transfers.
    pub(crate) fn take(&mut self, count: usize) -> Self {
        assert!(count <= self.len(), "the batch has too few transfers");
        let first = self.positions.start;
        self.positions.start += count;
        Self {
            end: self.end.clone(),
            positions: first..first + count,
        }
    }

    /// The position in the batch of this slice's transfer number `at`.
    fn position(&self, at: usize) -> usize {
        debug_assert!(at < self.len());
        self.positions.start + at
    }
}

impl TransferSlice<OtSender> {
    /// Loads the key of `choice` for each of `transfers`, which count from the start of this slice.
    pub(super) fn load_keys(
        &self,
        transfers: impl Iterator<Item = usize>,
        choice: bool,
        stretcher: &mut Stretcher,
    ) {
        let OtSender { keys, delta, .. } = &*self.end;
        // The sender goes through both choices in a fixed order, so this one is no secret.
        let difference = if choice { **delta } else { 0 };
        let positions = transfers.map(|at| self.position(at));
        stretcher.load(positions, |position| keys.of(position) ^ difference);
    }

    pub(super) fn stretcher(&self) -> Stretcher<'_> {
        self.end.hash.stretcher()
    }
}

impl TransferSlice<OtReceiver> {
    /// Loads the chosen key for each of `transfers`, which count from the start of this slice.
    pub(super) fn load_keys(
        &self,
        transfers: impl Iterator<Item = usize>,
        stretcher: &mut Stretcher,
    ) {
        let keys = &self.end.keys;
        let positions = transfers.map(|at| self.position(at));
        stretcher.load(positions, |position| keys.of(position));
    }

    pub(super) fn stretcher(&self) -> Stretcher<'_> {
        self.end.hash.stretcher()
    }

    /// The choice that was made in each transfer.
    pub(crate) fn choices(&self) -> &[bool] {
        &self.end.choices[self.positions.clone()]
    }
}

#[cfg(test)]
impl TransferSlice<OtReceiver> {
    /// The same keys, as a receiver would use them who claimed to have made other choices.
    pub(super) fn with_choices(mut self, choices: Vec<bool>) -> Self {
        Arc::make_mut(&mut self.end).choices = choices;
        self
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use crate::ot::{Nonce, extension_size};
    use crate::testing::{rng, transfers};

    #[test]
    fn the_receiver_gets_exactly_the_key_that_it_chose() {
        let [a, b] = &transfers();
        for (count, receiver, sender) in [(0, a, b), (1, a, b), (128, b, a), (1000, a, b)] {
            let choices: Vec<bool> = rng(1).random_iter().take(count).collect();
            let nonce = Nonce::new(count as u64, 4);
            let (received, extension) = receiver.choose(nonce, choices.clone());
            assert_eq!(extension.len(), extension_size(count));
            let sent = sender.offer(nonce, count, &extension);
            let delta = *sent.end.delta;
            assert_ne!(delta, 0, "the two keys of a transfer are the same");
            for (at, &choice) in choices.iter().enumerate() {
                let difference = received.end.keys.of(at) ^ sent.end.keys.of(at);
                assert_eq!(difference, if choice { delta } else { 0 });
            }
        }
    }
}
