//! What each end of a transfer sees, and the means for other tests to list it.

use super::*;
use crate::bits::{pack, packed_size, to_bits};
use crate::testing::{View, transfers};

impl Transfers {
    /// The receiver's end of the batch for which it sent `extension`, as it could work that out
    /// later from its seeds. The `nonce` must not have served in this copy of them.
    pub(crate) fn chosen_again(
        &self,
        nonce: Nonce,
        count: usize,
        extension: &[u8],
    ) -> TransferSlice<OtReceiver> {
        let (batch, of_zeros) = self.choose(nonce, vec![false; count]);
        let bytes = extension.iter().zip(of_zeros).map(|(sent, pad)| sent ^ pad);
        let choices = bytes.flat_map(|byte| to_bits(byte.into(), 8));
        batch.with_choices(choices.take(count).collect())
    }
}

impl View {
    /// Adds an extension in which each run has an equal number of transfers, with none left over.
    pub(crate) fn extension(&mut self, extension: &[u8]) {
        let strings: Vec<_> = extension.chunks(extension.len() / TREES).collect();
        // Each string hides the same choices, so those of one transfer must go to the same run.
        let of_byte = |at: usize| strings.iter().map(move |string| string[at]);
        let transfers = 0..8 * strings[0].len();
        let of_transfer = |transfer: usize| {
            let bits = of_byte(transfer / 8).map(|byte| (byte >> (transfer % 8)) & 1);
            bits.fold(0, |word, bit| (word << 1) | u128::from(bit))
        };
        self.bytes("extension", &pack(transfers.map(of_transfer), TREES as u32));
    }

    /// Adds what a receiver has of some products: the corrections, and the pads that it chose.
    pub(crate) fn products(
        &mut self,
        name: &'static str,
        chosen: TransferSlice<OtReceiver>,
        corrections: &[u8],
        ring_bits: u32,
    ) {
        let no_corrections = vec![0; packed_size(chosen.len(), ring_bits)];
        let pads = chosen.multiply(&no_corrections, ring_bits);
        self.bytes(name, corrections);
        self.bytes("the pads of those", &pack(pads, ring_bits));
    }
}

const RUNS: usize = 1024;

#[test]
fn the_sender_sees_uniform_bits_whatever_is_chosen() {
    for choice in [false, true] {
        let [receiver, sender] = transfers();
        let nonce = Nonce::new(0, 0);
        let (_, extension) = receiver.choose(nonce, vec![choice; RUNS]);
        let offered = sender.offer(nonce, RUNS, &extension);

        let mut view = View::new(RUNS);
        view.extension(&extension);
        let mut stretcher = offered.stretcher();
        for side in [false, true] {
            let mut pads = Vec::new();
            for tile in hash::tiles(RUNS) {
                offered.load_keys(tile, side, &mut stretcher);
                pads.extend(stretcher.pads(|_| 0));
            }
            view.numbers("a pad", u128::BITS, pads);
        }
        view.assert_uniform();
    }
}

#[test]
fn the_receiver_of_a_product_sees_uniform_bits_whatever_the_number() {
    for (choice, bit, value) in [
        (false, false, 0),
        (false, true, 1),
        (true, false, u128::MAX),
    ] {
        let [receiver, sender] = transfers();
        let nonce = Nonce::new(0, 0);
        let (chosen, extension) = receiver.choose(nonce, vec![choice; RUNS]);
        let offered = sender.offer(nonce, RUNS, &extension);
        let (_, corrections) = offered.multiply(&[ProductInput { bit, value }; RUNS], 120);

        let mut view = View::new(RUNS);
        view.products("corrections", chosen, &corrections, 120);
        view.assert_uniform();
    }
}

/// The reader tries its keys on every entry, and not only on the one that they are for.
#[test]
fn the_entries_that_were_not_chosen_stay_uniform_under_the_readers_pads() {
    for (index_bits, entry_bits, index) in [(1, 44, 0), (4, 7, 15), (4, 32, 6)] {
        let [receiver, sender] = transfers();
        let nonce = Nonce::new(0, 0);
        let shape = OtTableSize::new(index_bits, entry_bits);
        let choices = |index| Vec::from_iter(to_bits(index, index_bits)).repeat(RUNS);
        let (chosen, extension) = receiver.choose(nonce, choices(index));
        let offered = sender.offer(nonce, chosen.len(), &extension);
        let tables = offered.encrypt_tables(shape, vec![0; RUNS * shape.size()]);

        let mut view = View::new(RUNS);
        for other in (0..1 << index_bits).filter(|&other| other != index) {
            let claimed = chosen.clone().with_choices(choices(other));
            view.numbers("an entry", entry_bits, claimed.read_tables(shape, &tables));
        }
        view.assert_uniform();
    }
}
