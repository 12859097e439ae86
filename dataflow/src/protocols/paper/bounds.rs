//! The public bounds of the `paper` protocol, and its chance of failure.
//!
//! Whatever is encrypted here is a share, read as a signed number modulo 2^128. It is at most 2^127
//! whatever it is a share of. So the bounds are the same in every step, and do not depend on how
//! training goes.

use caesar_crypto::scale::{CubicValue, FullLogit, Ring128};
use caesar_crypto::{KeyKind, Packing};

use crate::diagnostics::{Cause, Error, ensure};
use crate::optimiser::{DECAY_BITS, FEATURE_BITS, MAX_BATCH_SIZE, ROW_NORM_BITS};
use crate::protocols::Protocol;

const SHARE_BITS: u32 = u128::BITS - 1;

/// A logit's encrypted part is `Σ x̃·2^shift·share`: at most the row's norm times a share, which is
/// 2^(52 + 127) = 2^179.
const LOGIT_BITS: u32 = ROW_NORM_BITS + SHARE_BITS;

/// A gradient's encrypted part is `Σ x̃·share` over the rows of a batch, which is at most
/// 2^(20 + 24 + 127) = 2^171.
const COLUMN_SUM_BITS: u32 = MAX_BATCH_SIZE.ilog2() + FEATURE_BITS + SHARE_BITS;
// A share times a decay's factor is packed in the same way, and is smaller.
const _: () = assert!(DECAY_BITS + SHARE_BITS <= COLUMN_SUM_BITS);

const FITS: &str = "with a mask that is 40 bits wider, three such sums fit the smallest key's 681";

pub(super) fn logit_packing(key: KeyKind) -> Packing<FullLogit> {
    Packing::exact(key, LOGIT_BITS).expect(FITS)
}

/// For one sum for each column: a gradient, or a decayed weight.
pub(super) fn column_packing<S: Ring128>(key: KeyKind) -> Packing<S> {
    Packing::exact(key, COLUMN_SUM_BITS).expect(FITS)
}

/// The chances add up over the rows, so what counts is the *mean* size of what is truncated. These
/// are two separate assumptions about a run that does not diverge. Its logits average below 2^6, as
/// each party's part has a root mean square of at most 30. Its predictions average below 2^4, or
/// its residuals would be many times any label.
const LOGIT_WHOLE_BITS: u32 = 6;
const CUBIC_WHOLE_BITS: u32 = 4;
/// The truncations of a run's rows may fail with probability 2^-30 at most.
const FAILURE_BITS: u32 = 30;

/// Refuses a run whose truncations are too likely to fail.
///
/// Each party truncates its own share. That goes wrong if the shares straddle the edge of the ring,
/// which for a shared integer `v` has probability `|v| / 2^128`. Each of the run's `rows` has two
/// truncations: of its logit, and of the cubic's value. Each decay truncates every weight too, and
/// that is not counted here; `docs/protocol.md` has its size.
pub(super) fn check_truncations(rows: u64, scale_bits: u32) -> Result<(), Error> {
    let power = |bits: u32| 2f64.powi(bits as i32);
    let largest_logit = power(scale_bits + LOGIT_WHOLE_BITS);
    let largest_value = power(CubicValue::FRACTION_BITS + CUBIC_WHOLE_BITS);
    let failure = rows as f64 * (largest_logit + largest_value) / power(u128::BITS);
    ensure(
        failure <= 1.0 / power(FAILURE_BITS),
        Cause::needs(
            "a run of this length, batch size and rate",
            Protocol::Resident.as_term(),
        ),
    )
}

#[cfg(test)]
mod tests {
    use caesar_crypto::scale::Weight;

    use super::*;
    use crate::optimiser::{MAX_SCALE_BITS, MIN_SCALE_BITS};

    #[test]
    fn the_limit_on_a_run_is_about_two_to_the_28_rows_at_a_usual_scale() {
        assert!(check_truncations(5 * 989_345, 54).is_ok());
        assert!(check_truncations((1 << 28) - (1 << 20), 54).is_ok());
        assert!(check_truncations(1 << 28, 54).is_err());
        assert!(check_truncations(1 << 17, 76).is_err());
    }

    /// All of these are powers of two, which floats multiply exactly.
    #[test]
    fn each_packing_is_for_the_largest_sum_that_shares_can_make() {
        let key = KeyKind::default();
        let share = i128::MIN.unsigned_abs() as f64;
        let logit = (1u64 << ROW_NORM_BITS) as f64 * share;
        let gradient = f64::from(MAX_BATCH_SIZE) * f64::from(1 << FEATURE_BITS) * share;
        let bits = |sum: f64| sum.log2().round() as u32;
        assert_eq!(Some(logit_packing(key)), Packing::exact(key, bits(logit)));
        assert_eq!(
            Some(column_packing::<Weight>(key)),
            Packing::exact(key, bits(gradient))
        );
    }

    #[test]
    fn the_limit_on_a_run_is_that_of_exact_integers_at_every_scale() {
        for scale_bits in MIN_SCALE_BITS..=MAX_SCALE_BITS {
            // Of a ring's 2^128 shares, so many fail for one row, and 2^98 may for the whole run.
            let failing = (64u128 << scale_bits) + (16 << 66);
            let most_rows = ((1 << 98) / failing) as u64;
            assert!(check_truncations(most_rows, scale_bits).is_ok());
            assert!(check_truncations(most_rows + 1, scale_bits).is_err());
        }
    }
}
