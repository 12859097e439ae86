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
//! [lattice](caesar_crypto::lattice#the-trap) holds for these too, so the sums and every opening are
//! blurred.

mod factors;
mod fixed_point;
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
const LEAST_FLOOR: f64 = 1.0 / (1u64 << 19) as f64;
/// A sum of weights is undetermined if this much of its square lies in flat directions. Rounding puts
/// less there, unless the sum also lies in a direction that is within a few floors of being flat.
const FLAT_SHARE: f64 = 1.0 / 8192.0;

/// The deviation of A's noise on the turned Hessian. It is 2^9 times what rounding the rotation
/// leaves there.
const HESSIAN_BLUR: f64 = LEAST_FLOOR / 32.0;
/// The deviation of the noise on the other values that are opened, as a share of the least usual one.
/// That is 2^-48 or more, and the products leave about 2^-53 of noise.
const RELATIVE_BLUR: f64 = 1.0 / 1024.0;
/// A variance must be so many times its blur to count.
const LEAST_OVER_BLUR: f64 = 32.0;

/// Refuses a table that is too wide. Both parties come to the same answer.
pub(crate) fn check_widths(widths: AnnouncedWidths) -> Result<(), Error> {
    let too_wide = Cause::TooWideForErrors {
        limit: MOST_COLUMNS - 1,
    };
    ensure(widths.own.max(widths.peer) <= MOST_COLUMNS, too_wide)
}

/// The variances of some sums of one party's weights.
pub(crate) struct Variances {
    /// Each is `None` if the rows do not determine it.
    pub(crate) values: Vec<Option<f64>>,
    /// Whether B finds its row weights too uneven for the fixed point.
    pub(crate) are_rough: bool,
}

/// Gives each of the `recipients` the variances of some `sums` of its own whitened weights. A sum is
/// a factor for each of them. `rows_done` hears how far the passes over the rows have come.
pub(super) fn variances(
    runtime: Runtime,
    rows: TrainedRows,
    sums: &[Vec<f64>],
    recipients: Recipients,
    rows_done: &dyn Fn(usize),
) -> Result<Option<Variances>, Error> {
    let gram = Gram::prepare(runtime, rows, rows_done)?;
    let covariance = Covariance::find(runtime, &gram)?;

    // The sums are of any size, and the fixed point wants them of one.
    let in_gram = |sum: &Vec<f64>| gram.in_its_columns(sum);
    let mut directions: Vec<Vec<f64>> = sums.iter().map(in_gram).collect();
    let lengths: Vec<f64> = directions.iter_mut().map(|sum| normalise(sum)).collect();
    let open = |matrix: &SharedMatrix, least_usual: f64| {
        let blur = RELATIVE_BLUR * least_usual;
        open_forms(runtime, &gram, matrix, &directions, recipients, blur)
    };
    let values = open(&covariance.shares, covariance.least_usual)?;
    let flat_shares = match &covariance.flat {
        Some(projection) => open(projection, FLAT_SHARE)?,
        None => None,
    };

    let Some(values) = values else {
        return Ok(None);
    };
    let variance = |(at, length): (usize, f64)| {
        let is_flat = flat_shares
            .as_ref()
            .is_some_and(|shares| shares[at] > FLAT_SHARE);
        let is_lost = values[at] < LEAST_OVER_BLUR * RELATIVE_BLUR * covariance.least_usual;
        (!is_flat && !is_lost).then(|| values[at] * covariance.unit * length * length)
    };
    Ok(Some(Variances {
        values: lengths.into_iter().enumerate().map(variance).collect(),
        are_rough: gram.has_coarse_squares(),
    }))
}

/// Shares of the covariance of all the weights, at a scale that keeps its eigenvalues within 1.
struct Covariance {
    /// It is zero in the flat directions.
    shares: SharedMatrix,
    /// The variance that 1 stands for there.
    unit: f64,
    /// What is there for a direction in which the loss curves as much as it can.
    least_usual: f64,
    /// The projection on the flat directions, if there are any.
    flat: Option<SharedMatrix>,
}

impl Covariance {
    fn find(runtime: Runtime, gram: &Gram) -> Result<Self, Error> {
        let size = gram.size();
        let is_a = runtime.peer.own_party() == Party::A;
        let rotation = is_a.then(|| draw_rotation(size));
        let rotation = Plain::square(size, rotation.as_deref());
        let turn = |matrix: SharedMatrix| matrix.congruence(runtime, &rotation);
        let turn_back = |matrix: SharedMatrix| matrix.congruence(runtime, &rotation.transposed());

        let (hessian, hessian_unit) = gram.sum(runtime, Moment::Curvature)?;
        let opened = turn(hessian)?.open_to_b(runtime, HESSIAN_BLUR)?;
        let floor = LEAST_FLOOR.max(DEVIATIONS_TO_THE_FLOOR * gram.hessian_noise());
        let (inverse, flat) = match opened.map(|opened| PartialInverse::of(size, &opened, floor)) {
            Some(PartialInverse { inverse, flat }) => (Some(inverse), flat),
            None => (None, None),
        };
        let has_flat = runtime.peer.decided_by_b(|| flat.is_some())?;
        let flat = has_flat.then(|| SharedMatrix::of_one_party(size, flat.as_deref()));
        let flat = flat.map(turn_back).transpose()?;

        let inverse_unit = 1.0 / (floor * hessian_unit);
        let (turned, unit, least_usual) = if gram.is_weighed() {
            let (squares, squares_unit) = gram.sum(runtime, Moment::SquaredResidual)?;
            let inverse = Plain::square(size, inverse.as_deref());
            let sandwich = turn(squares)?.congruence(runtime, &inverse)?;
            (
                sandwich,
                inverse_unit * squares_unit * inverse_unit,
                floor * floor,
            )
        } else {
            let inverse = SharedMatrix::of_one_party(size, inverse.as_deref());
            (inverse, inverse_unit, floor)
        };
        Ok(Self {
            shares: turn_back(turned)?,
            unit,
            least_usual,
            flat,
        })
    }
}

/// Gives each of the `recipients` the value `uᵀ·S·u` for each `u` of its own `directions`, and perhaps
/// some more after those. `S` is the `matrix`, and the peer adds noise with the deviation `blur`.
fn open_forms(
    runtime: Runtime,
    gram: &Gram,
    matrix: &SharedMatrix,
    directions: &[Vec<f64>],
    recipients: Recipients,
    blur: f64,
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
        let forms = matrix
            .block(columns)
            .congruence(runtime, &picks)?
            .diagonal();
        if owner == party {
            values.own = forms;
        } else {
            values.peer = shared::blurred(&forms, blur)?;
        }
    }
    let opened = open_weights(runtime.peer, recipients, &values.own, &values.peer)?;
    Ok(opened.map(shared::to_reals))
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
