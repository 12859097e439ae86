//! The coordinator's side of the `resident` protocol: which orders it gives, and the bounds that it
//! tracks meanwhile.

use caesar_crypto::scale::{ReleasedWeight, Scale, Score};
use caesar_crypto::{Packing, PeerKey, RingShares, StoredCiphertexts, from_fixed};
use caesar_operators::{Chunk, Targets};

use super::bounds::Bounds;
use super::graph::{Answer, Order, ResidentGraph, ShardOrder};
use super::into_shares::SharingOrder;
use crate::diagnostics::Error;
use crate::optimiser::{IntegerRows, Scaling};
use crate::protocols::common::{
    BatchSetup, Shards, balance, gather_scores, in_chunk_order, open_scores, open_weights,
};
use crate::protocols::{
    AnnouncedWidths, ProtocolSetup, Recipients, ScoreStep, SecretWeights, Snapshot,
};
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
            bounds: Bounds::new(setup.key, scaling.scale_bits),
            widths: AnnouncedWidths::swap(runtime.peer, scaling.width())?,
        })
    }

    /// Takes the growth off the weights' scale, and resets their bound. Nobody learns anything but
    /// how many columns there now are, padded.
    fn refresh(&mut self, runtime: Runtime) -> Result<(), Error> {
        let orders = self.sharing_orders(runtime, self.bounds.refresh_packing())?;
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
    fn sharing_orders<S: Scale>(
        &mut self,
        runtime: Runtime,
        packing: Packing<S>,
    ) -> Result<Vec<SharingOrder<S>>, Error> {
        let key = self.setup.key;
        let mut weights = self.gather(runtime)?;
        self.widths = AnnouncedWidths::swap(runtime.peer, self.shards.width())?;
        // Once masked, the padding looks like any other column.
        weights.pad_with_zeros(key, self.widths.own);

        let empty = SharingOrder {
            packing,
            own: Vec::new(),
            peer: Vec::new(),
        };
        let mut orders = vec![empty; runtime.workers.count()];
        for chunk in runtime.chunks(self.widths.own) {
            let stored = weights.pick(key, chunk.range());
            orders[chunk.worker as usize].own.push((chunk, stored));
        }
        for chunk in runtime.chunks(self.widths.peer) {
            orders[chunk.worker as usize].peer.push(chunk);
        }
        Ok(orders)
    }

    fn score_batch(
        &self,
        runtime: Runtime,
        rows: &IntegerRows,
    ) -> Result<Vec<(Chunk, RingShares<Score>)>, Error> {
        let packing = self.bounds.score_packing();
        let setup = self.batch_setup(runtime, rows, packing, Targets::default());
        let orders = self
            .shards
            .batches(rows, &setup)
            .into_iter()
            .map(ShardOrder::Score);
        let answers = ask(runtime, orders, setup.chunks.len())?;
        Ok(answers.into_iter().map(Answer::into_scores).collect())
    }

    /// Every shard's ciphertexts, in the order of the columns.
    fn gather(&self, runtime: Runtime) -> Result<StoredCiphertexts<PeerKey>, Error> {
        let key = self.setup.key;
        let order = |worker| ShardOrder::Snapshot {
            columns: self.shards.columns(worker).len(),
        };
        let mut all = StoredCiphertexts::from_bytes(Vec::new());
        all.pad_with_zeros(key, self.shards.width());
        for answer in ask(
            runtime,
            runtime.each_worker().map(order),
            runtime.workers.count(),
        )? {
            let Answer::Snapshot { worker, weights } = answer else {
                unreachable!("only a snapshot is outstanding")
            };
            all.place(key, self.shards.columns(worker), &weights)?;
        }
        Ok(all)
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
        let weights = StoredCiphertexts::from_bytes(snapshot.own.clone());
        let shard_of = |worker| weights.pick(self.setup.key, self.shards.columns(worker));
        let order = |worker| ShardOrder::Restore(shard_of(worker));
        submit(runtime, runtime.each_worker().map(order));
        Ok(())
    }

    /// The workers need not hear of this: a column that they do not have yet is zero.
    fn add_columns(&mut self, scaling: &Scaling) {
        self.shards.add_columns(scaling);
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
        step: Option<ScoreStep>,
        rows_done: &dyn Fn(usize),
    ) -> Result<Option<Vec<f64>>, Error> {
        let shares = gather_scores(batches, rows_done, |rows| self.score_batch(runtime, rows))?;
        open_scores(runtime, &shares, Score::FRACTION_BITS, step)
    }

    fn score_shares(
        &self,
        runtime: Runtime,
        rows: &IntegerRows,
    ) -> Result<RingShares<Score>, Error> {
        let chunks = in_chunk_order(self.score_batch(runtime, rows)?);
        Ok(RingShares::concat(&chunks))
    }

    fn snapshot(&self, runtime: Runtime) -> Result<Snapshot, Error> {
        Ok(self.bounds.snapshot_of(self.gather(runtime)?.into_bytes()))
    }

    fn release(
        &mut self,
        runtime: Runtime,
        recipients: Recipients,
    ) -> Result<Option<Vec<f64>>, Error> {
        let orders = self.sharing_orders(runtime, self.bounds.release_packing())?;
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
        let weights = open_weights(runtime.peer, recipients, &join(own)?, &join(peer)?)?;
        let without_growth = |weight| from_fixed(weight, self.bounds.growth());
        Ok(weights.map(|weights| weights.into_iter().map(without_growth).collect()))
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
