//! One party's encrypted weights, as its coordinator drives them. Batch training, streaming and sealed scoring share
//! it.
//!
//! The peer must make the same calls in the same order, with the same numbers of rows.

mod bounds;
mod shards;
mod unseal;

use std::sync::Arc;

use caesar_crypto::scale::{FixedRing, FullLogit};
use caesar_crypto::{KeyKind, Packing, RingShares, from_fixed};
use caesar_operators::{Batch, Chunk, Targets, WorkerCost};
use serde::{Deserialize, Serialize};

use self::bounds::{Bounds, SCORE_BITS};
use self::shards::Shards;
use crate::Error;
use crate::optimiser::{Decay, Features, ROW_WEIGHT_BITS, Scaling, StepRule};
use crate::protocols::{Columns, Design, Order, Reply, ShardImage, ShardOrder};
use crate::runtime::cluster::Crew;
use crate::session::Meeting;

/// Rows that are scored at one timestamp.
const SCORED_AT_ONCE: usize = 8192;
/// In the paper's protocol a column costs, at each step, about as much as this many non-zeros.
const COLUMN_COST: u64 = 100;
const SHARE_SIZE: usize = size_of::<u128>();
/// The most columns that a party can have.
const MAX_COLUMNS: usize = 1 << 28;

/// All of a party's weights, in the order of its columns and so for any number of workers.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Image {
    weights: ShardImage,
    bounds: Bounds,
}

pub(crate) struct Learner<'a> {
    meeting: &'a Meeting,
    crew: &'a Crew,
    kind: KeyKind,
    design: Design,
    pub(crate) scaling: Scaling,
    /// What rounding has left of the decays so far. A run that resumes must set it.
    pub(crate) decay: Decay,
    /// The number of columns that this party last announced.
    own_width: usize,
    /// The number of columns that the peer last announced.
    pub(crate) peer_width: usize,
    /// Rows so far that were too large for the fixed point, and were shrunk.
    shrunk_rows: usize,
    shards: Shards,
    bounds: Bounds,
    /// Workers that have yet to say that they are done.
    outstanding: usize,
}

/// What a party announces in place of its number of columns: at most an eighth more, and a multiple of 16.
fn padded(width: usize) -> usize {
    width.next_multiple_of(1 << (width.max(128).ilog2() - 3))
}

impl<'a> Learner<'a> {
    /// Shards the columns. Call [`start`](Self::start) or [`restore`](Self::restore) next.
    pub(crate) fn new(
        meeting: &'a Meeting,
        crew: &'a Crew,
        kind: KeyKind,
        design: Design,
        scaling: Scaling,
        steps_per_epoch: u64,
    ) -> Result<Self, Error> {
        let shards = Shards::by_column(&scaling, crew.size());
        let bounds = Bounds::new(scaling.bits);
        let mut learner = Self {
            meeting,
            crew,
            kind,
            design,
            scaling,
            decay: Decay::default(),
            own_width: 0,
            peer_width: 0,
            shrunk_rows: 0,
            shards,
            bounds,
            outstanding: 0,
        };
        let [own, peer] = learner.announce_columns()?;
        if design.cubic.is_some() {
            learner.shards = Shards::by_block(
                &learner.scaling,
                own,
                peer,
                COLUMN_COST * steps_per_epoch,
                crew.size(),
            );
        }
        Ok(learner)
    }

    /// Swaps padded numbers of columns, and cuts this party's and the peer's into chunks.
    fn announce_columns(&mut self) -> Result<[Vec<Chunk>; 2], Error> {
        self.own_width = padded(self.scaling.width());
        self.peer_width = self.meeting.swap(&self.own_width)?;
        self.meeting.require(self.peer_width <= MAX_COLUMNS)?;
        Ok([self.own_width, self.peer_width].map(|width| self.chunks(width)))
    }

    /// How many columns both parties have, as far as both know.
    pub(crate) fn announced_columns(&self) -> usize {
        self.own_width + self.peer_width
    }

    fn chunks(&self, count: usize) -> Vec<Chunk> {
        Chunk::split(count, self.meeting.breadth, self.crew.size())
    }

    /// Sets the weights, intercept first, to ones that this party knows. Any that are not given are zero.
    pub(crate) fn start(&mut self, weights: &[f64]) {
        let limit = Bounds::largest_start(self.scaling.bits);
        let integer = |column: usize| {
            weights.get(column).map_or(0, |weight| {
                (weight / self.scaling.weight(column, 1, 0)).round() as i128
            })
        };
        let integers: Vec<i128> = (0..self.shards.width())
            .map(|column| integer(column).clamp(-limit, limit))
            .collect();
        self.order_each(|learner, worker| {
            ShardOrder::Start(learner.pick(worker, &integers, 1), learner.columns(worker))
        });
    }

    /// Sets the weights to those of a [`snapshot`](Self::snapshot).
    pub(crate) fn restore(&mut self, image: &Image) {
        self.bounds = image.bounds;
        self.order_each(|learner, worker| {
            let own = learner.pick(worker, &image.weights.own, learner.record_size());
            let span = |block: &Chunk| {
                &image.weights.peer[block.start as usize * SHARE_SIZE..]
                    [..block.size() * SHARE_SIZE]
            };
            let peer = learner.shards.blocks[worker]
                .peer
                .iter()
                .flat_map(span)
                .copied()
                .collect();
            ShardOrder::Restore(ShardImage { own, peer }, learner.columns(worker))
        });
    }

    /// Makes room for the columns that are new in a batch, with weights of zero. The peer need not know. Not in the
    /// paper's protocol.
    pub(crate) fn grow(&mut self, batch: &Features, rule: StepRule) {
        self.scaling.grow(batch, rule);
        self.shards.grow(self.scaling.width());
    }

    /// Starts a step on some `rows`, and returns once the one before is done, so the workers always have the next.
    pub(crate) fn step(
        &mut self,
        features: &Features,
        rows: &[u32],
        targets: Targets,
    ) -> Result<(), Error> {
        if self.design.cubic.is_some() {
            let batches = self.batches(features, rows, self.exact_packing(), &targets);
            self.order_each(|_, worker| ShardOrder::TrainPaper(batches[worker].clone()));
        } else {
            let batches = self.batches(features, rows, self.bounds.logits(self.kind), &targets);
            self.order_each(|_, worker| ShardOrder::Train(batches[worker].clone()));
        }
        self.bounds.step(rows.len(), self.design.weighed);
        self.settle(self.crew.size())
    }

    /// Applies L2: `w *= exp(-gain·strength)`. Refreshes first, if decays have used up the scale.
    pub(crate) fn decay(&mut self, strength: f64) -> Result<(), Error> {
        if self.bounds.needs_refresh_before_decay() {
            self.refresh()?;
        }
        let mut factors = self.decay.factors(&self.scaling, strength);
        factors.resize(self.shards.width(), 0);
        self.order_each(|learner, worker| ShardOrder::Decay(learner.pick(worker, &factors, 1)));
        // Shares are truncated at once; ciphertexts cannot be.
        if self.design.cubic.is_none() {
            self.bounds.decay();
        }
        Ok(())
    }

    /// The logits of some rows, for B. A gets `None`. `progress` hears how many rows are done.
    pub(crate) fn score(
        &mut self,
        features: &Features,
        rows: &[u32],
        progress: impl Fn(usize),
    ) -> Result<Option<Vec<f64>>, Error> {
        self.settle(0)?;
        let (logits, fraction_bits) = if self.design.cubic.is_some() {
            let logits = self.reveal(
                features,
                rows,
                progress,
                self.exact_packing(),
                ShardOrder::ScorePaper,
                |gathered| gathered.full_logits,
            )?;
            (logits, self.scaling.bits)
        } else {
            let logits = self.reveal(
                features,
                rows,
                progress,
                self.bounds.scores(self.kind),
                ShardOrder::Score,
                |gathered| gathered.scores,
            )?;
            (logits, SCORE_BITS)
        };
        Ok(logits.map(|logits| {
            logits
                .into_iter()
                .map(|logit| from_fixed(logit, fraction_bits))
                .collect()
        }))
    }

    fn reveal<S: FixedRing>(
        &mut self,
        features: &Features,
        rows: &[u32],
        progress: impl Fn(usize),
        packing: Packing<S>,
        order: fn(Arc<Batch<S>>) -> ShardOrder,
        replies: fn(unseal::Gathered) -> Vec<RingShares<S>>,
    ) -> Result<Option<Vec<i128>>, Error> {
        let mut shares = RingShares::zeros(0);
        for rows in rows.chunks(SCORED_AT_ONCE) {
            let batches = self.batches(features, rows, packing, &Targets::default());
            self.crew.order(
                batches
                    .iter()
                    .map(|batch| Order::Shard(order(batch.clone()))),
            );
            for chunk in replies(self.gather(batches[0].chunks.len())?) {
                shares.append(&chunk)?;
            }
            progress(shares.len());
        }
        let Some(theirs) = self.meeting.reveal_to_b(&shares.to_le_bytes())? else {
            return Ok(None);
        };
        Ok(Some(shares.reconstruct(&theirs)?))
    }

    /// The weights as they stand once everything ordered so far is done.
    pub(crate) fn snapshot(&mut self) -> Result<Image, Error> {
        self.settle(0)?;
        self.crew.order(
            self.shards
                .columns
                .iter()
                .map(|columns| Order::Shard(ShardOrder::Snapshot(columns.len()))),
        );
        let size = self.record_size();
        let peer_width = if self.design.cubic.is_some() {
            self.peer_width
        } else {
            0
        };
        let mut weights = ShardImage {
            own: vec![0; self.shards.width() * size],
            peer: vec![0; peer_width * SHARE_SIZE],
        };
        for _ in 0..self.crew.size() {
            let Reply::Image(worker, shard) = self.crew.reply()? else {
                unreachable!("only images are outstanding")
            };
            let own_columns = self.shards.columns[worker]
                .iter()
                .map(|&column| column as usize);
            scatter(&mut weights.own, own_columns, &shard.own, size);
            scatter(
                &mut weights.peer,
                self.shards.blocks[worker]
                    .peer
                    .iter()
                    .flat_map(|block| block.range()),
                &shard.peer,
                SHARE_SIZE,
            );
        }
        Ok(Image {
            weights,
            bounds: self.bounds,
        })
    }

    /// A warning, if any row was too large for the fixed point.
    pub(crate) fn shrinkage(&self) -> Option<String> {
        let warning =
            "had a value thousands of times its column's usual size, and were scaled down to fit";
        (self.shrunk_rows > 0).then(|| format!("{} rows {warning}", self.shrunk_rows))
    }

    /// What each worker has done, once everything ordered so far is done.
    pub(crate) fn work(&mut self) -> Result<Vec<WorkerCost>, Error> {
        self.settle(0)?;
        self.crew.order(vec![Order::Report; self.crew.size()]);
        let mut work = vec![WorkerCost::default(); self.crew.size()];
        for _ in 0..self.crew.size() {
            let Reply::Work(worker, done) = self.crew.reply()? else {
                unreachable!("only reports are outstanding")
            };
            work[worker] = *done;
        }
        Ok(work)
    }

    /// Waits until no more than `outstanding` workers have yet to say that they are done.
    pub(crate) fn settle(&mut self, outstanding: usize) -> Result<(), Error> {
        while self.outstanding > outstanding {
            let Reply::Done = self.crew.reply()? else {
                unreachable!("other replies are taken where they are ordered")
            };
            self.outstanding -= 1;
        }
        Ok(())
    }

    fn order_each(&mut self, order: impl Fn(&Self, usize) -> ShardOrder) {
        self.crew
            .order((0..self.crew.size()).map(|worker| Order::Shard(order(self, worker))));
        self.outstanding += self.crew.size();
    }

    fn batches<S: Copy>(
        &mut self,
        features: &Features,
        rows: &[u32],
        packing: Packing<S>,
        targets: &Targets,
    ) -> Vec<Arc<Batch<S>>> {
        let (slices, shrunk) = self.shards.slice(&self.scaling, features, rows);
        self.shrunk_rows += shrunk;
        let chunks = self.chunks(rows.len());
        let batch = |slice: shards::Slice| {
            let chunks = chunks.clone();
            let targets = targets.clone();
            Arc::new(Batch {
                matrix: slice.matrix,
                columns: slice.positions,
                shifts: slice.shifts,
                chunks,
                packing,
                growth: self.bounds.growth,
                targets,
            })
        };
        slices.into_iter().map(batch).collect()
    }

    fn exact_packing(&self) -> Packing<FullLogit> {
        Packing::exact(self.kind, 127 + ROW_WEIGHT_BITS)
            .expect("the smallest key has room for three")
    }

    fn record_size(&self) -> usize {
        if self.design.cubic.is_some() {
            SHARE_SIZE
        } else {
            self.kind.ciphertext_size()
        }
    }

    fn columns(&self, worker: usize) -> Columns {
        Columns {
            blocks: self.shards.blocks[worker].clone(),
            scale_bits: self.scaling.bits,
        }
    }

    /// One worker's records, out of `size` items for each column.
    fn pick<T: Copy>(&self, worker: usize, records: &[T], size: usize) -> Vec<T> {
        self.shards.columns[worker]
            .iter()
            .flat_map(|&column| &records[column as usize * size..][..size])
            .copied()
            .collect()
    }
}

fn scatter(whole: &mut [u8], columns: impl Iterator<Item = usize>, records: &[u8], size: usize) {
    columns
        .zip(records.chunks(size))
        .for_each(|(column, record)| whole[column * size..][..size].copy_from_slice(record));
}
