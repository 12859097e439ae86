//! The two exchanges that cost O(columns): releasing the weights to their owner, and refreshing them.

use std::collections::BTreeMap;

use caesar_crypto::scale::{FullLogit, ReleasedWeight, Scale, Score, Weight};
use caesar_crypto::{Packing, PeerKey, RingShares, StoredCiphertexts};
use caesar_operators::{Chunk, Lane};

use super::{Image, Learner};
use crate::Error;
use crate::protocols::{Order, Reply, Unsealing};

/// Replies about chunks, each kind in the order of its chunks.
pub(super) struct Gathered {
    pub(super) scores: Vec<RingShares<Score>>,
    pub(super) full_logits: Vec<RingShares<FullLogit>>,
    own: Vec<RingShares<ReleasedWeight>>,
    peer: Vec<RingShares<ReleasedWeight>>,
    refreshed: Vec<StoredCiphertexts<PeerKey>>,
}

impl Learner<'_> {
    /// This party's weights, intercept first. Each party learns only its own.
    pub(crate) fn release(&mut self) -> Result<Vec<f64>, Error> {
        let image = self.snapshot()?;
        let integers = if self.design.cubic.is_some() {
            let shares = |bytes: &[u8]| RingShares::<Weight>::from_le_bytes(bytes.as_chunks().0);
            self.swap_shares(&shares(&image.weights.own), &shares(&image.weights.peer))?
        } else {
            let Gathered { own, peer, .. } = self.unseal(
                &image,
                self.bounds.release(self.kind),
                Order::Release,
                false,
            )?;
            let join = |chunks: &[RingShares<ReleasedWeight>]| {
                let mut all = chunks[0].clone();
                chunks[1..]
                    .iter()
                    .try_for_each(|chunk| all.append(chunk))
                    .map(|()| all)
            };
            let peer = if peer.is_empty() {
                own[0].pick([])
            } else {
                join(&peer)?
            };
            self.swap_shares(&join(&own)?, &peer)?
        };
        Ok((0..self.scaling.width())
            .map(|column| {
                self.scaling
                    .weight(column, integers[column], self.bounds.growth)
            })
            .collect())
    }

    fn swap_shares<S: Scale>(
        &self,
        own: &RingShares<S>,
        peer: &RingShares<S>,
    ) -> Result<Vec<i128>, Error> {
        let theirs = self.meeting.swap_on(Lane::Released, &peer.to_le_bytes())?;
        self.meeting.require(theirs.len() == own.len())?;
        Ok(own.reconstruct(&theirs)?)
    }

    /// Takes the growth off the weights' scale and resets their public bound. Nobody learns anything but how many
    /// columns there now are, padded. Not in the paper's protocol.
    pub(crate) fn refresh(&mut self) -> Result<(), Error> {
        let mut image = self.snapshot()?;
        let refreshed = self
            .unseal(&image, self.bounds.rescale(self.kind), Order::Refresh, true)?
            .refreshed;
        image.weights.own = refreshed
            .into_iter()
            .flat_map(|stored| stored.into_bytes())
            .collect();
        image.bounds.refresh();
        self.restore(&image);
        Ok(())
    }

    fn unseal<S: Scale>(
        &mut self,
        image: &Image,
        packing: Packing<S>,
        order: fn(Unsealing<S>) -> Order,
        refresh: bool,
    ) -> Result<Gathered, Error> {
        let [own, peer] = self.announce_columns()?;
        let size = self.record_size();
        // The number 1 is an encryption of zero. Once masked, the padding looks like any other column.
        let mut zero = vec![0; size];
        zero[0] = 1;
        let record = |column: usize| {
            image
                .weights
                .own
                .get(column * size..(column + 1) * size)
                .unwrap_or(&zero)
        };
        self.crew.order((0..self.crew.size() as u32).map(|worker| {
            let is_here = |chunk: &&Chunk| chunk.worker == worker;
            let own = own.iter().filter(is_here).map(|&chunk| {
                (
                    chunk,
                    StoredCiphertexts::from_bytes(
                        chunk.range().map(record).collect::<Vec<_>>().concat(),
                    ),
                )
            });
            order(Unsealing {
                packing,
                own: own.collect(),
                peer: peer.iter().filter(is_here).copied().collect(),
            })
        }));
        self.gather(own.len() + if refresh { 0 } else { peer.len() })
    }

    pub(super) fn gather(&self, replies: usize) -> Result<Gathered, Error> {
        let mut scores = BTreeMap::new();
        let mut full_logits = BTreeMap::new();
        let mut own = BTreeMap::new();
        let mut peer = BTreeMap::new();
        let mut refreshed = BTreeMap::new();
        for _ in 0..replies {
            match self.crew.reply()? {
                Reply::Scores(chunk, shares) => drop(scores.insert(chunk.index, shares)),
                Reply::FullLogits(chunk, shares) => drop(full_logits.insert(chunk.index, shares)),
                Reply::Shares(chunk, shares) => drop(own.insert(chunk.index, shares)),
                Reply::PeerShares(chunk, shares) => drop(peer.insert(chunk.index, shares)),
                Reply::Refreshed(chunk, stored) => drop(refreshed.insert(chunk.index, stored)),
                Reply::Done | Reply::Image(..) | Reply::Work(..) => {
                    unreachable!("only chunks are outstanding")
                }
            }
        }
        Ok(Gathered {
            scores: scores.into_values().collect(),
            full_logits: full_logits.into_values().collect(),
            own: own.into_values().collect(),
            peer: peer.into_values().collect(),
            refreshed: refreshed.into_values().collect(),
        })
    }
}
