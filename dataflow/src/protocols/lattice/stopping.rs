//! Whether some shared weights, or a change of them, make small logits. Each test shows both
//! parties one bit.
//!
//! A pass over the rows would cost too much, so each party keeps a *sketch* of its matrix: the rows
//! are dealt into 32 buckets and summed there with random signs, which both parties draw alike. The
//! two sketches times any weights are then 32 random projections of the rows' logits, whose root
//! mean square is about that of the logits themselves. A lattice product shares those, and the
//! [`size_test`] says whether they are small.
//!
//! Logits alone would miss weights that are still moving in opposite ways at the two parties, as
//! when both have nearly the same column. So a sketch also holds a Gaussian projection of the
//! weights, at a fifth of the strength. And the weights of wild rows are damped, and so move less
//! than their distance from the optimum warrants. Each party therefore adds Gaussian projections of
//! its own wild rows too.

use caesar_crypto::lattice::{BlockShape, DenseMatrix, Forward, PrimeShares, Product, WEIGHT_BITS};
use caesar_crypto::ot::Nonce;
use caesar_crypto::scale::{Logit, ProductWeight};
use caesar_crypto::size_test::{self, COUNT};
use caesar_crypto::{Party, RingShares};
use caesar_operators::Lane;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::layout::Layout;
use super::momentum::{Weights, as_input};
use super::rows::WhitenedRows;
use crate::diagnostics::Error;
use crate::runtime::Runtime;

const SHARE_OF_WEIGHTS: f64 = 0.2;
const SHARE_OF_WILD_ROWS: f64 = 1.5;
const LANE: Lane = Lane::SizeTest;

/// This party's sketch: a row for each bucket, in its announced columns.
pub(super) struct Sketch(DenseMatrix);

impl Sketch {
    /// A row is wild if its squared length is over `tame`.
    pub(super) fn of(
        party: Party,
        whitened: &WhitenedRows,
        rows: usize,
        columns: usize,
        tame: f64,
    ) -> Self {
        // A byte for each row: its lowest bit is the sign, and the rest give the bucket.
        let mut draws = vec![0; rows];
        let hasher = blake3::Hasher::new_derive_key("caesar 1 sketch of rows");
        hasher.finalize_xof().fill(&mut draws);

        // These draws need no secrecy. A fixed seed makes the same table take the same steps.
        let mut rng = StdRng::seed_from_u64(party as u64);
        let mut gaussian = |deviation: f64| deviation * rng.sample::<f64, _>(StandardNormal);
        let of_weights = |()| Vec::from_iter((0..columns).map(|_| gaussian(SHARE_OF_WEIGHTS)));
        let mut buckets = [(); COUNT].map(of_weights);
        let size = (COUNT as f64 / rows as f64).sqrt();
        for ((piece, row), draw) in whitened.iter().zip(draws) {
            let factor = if draw % 2 == 0 { size } else { -size };
            piece.add_row_to(row, factor, &mut buckets[usize::from(draw / 2) % COUNT]);
            if piece.squared_length(row) > tame {
                for bucket in &mut buckets {
                    let factor = gaussian(SHARE_OF_WILD_ROWS / (rows as f64).sqrt());
                    piece.add_row_to(row, factor, bucket);
                }
            }
        }

        let mut sketch = DenseMatrix::new(columns);
        buckets.iter().for_each(|bucket| sketch.push_row(bucket));
        Self(sketch)
    }

    /// Whether the logits that `weights` give have a root mean square of at most about `limit`.
    pub(super) fn are_logits_within(
        &self,
        runtime: Runtime,
        layout: &Layout,
        weights: &Weights,
        limit: f64,
    ) -> Result<bool, Error> {
        let party = runtime.peer.own_party();
        let scaled: Weights = weights.times(party, f64::from(size_test::LIMIT) / limit);
        let shares = as_input(&scaled, party, WEIGHT_BITS);
        let projections = self.project(runtime, layout, &shares)?;
        are_small(runtime, &projections)
    }

    /// Shares of both parties' sketches times their `weights`, added up. These products are too
    /// small to be worth the workers.
    fn project(
        &self,
        runtime: Runtime,
        layout: &Layout,
        weights: &PrimeShares<ProductWeight>,
    ) -> Result<RingShares<Logit>, Error> {
        let keys = &runtime.workers.keys().lattice;
        let rng = &mut rand::rng();
        let weights = layout.columns.map(|columns| weights.slice(columns.clone()));
        let products = weights
            .map(|weights| Product::<Forward>::new(BlockShape::cheapest(&[COUNT], weights.len())));

        let input = products.peer.encrypt(keys, &weights.peer, rng);
        let input = runtime.peer.swap_messages(LANE, input)?;
        let encrypted = products.own.accept(keys, &input, &weights.own)?;
        let sums = products.own.multiply(keys, &self.0, &encrypted)?;
        let (own_parts, reply) = products.own.reply(keys, sums, COUNT, rng)?;
        let reply = runtime.peer.swap_messages(LANE, reply)?;
        let peer_parts = products.peer.finish(keys, &reply, COUNT)?;
        Ok(own_parts.add(&peer_parts)?.into_logits())
    }
}

/// A writes the [`size_test`]'s tables and B reads them.
fn are_small(runtime: Runtime, shares: &RingShares<Logit>) -> Result<bool, Error> {
    let peer = runtime.peer;
    let transfers = &runtime.workers.keys().transfers;
    let nonce = Nonce::new(peer.take_turn(), 0);
    let mut verdict = None;
    match peer.own_party() {
        Party::A => {
            let request = peer.receive(LANE)?;
            let (state, costs) =
                size_test::write_costs(transfers, nonce, shares, &request, &mut rand::rng())?;
            peer.send(LANE, costs)?;
            let request = peer.receive(LANE)?;
            peer.send(LANE, state.write_verdict(transfers, &request)?)?;
        }
        Party::B => {
            let (state, request) = size_test::start(transfers, nonce, shares);
            peer.send(LANE, request)?;
            let (state, request) = state.receive(transfers, &peer.receive(LANE)?)?;
            peer.send(LANE, request)?;
            verdict = Some(state.receive(&peer.receive(LANE)?)?);
        }
    }
    peer.decided_by_b(|| verdict.expect("B has read the verdict"))
}
