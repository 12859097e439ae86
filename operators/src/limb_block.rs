//! Moves ciphertexts between a party's workers: by pointer inside a process, through abomonation between processes.
//!
//! Abomonation copies memory as it lies, which suits these large blocks of plain integers and is unsound in general
//! (RUSTSEC-2021-0120). So it is used only in this file, only on `Vec<i64>`, and only among one party's authenticated
//! processes. Lengths are checked first, the bytes are copied to aligned memory, and the sender's `Vec` header, with
//! its heap address, is never read.

#![allow(unsafe_code)]

use std::io::Write;

use caesar_crypto::{Ciphertexts, Limb, Place, Terms};
use timely::Accountable;
use timely::bytes::arc::Bytes;
use timely::communication::Push;
use timely::dataflow::channels::pact::{DistributorPact, Pipeline};
use timely::dataflow::channels::pushers::exchange::Distributor;
use timely::dataflow::channels::{ContainerBytes, Message, Stamp};
use timely::dataflow::operators::Operator;

use crate::{Chunk, Chunks, Context};

const WORD: usize = size_of::<Limb>();
const HEADER_WORDS: usize = size_of::<Vec<Limb>>() / WORD;
/// The chunk's four fields and the number of places.
const TRAILER_WORDS: usize = 5;

/// One chunk's terms: their limbs, their places, and a trailer. Timely's empty container has no words.
#[derive(Clone, Default)]
struct LimbBlock(Vec<Limb>);

impl LimbBlock {
    fn new(chunk: Chunk, terms: Terms) -> Self {
        let mut words = terms.values.into_limbs();
        words.extend(
            terms
                .places
                .iter()
                .map(|place| Limb::from(place.target) << 16 | Limb::from(place.shift)),
        );
        words.extend(
            [
                terms.places.len() as u32,
                chunk.index,
                chunk.start,
                chunk.count,
                chunk.worker,
            ]
            .map(Limb::from),
        );
        Self(words)
    }

    fn open(self, cx: &Context) -> Option<(Chunk, Terms)> {
        let mut words = self.0;
        let [places, index, start, count, worker] =
            words.last_chunk::<TRAILER_WORDS>()?.map(|word| word as u32);
        let limbs = words.len().checked_sub(TRAILER_WORDS + places as usize)?;
        let places = words[limbs..][..places as usize].iter().map(|&word| Place {
            target: (word >> 16) as u32,
            shift: word as u16 as u32,
        });
        let places = places.collect();
        words.truncate(limbs);
        Some((
            Chunk {
                index,
                start,
                count,
                worker,
            },
            Terms {
                places,
                values: Ciphertexts::from_limbs(&cx.kit.public, words),
            },
        ))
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
        // SAFETY: neither `Vec`'s three words nor `i64` has padding, so no uninitialised byte is read.
        unsafe { abomonation::encode(&self.0, writer) }
            .expect("timely reserved the measured length");
    }

    fn from_bytes(bytes: Bytes) -> Self {
        Self(
            decode(&bytes)
                .expect("a block from this party's own process is whole words with a header"),
        )
    }
}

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
    // SAFETY: `aligned` is aligned for `Vec` and has room for one. The bitwise copy is never dropped: abomonation reads
    // its length, finds that many words behind it, and overwrites it with a view of them, which ends before `aligned`.
    let view = unsafe {
        aligned
            .as_mut_ptr()
            .cast::<Vec<Limb>>()
            .copy_from_nonoverlapping(&decoded, 1);
        let bytes =
            std::slice::from_raw_parts_mut(aligned.as_mut_ptr().cast::<u8>(), aligned.len() * WORD);
        abomonation::decode::<Vec<Limb>>(bytes)
    };
    decoded.copy_from_slice(view?.0);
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

/// Moves each chunk's terms to the chunk's worker.
pub(crate) fn exchange<'scope>(
    terms: Chunks<'scope, Terms>,
    cx: &Context,
) -> Chunks<'scope, Terms> {
    let here = terms.scope().index() as u32;
    let work = cx.work.clone();
    let cx = cx.clone();
    let blocks = terms.unary(Pipeline, "to limb blocks", |_, _| {
        move |input, output| {
            input.for_each(|time, records| {
                for (chunk, terms) in records.drain(..) {
                    let mut block = LimbBlock::new(chunk, terms);
                    work.borrow_mut().exchanged += if chunk.worker == here {
                        0
                    } else {
                        block.length_in_bytes() as u64
                    };
                    output.session(&time).give_container(&mut block);
                }
            });
        }
    });
    blocks.unary(DistributorPact(|_| ToWorker), "from limb blocks", |_, _| {
        move |input, output| {
            input.for_each(|time, block| {
                output
                    .session(&time)
                    .give_iterator(std::mem::take(block).open(&cx).into_iter())
            });
        }
    })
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
