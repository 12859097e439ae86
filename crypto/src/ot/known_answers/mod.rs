//! Every stage of a transfer against answers that `generate.py` works out from the definitions.
//!
//! Two parties that run the same code agree with each other even if a key is constant or a hash
//! does nothing. They would not agree with these.

use std::convert::Infallible;

use rand::{RngExt, TryCryptoRng, TryRng};

use super::*;
use crate::Outgoing;
use crate::bits::{pack, random_bits};
use crate::testing::rng;

/// What stands for randomness: BLAKE3's output for a name.
struct Draws(blake3::OutputReader);

impl Draws {
    fn of(name: &str) -> Self {
        Self(blake3::Hasher::new().update(name.as_bytes()).finalize_xof())
    }

    fn take<const SIZE: usize>(&mut self) -> [u8; SIZE] {
        let mut bytes = [0; SIZE];
        self.0.fill(&mut bytes);
        bytes
    }
}

impl TryRng for Draws {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok(u32::from_le_bytes(self.take()))
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(u64::from_le_bytes(self.take()))
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.0.fill(bytes);
        Ok(())
    }
}

impl TryCryptoRng for Draws {}

/// An answer of over 32 bytes is given as its hash.
#[track_caller]
fn assert_known(name: &str, bytes: &[u8]) {
    let hash = blake3::hash(bytes);
    let shown = if bytes.len() <= 32 {
        bytes
    } else {
        hash.as_bytes()
    };
    let hex: String = shown.iter().map(|byte| format!("{byte:02x}")).collect();
    let lines = include_str!("answers.txt").lines();
    let mut answers = lines.filter_map(|line| line.split_once(' '));
    let (_, known) = answers.find(|&(known, _)| known == name).unwrap();
    assert_eq!(hex, known, "{name}");
}

fn assert_known_message(name: &str, message: &Outgoing<OtMessage>) {
    assert_known(name, &message.clone().into_bytes());
}

fn as_bytes<'a>(words: impl IntoIterator<Item = &'a u128>) -> Vec<u8> {
    let words = words.into_iter();
    words.flat_map(|word| word.to_le_bytes()).collect()
}

/// The receiver's seeds and the sender's. Only that direction has answers, so the draws of the
/// other are arbitrary.
fn checked_set_up() -> [Seeds; 2] {
    let (grower, point) = AwaitingPoint::new(&mut Draws::of("grower's point"));
    let (chooser, other_point) = AwaitingPoint::new(&mut rng(1));
    assert_known_message("point", &point);

    let draws = &mut Draws::of("chooser's choices");
    let (chooser, choices) = chooser.choose(&point.delivered(), draws).unwrap();
    let (grower, other_choices) = grower
        .choose(&other_point.delivered(), &mut rng(2))
        .unwrap();
    assert_known_message("choices", &choices);

    let draws = &mut Draws::of("grower's trees");
    let (grower, trees) = grower.plant(&choices.delivered(), draws).unwrap();
    let (chooser, other_trees) = chooser
        .plant(&other_choices.delivered(), &mut rng(3))
        .unwrap();
    assert_known_message("trees", &trees);

    let receiver = grower.finish(&other_trees.delivered()).unwrap();
    let sender = chooser.finish(&trees.delivered()).unwrap();
    assert_known("receivers_leaves", &as_bytes(&receiver.own_leaves));
    let known_leaves = sender
        .peer_leaves
        .chunks(LEAVES)
        .flat_map(|tree| &tree[1..]);
    assert_known("senders_leaves", &as_bytes(known_leaves));
    [receiver, sender]
}

#[test]
fn every_stage_of_a_transfer_gives_its_known_answer() {
    const COUNT: usize = 600;
    const PRODUCTS: usize = 131;
    let [receiver, sender] = checked_set_up().each_ref().map(Transfers::new);

    let nonce = Nonce::new(0xfedc_ba98_7654_3210, 0x89ab_cdef).with(Purpose::SizeVerdict);
    let choices = random_bits(COUNT, &mut Draws::of("receiver's choices"));
    let (mut chosen, extension) = receiver.choose(nonce, choices);
    assert_known("extension", &extension);
    let mut offered = sender.offer(nonce, COUNT, &extension);

    let mut stretcher = chosen.stretcher();
    chosen.load_keys(0..1, &mut stretcher);
    let first_pad = [0, 1].map(|word| stretcher.pads(|_| word).next().unwrap());
    assert_known("first_pad", &as_bytes(&first_pad));

    let values = Draws::of("products").random_iter::<u128>().take(PRODUCTS);
    let input = |value| ProductInput {
        bit: value % 2 == 1,
        value,
    };
    let inputs: Vec<_> = values.map(input).collect();
    let (senders, corrections) = offered.take(PRODUCTS).multiply(&inputs, 72);
    let receivers = chosen.take(PRODUCTS).multiply(&corrections, 72);
    assert_known("senders_shares", &pack(senders, 72));
    assert_known("corrections", &corrections);
    assert_known("receivers_shares", &pack(receivers, 72));

    let tables = [(7, 2, 3), (5, 32, 3), (5, 8, 3), (8, 16, 3), (13, 1, 2)];
    for (index_bits, entry_bits, count) in tables {
        let shape = OtTableSize::new(index_bits, entry_bits);
        let zeros = vec![0; count * shape.size()];
        let encrypted = offered
            .take(count * index_bits)
            .encrypt_tables(shape, zeros);
        assert_known(&format!("tables_{index_bits}_{entry_bits}"), &encrypted);
    }
}
