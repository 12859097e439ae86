//! The coordinator's side of the `resident` protocol: which orders it gives, and the bounds that it
//! tracks meanwhile.

use caesar_crypto::scale::{ReleasedWeight, Scale, Score};
use caesar_crypto::{Packing, PeerKey, RingShares, StoredCiphertexts, from_fixed};
use caesar_operators::{Chunk, Targets};

use super::bounds::Bounds;
use super::graph::{Answer, Order, ResidentGraph, ShardOrder};
use super::unseal::Unsealing;
use crate::diagnostics::Error;
use crate::optimiser::{IntegerRows, Scaling};
use crate::protocols::common::{
    BatchSetup, Shards, balance, in_chunk_order, open_scores, open_weights,
};
use crate::protocols::{AnnouncedWidths, ProtocolSetup, SecretWeights, Snapshot};
use crate::runtime::Runtime;

/// This party's weights, under the peer's key.
pub(super) struct EncryptedWeights {
    setup: ProtocolSetup,
    shards: Shards,
    bounds: Bounds,
    widths: AnnouncedWidths,
}

impl EncryptedWeights {
    /// A step costs time for each non-zero, so single columns are balanced by those.
    pub(super) fn new(
        runtime: Runtime,
        setup: ProtocolSetup,
        scaling: &Scaling,
    ) -> Result<Self, Error> {
        let workers = runtime.workers.count();
        let loads: Vec<u64> = scaling.nonzeros().map(|nonzeros| nonzeros + 1).collect();
        Ok(Self {
            setup,
            shards: Shards::new(balance(&loads, workers), workers, scaling),
            bounds: Bounds::new(setup.key, scaling.bits),
            widths: AnnouncedWidths::swap(runtime.peer, scaling.width())?,
        })
    }

    /// Takes the growth off the weights' scale, and resets their bound. Nobody learns anything but
    /// how many columns there now are, padded.
    fn refresh(&mut self, runtime: Runtime) -> Result<(), Error> {
        let orders = self.unsealings(runtime, self.bounds.refresh_packing())?;
        let own_chunks = orders.iter().map(|order| order.own.len()).sum();
        let mut refreshed = Vec::new();
        for answer in runtime
            .workers
            .ask::<ResidentGraph>(orders.into_iter().map(Order::Refresh), own_chunks)?
        {
            let Answer::Refreshed(chunk, weights) = answer else {
                unreachable!("only a refresh is outstanding")
            };
            refreshed.push((chunk, weights.into_bytes()));
        }
        self.bounds.refresh();
        let snapshot = self.bounds.snapshot_of(in_chunk_order(refreshed).concat());
        self.restore(runtime, &snapshot)
    }

    /// Gathers the weights, announces the widths anew since a stream's may have grown, and deals
    /// both parties' padded columns to the workers.
    fn unsealings<S: Scale>(
        &mut self,
        runtime: Runtime,
        packing: Packing<S>,
    ) -> Result<Vec<Unsealing<S>>, Error> {
        let mut ciphertexts = self.snapshot(runtime)?.own;
        self.widths = AnnouncedWidths::swap(runtime.peer, self.shards.width())?;

        // The number 1 is an encryption of zero. Once masked, it looks like any other column.
        let size = self.ciphertext_size();
        let mut padding = vec![0; size];
        padding[0] = 1;
        ciphertexts.extend(padding.repeat(self.widths.own - self.shards.width()));

        let empty = Unsealing {
            packing,
            own: Vec::new(),
            peer: Vec::new(),
        };
        let mut orders = vec![empty; runtime.workers.count()];
        for chunk in runtime.chunks(self.widths.own) {
            let bytes = &ciphertexts[chunk.start as usize * size..][..chunk.size() * size];
            let stored = StoredCiphertexts::from_bytes(bytes.to_vec());
            orders[chunk.worker as usize].own.push((chunk, stored));
        }
        for chunk in runtime.chunks(self.widths.peer) {
            orders[chunk.worker as usize].peer.push(chunk);
        }
        Ok(orders)
    }

    fn ciphertext_size(&self) -> usize {
        self.setup.key.ciphertext_size()
    }

    /// One worker's part of a snapshot's ciphertexts.
    fn shard_of(&self, snapshot: &Snapshot, worker: usize) -> StoredCiphertexts<PeerKey> {
        let size = self.ciphertext_size();
        let mut bytes = Vec::new();
        for column in self.shards.columns(worker) {
            bytes.extend_from_slice(&snapshot.own[column * size..][..size]);
        }
        StoredCiphertexts::from_bytes(bytes)
    }

    fn batch_setup<S>(
        &self,
        runtime: Runtime,
        rows: &IntegerRows,
        packing: Packing<S>,
        targets: Targets,
    ) -> BatchSetup<S> {
        BatchSetup {
            chunks: runtime.chunks(rows.rows),
            packing,
            growth: self.bounds.growth(),
            targets,
        }
    }
}

fn submit(runtime: Runtime, orders: impl IntoIterator<Item = ShardOrder>) {
    runtime
        .workers
        .submit::<ResidentGraph>(orders.into_iter().map(Order::Shard));
}

fn ask(
    runtime: Runtime,
    orders: impl IntoIterator<Item = ShardOrder>,
    answers: usize,
) -> Result<Vec<Answer>, Error> {
    runtime
        .workers
        .ask::<ResidentGraph>(orders.into_iter().map(Order::Shard), answers)
}

impl SecretWeights for EncryptedWeights {
    fn announced_widths(&self) -> AnnouncedWidths {
        self.widths
    }

    fn start(&mut self, runtime: Runtime, integers: &[i128]) {
        let order = |worker| ShardOrder::Start(self.shards.select(worker, integers));
        submit(runtime, runtime.each_worker().map(order));
    }

    fn restore(&mut self, runtime: Runtime, snapshot: &Snapshot) -> Result<(), Error> {
        self.bounds.restore(snapshot);
        let order = |worker| ShardOrder::Restore(self.shard_of(snapshot, worker));
        submit(runtime, runtime.each_worker().map(order));
        Ok(())
    }

    /// The workers need not hear of this: a column that they do not have yet is zero.
    fn grow(&mut self, scaling: &Scaling) {
        self.shards.grow(scaling);
    }

    fn step(&mut self, runtime: Runtime, rows: &IntegerRows, targets: Targets) {
        let setup = self.batch_setup(runtime, rows, self.bounds.logit_packing(), targets);
        let batches = self.shards.batches(rows, &setup);
        submit(runtime, batches.into_iter().map(ShardOrder::Train));
        self.bounds.step(rows.rows, self.setup.weighting);
    }

    fn decay(&mut self, runtime: Runtime, factors: &[u32]) -> Result<(), Error> {
        if !self.bounds.has_room_to_decay() {
            self.refresh(runtime)?;
        }
        let order = |worker| ShardOrder::Decay(self.shards.select(worker, factors));
        submit(runtime, runtime.each_worker().map(order));
        self.bounds.decay();
        Ok(())
    }

    fn score(
        &self,
        runtime: Runtime,
        batches: &mut dyn Iterator<Item = IntegerRows>,
        rows_done: &dyn Fn(usize),
    ) -> Result<Option<Vec<f64>>, Error> {
        let mut shares = RingShares::<Score>::default();
        for rows in batches {
            let setup = self.batch_setup(
                runtime,
                &rows,
                self.bounds.score_packing(),
                Targets::default(),
            );
            let orders = self
                .shards
                .batches(&rows, &setup)
                .into_iter()
                .map(ShardOrder::Score);
            let mut chunks = Vec::new();
            for answer in ask(runtime, orders, setup.chunks.len())? {
                let Answer::Scores(chunk, scores) = answer else {
                    unreachable!("only scores are outstanding")
                };
                chunks.push((chunk, scores));
            }
            shares.append(&RingShares::concat(&in_chunk_order(chunks)))?;
            rows_done(shares.len());
        }
        open_scores(runtime.peer, &shares, Score::FRACTION_BITS)
    }

    fn snapshot(&self, runtime: Runtime) -> Result<Snapshot, Error> {
        let order = |worker| ShardOrder::Snapshot {
            columns: self.shards.columns(worker).len(),
        };
        let size = self.ciphertext_size();
        let mut ciphertexts = vec![0; self.shards.width() * size];
        for answer in ask(
            runtime,
            runtime.each_worker().map(order),
            runtime.workers.count(),
        )? {
            let Answer::Snapshot { worker, weights } = answer else {
                unreachable!("only a snapshot is outstanding")
            };
            for (column, ciphertext) in self
                .shards
                .columns(worker)
                .zip(weights.as_bytes().chunks(size))
            {
                ciphertexts[column * size..][..size].copy_from_slice(ciphertext);
            }
        }
        Ok(self.bounds.snapshot_of(ciphertexts))
    }

    fn release(&mut self, runtime: Runtime) -> Result<Vec<f64>, Error> {
        let orders = self.unsealings(runtime, self.bounds.release_packing())?;
        let chunks = orders
            .iter()
            .map(|order| order.own.len() + order.peer.len())
            .sum();
        let mut own = Vec::new();
        let mut peer = Vec::new();
        for answer in runtime
            .workers
            .ask::<ResidentGraph>(orders.into_iter().map(Order::Release), chunks)?
        {
            match answer {
                Answer::OwnReleased(chunk, shares) => own.push((chunk, shares)),
                Answer::PeerReleased(chunk, shares) => peer.push((chunk, shares)),
                _ => unreachable!("only a release is outstanding"),
            }
        }
        let weights = open_weights(runtime.peer, &join(own)?, &join(peer)?)?;
        let growth = self.bounds.growth();
        Ok(weights
            .into_iter()
            .map(|weight| from_fixed(weight, growth))
            .collect())
    }
}

/// The shares of all of a party's columns. Their ring is known only from the first chunk, and every
/// party announces enough columns to have one.
fn join(
    chunks: Vec<(Chunk, RingShares<ReleasedWeight>)>,
) -> Result<RingShares<ReleasedWeight>, Error> {
    let mut chunks = in_chunk_order(chunks).into_iter();
    let mut shares = chunks.next().expect("an announced width is never zero");
    for chunk in chunks {
        shares.append(&chunk)?;
    }
    Ok(shares)
}
