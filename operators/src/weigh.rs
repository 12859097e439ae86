//! Weigh: shared residuals times row weights that only B knows. [`caesar_crypto::weighing`]
//! describes the protocol.

use caesar_crypto::scale::RawResidual;
use caesar_crypto::weighing::{self, Resolution, RowWeight};
use caesar_crypto::{IntegerShares, Party};
use serde::{Deserialize, Serialize};

use crate::{Chunked, Chunks, Context, Lane, Stage};

/// What each row counts for. Both parties must use the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum RowWeighting {
    /// Every row counts once. This needs no message.
    #[default]
    Uniform,
    /// A row counts as its class's weight, of which A learns nothing. This takes one round trip.
    ByClass,
    /// Likewise, with a weight of its own for each row.
    ByRow,
}

impl RowWeighting {
    /// The fixed point of the weights, if there are any.
    pub fn resolution(self) -> Option<Resolution> {
        match self {
            Self::Uniform => None,
            Self::ByClass => Some(Resolution::Coarse),
            Self::ByRow => Some(Resolution::Fine),
        }
    }
}

type Residuals<'scope> = Chunks<'scope, IntegerShares<RawResidual>>;

/// Multiplies each shared residual by its row's weight, in one round trip.
///
/// ```
/// use caesar_crypto::weighing::Resolution;
/// use caesar_operators::{Chunked, Weigh, testing};
///
/// // B's weights are 3 and a half.
/// let one = Resolution::Fine.one();
/// let shares = testing::run(move |worker| {
///     let residuals = worker.integer_shares(&[1000, -1000]);
///     let weights = worker.by_party(vec![], vec![3 * one, one / 2]);
///     let weights = residuals.clone().map_values(move |_| weights.clone());
///     residuals.weigh(&worker.cx, weights, Resolution::Fine)
/// });
/// assert_eq!(testing::reconstruct_integers(shares), [3000, -500]);
/// ```
pub trait Weigh<'scope> {
    /// Takes B's `weights` for each chunk. A's are not looked at.
    fn weigh(
        self,
        cx: &Context,
        weights: Chunks<'scope, Vec<RowWeight>>,
        resolution: Resolution,
    ) -> Residuals<'scope>;
}

impl<'scope> Weigh<'scope> for Residuals<'scope> {
    fn weigh(
        self,
        cx: &Context,
        weights: Chunks<'scope, Vec<RowWeight>>,
        resolution: Resolution,
    ) -> Residuals<'scope> {
        match cx.keys.party {
            Party::A => weigh_at_a(self, resolution, cx),
            Party::B => weigh_at_b(self, weights, resolution, cx),
        }
    }
}

/// A answers B's request.
fn weigh_at_a<'scope>(
    residuals: Residuals<'scope>,
    resolution: Resolution,
    cx: &Context,
) -> Residuals<'scope> {
    let requests = residuals.receive_from_peer(cx, Lane::Weighing, move |chunk, _| {
        weighing::expected_request(chunk.size(), resolution)
    });
    let answers = requests.compute_with_nonce(cx, Stage::Sigmoid, move |keys, nonce, input| {
        let (residuals, request) = input;
        let answer = weighing::answer(&keys.transfers, nonce, &residuals, resolution, &request);
        Ok(answer?)
    });
    answers.send_to_peer(cx, Lane::Weighing)
}

/// B asks with its rows' weights, and takes A's answer.
fn weigh_at_b<'scope>(
    residuals: Residuals<'scope>,
    weights: Chunks<'scope, Vec<RowWeight>>,
    resolution: Resolution,
    cx: &Context,
) -> Residuals<'scope> {
    let inputs = residuals.pair(weights);
    let requests = inputs.compute_with_nonce(cx, Stage::Sigmoid, move |keys, nonce, input| {
        let (residuals, weights) = input;
        let request = weighing::request(&keys.transfers, nonce, &residuals, &weights, resolution);
        Ok(request?)
    });
    let states = requests.send_to_peer(cx, Lane::Weighing);
    let answers = states.receive_from_peer(cx, Lane::Weighing, |_, state| state.expected());

    answers.compute_chunks(cx, Stage::Sigmoid, |_, _, _, (state, answer)| {
        Ok(state.finish(&answer)?)
    })
}
