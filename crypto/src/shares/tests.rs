//! Lists that do not belong together are refused.

use super::*;
use crate::Mismatch;
use crate::scale::{Probability, ReleasedWeight, Weight};

#[test]
fn lists_of_different_lengths_are_refused() {
    let mut three = RingShares::<Weight>::new([1, 2, 3]);
    let two = RingShares::<Weight>::new([1, 2]);
    let unequal = Some(Mismatch::Lengths { left: 3, right: 2 });
    assert_eq!(three.add(&two).err(), unequal);
    assert_eq!(three.reconstruct(&two.to_le_bytes()).err(), unequal);
    assert_eq!(three.place(0..3, &two).err(), unequal);

    let predictions = IntegerShares::<Probability>::new(vec![1, 2, 3], 62);
    assert_eq!(predictions.subtract_from(&[true, false]).err(), unequal);
}

#[test]
fn a_position_past_the_end_is_refused() {
    let mut shares = RingShares::<Weight>::zeros(2);
    let outside = Mismatch::Position {
        position: 2,
        length: 2,
    };
    assert_eq!(shares.place(1..3, &RingShares::zeros(2)), Err(outside));
}

#[test]
fn rings_that_are_chosen_at_run_time_are_compared_then() {
    let mut narrow = RingShares::<ReleasedWeight>::in_ring([1], 60);
    let wide = RingShares::<ReleasedWeight>::in_ring([1], 66);
    let unequal = Some(Mismatch::Rings {
        left: 60,
        right: 66,
    });
    assert_eq!(narrow.add(&wide).err(), unequal);
    assert_eq!(narrow.append(&wide).err(), unequal);
    assert_eq!(narrow.place(0..1, &wide).err(), unequal);
}
