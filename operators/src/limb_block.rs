//! Moves ciphertexts between a party's workers: by pointer inside a process, through abomonation
//! between processes.
//!
//! Abomonation copies memory as it lies, which suits these large blocks of plain integers and is
//! unsound in general (RUSTSEC-2021-0120). So it is used only in this file, only on `Vec<i64>`, and
//! only among one party's authenticated processes. Lengths are checked first, the bytes are copied
//! to aligned memory, and the sender's `Vec` header, with its heap address, is never read.

#![allow(unsafe_code)]

use std::io::Write;

use caesar_crypto::{Ciphertexts, EncryptedSums, Limb, PeerKey, PublicKey, Summand};
use timely::Accountable;
use timely::bytes::arc::Bytes;
use timely::communication::Push;
use timely::dataflow::channels::pact::{DistributorPact, Pipeline};
use timely::dataflow::channels::pushers::exchange::Distributor;
use timely::dataflow::channels::{ContainerBytes, Message, Stamp};
use timely::dataflow::operators::Operator;

use crate::{Chunk, Chunks, Compute, Context, Flow};

const WORD: usize = size_of::<Limb>();
const HEADER_WORDS: usize = size_of::<Vec<Limb>>() / WORD;
/// The number of summands, and the chunk's four fields.
const TRAILER_WORDS: usize = 5;
/// A summand is one word, with its shift in this many low bits and its target above them. A shift
/// is below 2^9: that of a digit is below 128, and that of a column below 256.
const SHIFT_BITS: u32 = 16;

/// What crosses between workers for one chunk.
#[derive(Clone)]
struct BlockContent {
    /// One for each ciphertext, or none if the ciphertexts are a plain list.
    summands: Vec<Summand>,
    ciphertexts: Ciphertexts<PeerKey>,
}

/// A chunk and its content as one list of words: the ciphertexts' limbs, the summands, and a
/// trailer that ends with the chunk's worker. Timely's empty container has no words.
#[derive(Clone, Default)]
struct LimbBlock(Vec<Limb>);

impl LimbBlock {
    fn new(chunk: Chunk, content: BlockContent) -> Self {
        let mut words = content.ciphertexts.into_limbs();
        for summand in &content.summands {
            debug_assert!(summand.shift < 1 << SHIFT_BITS);
            words.push(Limb::from(summand.target) << SHIFT_BITS | Limb::from(summand.shift));
        }
        let trailer: [u32; TRAILER_WORDS] = [
            content.summands.len() as u32,
            chunk.index,
            chunk.start,
            chunk.count,
            chunk.worker,
        ];
        words.extend(trailer.map(Limb::from));
        Self(words)
    }

    /// The inverse of [`new`](Self::new). Timely's empty container gives `None`.
    fn open(self, key: &PublicKey) -> Option<(Chunk, BlockContent)> {
        let mut words = self.0;
        let (body, trailer) = words.split_last_chunk::<TRAILER_WORDS>()?;
        let [summand_count, index, start, count, worker] = trailer.map(|word| word as u32);
        let chunk = Chunk {
            index,
            start,
            count,
            worker,
        };

        let (limbs, summands) = body.split_at(body.len() - summand_count as usize);
        let to_summand = |&word: &Limb| Summand {
            target: (word >> SHIFT_BITS) as u32,
            shift: word as u32 % (1 << SHIFT_BITS),
        };
        let summands = summands.iter().map(to_summand).collect();
        words.truncate(limbs.len());
        let content = BlockContent {
            summands,
            ciphertexts: Ciphertexts::from_limbs(key, words),
        };
        Some((chunk, content))
    }
}

impl Accountable for LimbBlock {
    fn record_count(&self) -> i64 {
        i64::from(!self.0.is_empty())
    }
}

impl ContainerBytes for LimbBlock {
    fn length_in_bytes(&self) -> usize {
        abomonation::measure(&self.0)
    }

    fn into_bytes<W: Write>(&self, writer: &mut W) {
        // SAFETY: neither `Vec`'s three words nor `i64` has padding, so no uninitialised byte is
        // read.
        unsafe { abomonation::encode(&self.0, writer) }
            .expect("timely reserved the measured length");
    }

    fn from_bytes(bytes: Bytes) -> Self {
        let words = decode(&bytes);
        Self(words.expect("a block from this party's own process is whole words with a header"))
    }
}

/// The words of an encoded block, or `None` if the bytes are not whole words after a header.
fn decode(bytes: &[u8]) -> Option<Vec<Limb>> {
    let (words, []) = bytes.as_chunks::<WORD>() else {
        return None;
    };
    let count = words.len().checked_sub(HEADER_WORDS)?;
    let mut aligned: Vec<Limb> = words
        .iter()
        .map(|word| Limb::from_ne_bytes(*word))
        .collect();
    // A header of our own making, whose length is that of the bytes that really came.
    let mut decoded: Vec<Limb> = vec![0; count];
    // SAFETY: `aligned` is aligned for `Vec` and has room for one. The bitwise copy is never
    // dropped: abomonation reads its length, finds that many words behind it, and overwrites it
    // with a view of them, which ends before `aligned`.
    let view = unsafe {
        aligned
            .as_mut_ptr()
            .cast::<Vec<Limb>>()
            .copy_from_nonoverlapping(&decoded, 1);
        let bytes =
            std::slice::from_raw_parts_mut(aligned.as_mut_ptr().cast::<u8>(), aligned.len() * WORD);
        abomonation::decode::<Vec<Limb>>(bytes)
    };
    let (view, _) = view?;
    decoded.copy_from_slice(view);
    Some(decoded)
}

/// Hands a whole block to the worker that its last word names.
struct ToWorker;

impl Distributor<LimbBlock> for ToWorker {
    fn partition<T: Clone, P: Push<Message<T, LimbBlock>>>(
        &mut self,
        block: &mut LimbBlock,
        stamp: &Stamp<T>,
        pushers: &mut [P],
    ) {
        if let Some(&worker) = block.0.last() {
            Message::push_at(block, stamp.clone(), &mut pushers[worker as usize]);
        }
    }

    fn flush<T: Clone, P: Push<Message<T, LimbBlock>>>(&mut self, _: &Stamp<T>, _: &mut [P]) {}
}

/// Moves each chunk's sums to the chunk's worker.
pub(crate) fn exchange<'scope>(
    sums: Chunks<'scope, EncryptedSums<PeerKey>>,
    cx: &Context,
) -> Chunks<'scope, EncryptedSums<PeerKey>> {
    let outgoing = sums.map(|(chunk, sums)| {
        let (summands, ciphertexts) = sums.into_parts();
        (
            chunk,
            BlockContent {
                summands,
                ciphertexts,
            },
        )
    });
    move_to_workers(outgoing, cx).try_map(cx, |(chunk, content)| {
        let sums = EncryptedSums::new(content.summands, content.ciphertexts)?;
        Ok((chunk, sums))
    })
}

/// Gives every worker a copy of each chunk's ciphertexts.
pub(crate) fn broadcast<'scope>(
    ciphertexts: Chunks<'scope, Ciphertexts<PeerKey>>,
    cx: &Context,
) -> Chunks<'scope, Ciphertexts<PeerKey>> {
    let workers = ciphertexts.scope().peers();
    let outgoing = ciphertexts.flat_map(move |(chunk, ciphertexts)| {
        let content = BlockContent {
            summands: Vec::new(),
            ciphertexts,
        };
        let destinations = (0..workers as u32).map(move |worker| Chunk { worker, ..chunk });
        destinations.zip(std::iter::repeat_n(content, workers))
    });
    move_to_workers(outgoing, cx).map(|(chunk, content)| (chunk, content.ciphertexts))
}

fn move_to_workers<'scope>(
    outgoing: Chunks<'scope, BlockContent>,
    cx: &Context,
) -> Chunks<'scope, BlockContent> {
    let here = outgoing.scope().index() as u32;
    let cost = cx.cost.clone();
    let blocks = outgoing
        .into_stream()
        .unary(Pipeline, "to limb blocks", |_, _| {
            move |input, output| {
                input.for_each(|time, records| {
                    for (chunk, content) in records.drain(..) {
                        let mut block = LimbBlock::new(chunk, content);
                        if chunk.worker != here {
                            cost.borrow_mut().exchanged += block.length_in_bytes() as u64;
                        }
                        output.session(&time).give_container(&mut block);
                    }
                });
            }
        });
    let keys = cx.keys.clone();
    let arrived = blocks.unary(DistributorPact(|_| ToWorker), "from limb blocks", |_, _| {
        move |input, output| {
            input.for_each(|time, block| {
                if let Some(record) = std::mem::take(block).open(&keys.peer_key) {
                    output.session(&time).give(record);
                }
            });
        }
    });
    Flow::from(arrived)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_survive_any_alignment_and_a_false_header() {
        for words in [vec![], vec![7], (-500..500).collect()] {
            let block = LimbBlock(words);
            let mut bytes = vec![0];
            block.into_bytes(&mut bytes);
            assert_eq!(bytes.len() - 1, block.length_in_bytes());
            bytes[1..=HEADER_WORDS * WORD].fill(0xff);
            assert_eq!(decode(&bytes[1..]), Some(block.0));
            assert_eq!(decode(&bytes), None);
        }
        assert_eq!(decode(&[0; WORD]), None);
    }
}
