//! Cutting a batch of transfers into slices, each of which serves one purpose.

use std::ops::Range;
use std::sync::Arc;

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
}

/// For each transfer, both of its keys stretched to the same number of pseudorandom words.
pub(super) struct SenderPads {
    /// What the receiver has if it chose 0.
    pub(super) zero: Vec<u128>,
    /// What the receiver has if it chose 1.
    pub(super) one: Vec<u128>,
}

impl TransferSlice<OtSender> {
    pub(super) fn pads(&self, words: usize) -> SenderPads {
        let OtSender { keys, delta, hash } = &*self.end;
        let stretch = |difference: u128| {
            let keys = self.positions.clone().map(|at| (at, keys[at] ^ difference));
            hash.stretch(keys, words)
        };
        SenderPads {
            zero: stretch(0),
            one: stretch(**delta),
        }
    }
}

impl TransferSlice<OtReceiver> {
    /// The choice that was made in each transfer.
    pub(crate) fn choices(&self) -> &[bool] {
        &self.end.choices[self.positions.clone()]
    }

    /// For each transfer, the chosen key stretched to `words` pseudorandom words.
    pub(super) fn pads(&self, words: usize) -> Vec<u128> {
        let keys = self.positions.clone().map(|at| (at, self.end.keys[at]));
        self.end.hash.stretch(keys, words)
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
        let [a, b] = transfers();
        for (count, receiver, sender) in [(0, a, b), (1, a, b), (128, b, a), (1000, a, b)] {
            let choices: Vec<bool> = rng(1).random_iter().take(count).collect();
            let (received, extension) = receiver.choose(Nonce::new(3, 4), choices.clone());
            assert_eq!(extension.len(), extension_size(count));
            let sent = sender.offer(Nonce::new(3, 4), count, &extension);
            let delta = *sent.end.delta;
            assert_ne!(delta, 0, "the two keys of a transfer are the same");
            for (at, &choice) in choices.iter().enumerate() {
                let difference = received.end.keys[at] ^ sent.end.keys[at];
                assert_eq!(difference, if choice { delta } else { 0 });
            }
        }
    }
}
