//! The two exchanges that cost O(columns): releasing the weights to their owner, and refreshing them.

use std::collections::BTreeMap;

use caesar_crypto::{Packing, RingShares, Stored};
use caesar_operators::{Chunk, Lane};

use super::{Image, Learner, fixed_size};
use crate::Error;
use crate::protocols::{Order, Reply, Unsealing};

/// Replies about chunks, each kind in the order of its chunks.
pub(super) struct Gathered {
    pub(super) own: Vec<RingShares>,
    peer: Vec<RingShares>,
    refreshed: Vec<Stored>,
}

impl Learner<'_> {
    /// This party's weights, intercept first. Each party learns only its own.
    pub(crate) fn release(&mut self) -> Result<Vec<f64>, Error> {
        let image = self.snapshot()?;
        let (own, peer, bits): (Vec<u128>, Vec<u128>, _) = if self.design.cubic.is_some() {
            let shares = |bytes: &[u8]| {
                bytes
                    .as_chunks()
                    .0
                    .iter()
                    .map(|share| u128::from_le_bytes(*share))
                    .collect()
            };
            (shares(&image.weights.own), shares(&image.weights.peer), 128)
        } else {
            let Gathered { own, peer, .. } =
                self.unseal(&image, self.bounds.release(self.kind), false)?;
            let join = |chunks: &[RingShares]| {
                chunks
                    .iter()
                    .flat_map(RingShares::values)
                    .copied()
                    .collect()
            };
            (join(&own), join(&peer), own[0].bits())
        };
        let theirs = self.meeting.swap_on(Lane::Released, &fixed_size(&peer))?;
        self.meeting.require(theirs.len() == own.len())?;
        let integers = RingShares::new(own, bits)
            .add(&RingShares::new(
                theirs.into_iter().map(u128::from_le_bytes),
                bits,
            ))
            .signed();
        Ok((0..self.scaling.width())
            .map(|column| {
                self.scaling
                    .weight(column, integers[column], self.bounds.growth)
            })
            .collect())
    }

    /// Takes the growth off the weights' scale and resets their public bound. Nobody learns anything but how many
    /// columns there now are, padded. Not in the paper's protocol.
    pub(crate) fn refresh(&mut self) -> Result<(), Error> {
        let mut image = self.snapshot()?;
        let refreshed = self
            .unseal(&image, self.bounds.rescale(self.kind), true)?
            .refreshed;
        image.weights.own = refreshed.into_iter().flat_map(|stored| stored.0).collect();
        image.bounds.refresh();
        self.restore(&image);
        Ok(())
    }

    fn unseal(
        &mut self,
        image: &Image,
        packing: Packing,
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
                    Stored(chunk.range().map(record).collect::<Vec<_>>().concat()),
                )
            });
            Order::Unseal(Unsealing {
                packing,
                own: own.collect(),
                peer: peer.iter().filter(is_here).copied().collect(),
                refresh,
            })
        }));
        self.gather(own.len() + if refresh { 0 } else { peer.len() })
    }

    pub(super) fn gather(&self, replies: usize) -> Result<Gathered, Error> {
        let mut own = BTreeMap::new();
        let mut peer = BTreeMap::new();
        let mut refreshed = BTreeMap::new();
        for _ in 0..replies {
            match self.crew.reply()? {
                Reply::Shares(chunk, shares) => drop(own.insert(chunk.index, shares)),
                Reply::PeerShares(chunk, shares) => drop(peer.insert(chunk.index, shares)),
                Reply::Refreshed(chunk, stored) => drop(refreshed.insert(chunk.index, stored)),
                Reply::Done | Reply::Image(..) | Reply::Work(..) => {
                    unreachable!("only chunks are outstanding")
                }
            }
        }
        Ok(Gathered {
            own: own.into_values().collect(),
            peer: peer.into_values().collect(),
            refreshed: refreshed.into_values().collect(),
        })
    }
}
