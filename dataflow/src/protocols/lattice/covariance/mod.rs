//! The variances of the weights, from a Hessian that nobody sees.
//!
//! The weights' covariance is the inverse of the loss's Hessian `H`, which the parties can only have
//! in shares. Shares cannot be inverted cheaply, and no block of `H` may be opened, since each entry
//! is an equation in the rows' scores. So:
//!
//! 1. The parties sum `H` over the rows, in shares ([`gram`]).
//! 2. A turns it by a secret rotation `R`, drawn uniformly, and B opens `Rᵀ·H·R`. Whatever `H` was,
//!    its eigenvectors are now uniform too, so B learns the eigenvalues alone.
//! 3. B inverts that. A turns the inverse back, in shares, which gives `H⁻¹`.
//! 4. Each party picks out the variances of its own weights, and only those are opened.
//!
//! If rows are weighed, the covariance is Huber and White's sandwich `H⁻¹·M·H⁻¹`, where `M` sums the
//! squares of the rows' gradients. `M` is turned by the same rotation, and is never opened.
//!
//! Every product is of one party's plain matrix and a shared one ([`shared`]). The trap of the
//! [lattice](caesar_crypto::lattice#the-trap) holds for these too, so both openings are blurred.

mod factors;
mod gram;
mod products;
mod shared;

use caesar_crypto::Party;
use caesar_crypto::lattice::BlockShape;
use caesar_io::spectrum::{PartialInverse, uniform_rotation};
use rand::RngExt;
use rand_distr::StandardNormal;

pub(super) use self::factors::FactorGraph;
use self::factors::Moment;
use self::gram::Gram;
pub(super) use self::gram::TrainedRows;
pub(super) use self::products::{LiftGraph, ProductGraph};
use self::shared::{Plain, SharedMatrix};
use crate::diagnostics::{Cause, Error, ensure};
use crate::protocols::common::{ByOwner, open_weights};
use crate::protocols::{AnnouncedWidths, Recipients};
use crate::runtime::Runtime;

/// A party may ask for so many variances for each column that it has announced.
const VARIANCES_FOR_A_COLUMN: usize = 2;
/// The most columns that a party may announce. A polynomial has to hold a whole row of any matrix.
const MOST_COLUMNS: usize = BlockShape::MOST_VECTORS / 2;

/// The Hessian is scaled so that no eigenvalue is over 1. One under some *floor* is lost in the
/// rounding, and its direction counts as *flat*. The floor is so many deviations of that rounding,
/// which leaves a standard error at the floor good to about 3%.
const DEVIATIONS_TO_THE_FLOOR: f64 = 16.0;
const LEAST_FLOOR: f64 = 1.0 / (1u64 << 21) as f64;
/// A sum of weights is undetermined if this much of its square lies in flat directions.
const FLAT_SHARE: f64 = 1.0 / 256.0;

/// The deviation of A's noise on the turned Hessian. It is 2^7 times what rounding the rotation
/// leaves there, and over 2^12 times the noise that depends on a key.
const HESSIAN_BLUR: f64 = LEAST_FLOOR / 32.0;
/// The deviation of the noise on the variances. It is over 2^10 times the noise that depends on a
/// key. A sandwich has the floor in it twice, so a usual variance is 2^-42 or more.
const VARIANCE_BLUR: f64 = 1.0 / (1u64 << 52) as f64;
/// A variance must be so many times its blur to count.
const LEAST_OVER_BLUR: f64 = 32.0;

/// Refuses a table that is too wide. Both parties come to the same answer.
pub(crate) fn check_widths(widths: AnnouncedWidths) -> Result<(), Error> {
    let too_wide = Cause::TooWideForErrors {
        limit: MOST_COLUMNS - 1,
    };
    ensure(widths.own.max(widths.peer) <= MOST_COLUMNS, too_wide)
}

/// Gives each of the `recipients` the variances of some `sums` of its own whitened weights. A sum is
/// a factor for each of them. Its variance is `None` if the rows do not determine it.
///
/// `rows_done` hears how far the passes over the rows have come.
pub(super) fn variances(
    runtime: Runtime,
    rows: TrainedRows,
    sums: &[Vec<f64>],
    recipients: Recipients,
    rows_done: &dyn Fn(usize),
) -> Result<Option<Vec<Option<f64>>>, Error> {
    let gram = Gram::prepare(runtime, rows, rows_done)?;
    let covariance = Covariance::find(runtime, &gram)?;

    // The sums are of any size, and the fixed point wants them of one.
    let in_gram = |sum: &Vec<f64>| gram.in_its_columns(sum);
    let mut directions: Vec<Vec<f64>> = sums.iter().map(in_gram).collect();
    let lengths: Vec<f64> = directions.iter_mut().map(|sum| normalise(sum)).collect();
    let Some(values) = covariance.open(runtime, &gram, &directions, recipients)? else {
        return Ok(None);
    };
    let variance =
        |(value, length): (f64, f64)| Some(covariance.variance(value)? * length * length);
    Ok(Some(
        values.into_iter().zip(lengths).map(variance).collect(),
    ))
}

/// Shares of the covariance of all the weights, at a scale that keeps its eigenvalues within 1.
struct Covariance {
    shares: SharedMatrix,
    /// The variance that 1 stands for there.
    unit: f64,
    /// What a flat direction has for a variance there, if any is flat. It is more than any other has.
    of_flat: Option<f64>,
}

impl Covariance {
    fn find(runtime: Runtime, gram: &Gram) -> Result<Self, Error> {
        let party = runtime.peer.own_party();
        let size = gram.size();
        let (hessian, hessian_unit) = gram.sum(runtime, Moment::Curvature)?;
        let rotation = (party == Party::A).then(|| draw_rotation(size));
        let rotation = Plain::square(size, rotation.as_deref());

        let turned = hessian.congruence(runtime, &rotation)?;
        let opened = turned.open_to_b(runtime, HESSIAN_BLUR)?;
        let floor = LEAST_FLOOR.max(DEVIATIONS_TO_THE_FLOOR * gram.hessian_noise());
        let inverted = opened.map(|opened| PartialInverse::of(size, &opened, floor));
        let inverse = inverted.as_ref().map(|inverted| &inverted.inverse[..]);
        let flat = inverted
            .as_ref()
            .and_then(|inverted| inverted.flat.as_deref());
        let has_flat = runtime.peer.decided_by_b(|| flat.is_some())?;

        let inverse_unit = 1.0 / (floor * hessian_unit);
        let mut covariance = SharedMatrix::zeros(size);
        let (unit, of_flat) = if gram.is_weighed() {
            let (squares, squares_unit) = gram.sum(runtime, Moment::SquaredResidual)?;
            let turned = squares.congruence(runtime, &rotation)?;
            covariance = turned.congruence(runtime, &Plain::square(size, inverse))?;
            (inverse_unit * squares_unit * inverse_unit, floor)
        } else {
            covariance.add_own(inverse.unwrap_or_default(), 1.0);
            (inverse_unit, 1.0)
        };
        covariance.add_own(flat.unwrap_or_default(), of_flat);
        Ok(Self {
            shares: covariance.congruence(runtime, &rotation.transposed())?,
            unit,
            of_flat: has_flat.then_some(of_flat),
        })
    }

    /// Gives each of the `recipients` the covariance's value in its own `directions`, and perhaps
    /// some zeros after those.
    fn open(
        &self,
        runtime: Runtime,
        gram: &Gram,
        directions: &[Vec<f64>],
        recipients: Recipients,
    ) -> Result<Option<Vec<f64>>, Error> {
        let party = runtime.peer.own_party();
        let mut values = ByOwner::default();
        for owner in [Party::A, Party::B] {
            if !recipients.include(owner) {
                continue;
            }
            let columns = gram.columns_of(owner);
            let count = VARIANCES_FOR_A_COLUMN * columns.len();
            let own_directions = (owner == party).then_some(directions);
            let picks = Plain::of_columns(columns.len(), count, own_directions);
            let picked = self.shares.block(columns).congruence(runtime, &picks)?;
            if owner == party {
                values.own = picked.diagonal();
            } else {
                values.peer = shared::blurred(&picked.diagonal(), VARIANCE_BLUR)?;
            }
        }
        let opened = open_weights(runtime.peer, recipients, &values.own, &values.peer)?;
        Ok(opened.map(shared::to_reals))
    }

    /// The variance that an opened `value` stands for, unless it says nothing.
    fn variance(&self, value: f64) -> Option<f64> {
        let is_flat = self.of_flat.is_some_and(|flat| value > FLAT_SHARE * flat);
        let is_lost = value < LEAST_OVER_BLUR * VARIANCE_BLUR;
        (!is_flat && !is_lost).then_some(value * self.unit)
    }
}

fn draw_rotation(size: usize) -> Vec<f64> {
    let draws = rand::rng().sample_iter(StandardNormal);
    uniform_rotation(size, &Vec::from_iter(draws.take(size * size)))
}

/// Gives a `vector` a length of 1, unless it is zero. Returns the length that it had.
fn normalise(vector: &mut [f64]) -> f64 {
    let length = vector.iter().map(|part| part * part).sum::<f64>().sqrt();
    if length > 0.0 {
        vector.iter_mut().for_each(|part| *part /= length);
    }
    length
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A rotation that could be foreseen would show B the whole Hessian.
    #[test]
    fn each_rotation_is_drawn_afresh() {
        assert_ne!(draw_rotation(4), draw_rotation(4));
    }
}
