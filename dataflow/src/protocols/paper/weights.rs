//! The coordinator's side of the `paper` protocol: which orders it gives.

use caesar_crypto::scale::{FullLogit, Weight};
use caesar_crypto::{KeyKind, RingShares};
use caesar_operators::{Chunk, Targets};

use super::bounds::logit_packing;
use super::graph::{Answer, Order, PaperGraph, ShardState};
use super::shard::{ColumnBlocks, SharedWeights};
use crate::diagnostics::{Error, Violation, ensure};
use crate::optimiser::{IntegerRows, Scaling};
use crate::protocols::common::{
    BatchSetup, ByOwner, Shards, balance, gather_scores, open_scores, open_weights,
};
use crate::protocols::{AnnouncedWidths, Recipients, ScoreStep, SecretWeights, Snapshot};
use crate::runtime::Runtime;

/// A column's share is encrypted and sent in every step, which costs about as much as this many
/// non-zeros do.
const COLUMN_COST: u64 = 100;

/// This party's shares of both parties' weights, for their padded columns.
pub(super) struct WeightsInShares {
    key: KeyKind,
    scale_bits: u32,
    widths: AnnouncedWidths,
    shards: Shards,
    /// By worker. Columns cross the link in blocks, so a shard is made of whole blocks.
    blocks: Vec<ColumnBlocks>,
}

/// This party's shares, in the order of the columns.
type AllShares = ByOwner<RingShares<Weight>>;

impl WeightsInShares {
    pub(super) fn new(
        runtime: Runtime,
        key: KeyKind,
        scaling: &Scaling,
        steps_per_epoch: u64,
    ) -> Result<Self, Error> {
        let workers = runtime.workers.count();
        let widths = AnnouncedWidths::swap(runtime.peer, scaling.width())?;

        // This party's blocks are balanced by what each costs in an epoch.
        let mut nonzeros: Vec<u64> = scaling.nonzeros().collect();
        nonzeros.resize(widths.own, 0);
        let cost_of = |block: &Chunk| {
            let for_nonzeros: u64 = nonzeros[block.range()].iter().sum();
            for_nonzeros + block.size() as u64 * COLUMN_COST * steps_per_epoch
        };
        let own_blocks = runtime.chunks(widths.own);
        let costs: Vec<u64> = own_blocks.iter().map(cost_of).collect();

        let mut blocks = vec![ColumnBlocks::default(); workers];
        let mut worker_of_column = Vec::new();
        for (block, worker) in own_blocks.into_iter().zip(balance(&costs, workers)) {
            blocks[worker as usize].own.push(Chunk { worker, ..block });
            worker_of_column.extend(block.range().map(|_| worker));
        }
        for block in runtime.chunks(widths.peer) {
            blocks[block.worker as usize].peer.push(block);
        }
        let shards = Shards::new(worker_of_column, workers, scaling);
        Ok(Self {
            key,
            scale_bits: scaling.scale_bits,
            widths,
            shards,
            blocks,
        })
    }

    /// The peer's columns that one worker has.
    fn peer_columns(&self, worker: usize) -> Vec<usize> {
        self.blocks[worker]
            .peer
            .iter()
            .flat_map(|block| block.range())
            .collect()
    }

    fn scatter(&self, runtime: Runtime, shares: &AllShares) {
        let order = |worker: usize| {
            let shares = SharedWeights {
                blocks: self.blocks[worker].clone(),
                own: shares.own.pick(self.shards.columns(worker)),
                peer: shares.peer.pick(self.peer_columns(worker)),
            };
            Order::Load(ShardState {
                shares,
                scale_bits: self.scale_bits,
            })
        };
        runtime
            .workers
            .submit::<PaperGraph>(runtime.each_worker().map(order));
    }

    fn gather(&self, runtime: Runtime) -> Result<AllShares, Error> {
        let mut all = AllShares {
            own: RingShares::zeros(self.widths.own),
            peer: RingShares::zeros(self.widths.peer),
        };
        let orders = runtime.each_worker().map(|_| Order::Snapshot);
        for answer in runtime
            .workers
            .ask::<PaperGraph>(orders, runtime.workers.count())?
        {
            let Answer::Snapshot { worker, shares } = answer else {
                unreachable!("only a snapshot is outstanding")
            };
            all.own.place(self.shards.columns(worker), &shares.own)?;
            all.peer
                .place(self.peer_columns(worker).into_iter(), &shares.peer)?;
        }
        Ok(all)
    }

    fn score_batch(
        &self,
        runtime: Runtime,
        rows: &IntegerRows,
    ) -> Result<Vec<(Chunk, RingShares<FullLogit>)>, Error> {
        let setup = self.batch_setup(runtime, rows, Targets::default());
        let orders = self
            .shards
            .batches(rows, &setup)
            .into_iter()
            .map(Order::Score);
        let answers = runtime
            .workers
            .ask::<PaperGraph>(orders, setup.chunks.len())?;
        Ok(answers.into_iter().map(Answer::into_scores).collect())
    }

    fn batch_setup(
        &self,
        runtime: Runtime,
        rows: &IntegerRows,
        targets: Targets,
    ) -> BatchSetup<FullLogit> {
        BatchSetup {
            chunks: runtime.chunks(rows.rows),
            packing: logit_packing(self.key),
            growth: 0,
            targets,
        }
    }
}

impl SecretWeights for WeightsInShares {
    fn announced_widths(&self) -> AnnouncedWidths {
        self.widths
    }

    /// The owner's share is the starting weight and the peer's is zero, which needs no message.
    fn start(&mut self, runtime: Runtime, integers: &[i128]) {
        let mut own: Vec<u128> = integers.iter().map(|&integer| integer as u128).collect();
        own.resize(self.widths.own, 0);
        self.scatter(
            runtime,
            &AllShares {
                own: RingShares::new(own),
                peer: RingShares::zeros(self.widths.peer),
            },
        );
    }

    fn restore(&mut self, runtime: Runtime, snapshot: &Snapshot) -> Result<(), Error> {
        let shares_in = |bytes: &[u8]| RingShares::from_le_bytes(bytes.as_chunks().0);
        let shares = AllShares {
            own: shares_in(&snapshot.own),
            peer: shares_in(&snapshot.peer),
        };
        ensure(
            shares.peer.len() == self.widths.peer,
            Violation::ChangedWidth,
        )?;
        self.scatter(runtime, &shares);
        Ok(())
    }

    fn step(&mut self, runtime: Runtime, rows: &IntegerRows, targets: Targets) {
        let batches = self
            .shards
            .batches(rows, &self.batch_setup(runtime, rows, targets));
        runtime
            .workers
            .submit::<PaperGraph>(batches.into_iter().map(Order::Train));
    }

    fn decay(&mut self, runtime: Runtime, factors: &[u32]) -> Result<(), Error> {
        let order = |worker| Order::Decay(self.shards.select(worker, factors));
        runtime
            .workers
            .submit::<PaperGraph>(runtime.each_worker().map(order));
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
        open_scores(runtime, &shares, self.scale_bits, step)
    }

    fn snapshot(&self, runtime: Runtime) -> Result<Snapshot, Error> {
        let shares = self.gather(runtime)?;
        Ok(Snapshot {
            own: shares.own.to_le_bytes().into_flattened(),
            peer: shares.peer.to_le_bytes().into_flattened(),
            scale_bits: self.scale_bits,
            ..Snapshot::default()
        })
    }

    fn release(
        &mut self,
        runtime: Runtime,
        recipients: Recipients,
    ) -> Result<Option<Vec<f64>>, Error> {
        let shares = self.gather(runtime)?;
        let weights = open_weights(runtime.peer, recipients, &shares.own, &shares.peer)?;
        Ok(weights.map(|weights| weights.into_iter().map(|weight| weight as f64).collect()))
    }
}
