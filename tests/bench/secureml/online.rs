//! One party's side of the online phase.
//!
//! Every product uses Beaver's identity. With a triple `(u, v, u·v)`, and `e = x − u` and
//! `f = y − v` opened, `x·y = e·v + x·f + u·v`: each term has at most one secret factor, so the
//! parties compute it on their shares.

use std::num::Wrapping;

use caesar_io::net::{Link, NetError, Tag};

use crate::dealer::{DealtShares, StepTriples, Triple};
use crate::problem::{CUBIC, LEARNING_RATE, cells};
use crate::ring::{self, PRECISION, Product, Word};

/// Fractional bits of public factors, which are much smaller than one.
const FACTOR_PRECISION: usize = 24;
const WORDS_A_MESSAGE: usize = 1 << 17;

pub(crate) struct OnlineParty {
    dealt: DealtShares,
    peer: ShareArithmetic,
    /// The data less its masks, which both parties know.
    masked_features: Vec<Word>,
    weights: Vec<Word>,
}

impl OnlineParty {
    pub(crate) fn new(dealt: DealtShares, link: Link) -> Self {
        let peer = ShareArithmetic {
            link,
            round: 0,
            leads: dealt.leads,
        };
        let weights = vec![Wrapping(0); dealt.columns];
        Self {
            dealt,
            peer,
            masked_features: Vec::new(),
            weights,
        }
    }

    /// This party's shares of the weights.
    pub(crate) fn weights(&self) -> &[Word] {
        &self.weights
    }

    pub(crate) fn open_masked_data(&mut self) -> Result<(), NetError> {
        self.masked_features = self
            .peer
            .open(&self.dealt.features, &self.dealt.feature_masks)?;
        Ok(())
    }

    pub(crate) fn train(&mut self) -> Result<(), NetError> {
        let Self {
            dealt,
            peer,
            masked_features,
            weights,
        } = self;
        for step in &dealt.steps {
            let cells = cells(&step.batch, dealt.columns);
            let rows = MaskedFactor {
                share: &dealt.features[cells.clone()],
                masked: &masked_features[cells],
            };
            let logits = peer.multiply(ring::matrix_times, rows, weights, &step.forward)?;
            let errors = ring::subtract(
                &peer.cubic(&logits, step)?,
                &dealt.labels[step.batch.clone()],
            );
            let gradient = peer.multiply(ring::transpose_times, rows, &errors, &step.backward)?;
            *weights = ring::subtract(
                weights,
                &peer.scale(&gradient, LEARNING_RATE / step.batch.len() as f64),
            );
        }
        Ok(())
    }
}

/// A shared left factor whose difference from its mask is public.
#[derive(Clone, Copy)]
struct MaskedFactor<'a> {
    share: &'a [Word],
    masked: &'a [Word],
}

/// Arithmetic on shares, in step with the other party.
struct ShareArithmetic {
    link: Link,
    round: u64,
    leads: bool,
}

impl ShareArithmetic {
    /// Reveals `value − mask` to both parties.
    fn open(&mut self, value: &[Word], mask: &[Word]) -> Result<Vec<Word>, NetError> {
        self.round += 1;
        let tags = (0..).map(|chunk| Tag {
            lane: 0,
            step: self.round,
            chunk,
        });
        let mut opened = ring::subtract(value, mask);
        for (words, tag) in opened.chunks(WORDS_A_MESSAGE).zip(tags.clone()) {
            self.link.send(
                tag,
                words.iter().flat_map(|word| word.0.to_le_bytes()).collect(),
            )?;
        }
        for (words, tag) in opened.chunks_mut(WORDS_A_MESSAGE).zip(tags) {
            for (word, &bytes) in words.iter_mut().zip(self.link.receive(tag)?.as_chunks().0) {
                *word += u64::from_le_bytes(bytes);
            }
        }
        Ok(opened)
    }

    fn multiply(
        &mut self,
        product: Product,
        x: MaskedFactor,
        y: &[Word],
        triple: &Triple,
    ) -> Result<Vec<Word>, NetError> {
        let masked_y = self.open(y, &triple.right)?;
        Ok(self.combine(product, x, &masked_y, &triple.right, &triple.product))
    }

    fn combine(
        &self,
        product: Product,
        x: MaskedFactor,
        masked_y: &[Word],
        v: &[Word],
        uv: &[Word],
    ) -> Vec<Word> {
        let cross_terms = ring::add(&product(x.masked, v), &product(x.share, masked_y));
        ring::add(&cross_terms, uv)
            .into_iter()
            .map(|share| self.truncate(share, PRECISION))
            .collect()
    }

    /// `q0 + z·(q1 + q2·z²)`, in two rounds.
    fn cubic(&mut self, logits: &[Word], step: &StepTriples) -> Result<Vec<Word>, NetError> {
        let [q0, q1, q2] = CUBIC;
        let z = MaskedFactor {
            share: logits,
            masked: &self.open(logits, &step.logit_masks)?,
        };
        let squares = self.combine(
            ring::elementwise,
            z,
            z.masked,
            &step.logit_masks,
            &step.logit_masks_squared,
        );
        let slopes = self.offset(&self.scale(&squares, q2), q1);
        let odd_part = self.multiply(ring::elementwise, z, &slopes, &step.cubic)?;
        Ok(self.offset(&odd_part, q0))
    }

    fn scale(&self, shares: &[Word], factor: f64) -> Vec<Word> {
        let factor = ring::encode(factor, FACTOR_PRECISION);
        shares
            .iter()
            .map(|share| self.truncate(share * factor, FACTOR_PRECISION))
            .collect()
    }

    fn offset(&self, shares: &[Word], constant: f64) -> Vec<Word> {
        let constant = ring::encode(if self.leads { constant } else { 0.0 }, PRECISION);
        shares.iter().map(|share| share + constant).collect()
    }

    /// SecureML's local truncation. It is right to one unit, except with probability about
    /// `|value| / 2^64`.
    fn truncate(&self, share: Word, bits: usize) -> Word {
        if self.leads {
            share >> bits
        } else {
            -(-share >> bits)
        }
    }
}
