//! The eight-lane field against `num-bigint`, with different numbers side by side.

use std::array::from_fn;

use num_bigint::BigUint;
use rand::RngExt;

use super::*;
use crate::testing::rng;

/// No limb of an [`Element`] is above this.
const TOP: i64 = LIMB_MASK + (1 << 18);

fn p() -> BigUint {
    (BigUint::from(1u8) << 255u8) - 19u8
}

/// An element, and the integer in each of its lanes.
struct KnownElement {
    element: Element,
    numbers: [BigUint; LANES],
}

impl KnownElement {
    fn new(lanes: [[i64; 5]; LANES]) -> Self {
        let limb = |at: usize| {
            let [l0, l1, l2, l3, l4, l5, l6, l7] = lanes.map(|limbs| limbs[at]);
            _mm512_setr_epi64(l0, l1, l2, l3, l4, l5, l6, l7)
        };
        let number = |limbs: [i64; 5]| {
            limbs
                .iter()
                .rev()
                .fold(BigUint::ZERO, |sum, &limb| (sum << 51) + limb as u64)
        };
        Self {
            element: Element(from_fn(limb)),
            numbers: lanes.map(number),
        }
    }

    fn lanes_where(&self, holds: impl Fn(BigUint) -> bool) -> LaneBits {
        (0..LANES)
            .map(|lane| LaneBits::from(holds(&self.numbers[lane] % p())) << lane)
            .sum()
    }
}

/// Every extreme in every lane, and then random limbs.
fn samples() -> [KnownElement; 2 * LANES] {
    let below_2_255 = |distance: i64| {
        [
            LIMB_MASK + 1 - distance,
            LIMB_MASK,
            LIMB_MASK,
            LIMB_MASK,
            LIMB_MASK,
        ]
    };
    let extremes: [_; LANES] = [
        [0; 5],
        [1, 0, 0, 0, 0],
        below_2_255(20),
        below_2_255(19),
        below_2_255(18),
        below_2_255(1),
        [TOP; 5],
        [TOP, 0, TOP, 0, TOP],
    ];
    let mut rng = rng(1);
    from_fn(|turn| match turn {
        ..LANES => KnownElement::new(from_fn(|lane| extremes[(lane + turn) % LANES])),
        _ => KnownElement::new(from_fn(|_| from_fn(|_| rng.random_range(0..=TOP)))),
    })
}

/// Checks each lane's least residue, and that the limbs are fit to be multiplied again.
#[track_caller]
fn assert_residues(element: Element, expected: impl Fn(usize) -> BigUint) {
    assert_eq!(
        element.write().map(|bytes| BigUint::from_bytes_le(&bytes)),
        from_fn(|lane| expected(lane) % p())
    );
    // SAFETY: the two types have the same size, and any bits are valid in both.
    let limbs: [[i64; LANES]; 5] = unsafe { std::mem::transmute(element.0) };
    assert!(
        limbs
            .as_flattened()
            .iter()
            .all(|limb| (0..=TOP).contains(limb))
    );
}

#[test]
fn operations_on_one_element_match_the_reference() {
    let p = p();
    for sample in samples() {
        let x = sample.element;
        let a = sample.numbers.each_ref().map(|number| number % &p);
        assert_residues(x, |lane| a[lane].clone());
        assert_residues(-x, |lane| &p - &a[lane]);
        assert_residues(x.abs(), |lane| {
            if a[lane].bit(0) {
                &p - &a[lane]
            } else {
                a[lane].clone()
            }
        });
        assert_residues(x.square(), |lane| a[lane].pow(2));
        assert_residues(x.root_power(), |lane| {
            a[lane].modpow(&((&p - 5u8) >> 3), &p)
        });
        assert_eq!(
            x.is_zero(),
            sample.lanes_where(|residue| residue == BigUint::ZERO)
        );
        assert_eq!(
            x.is_negative(),
            sample.lanes_where(|residue| residue.bit(0))
        );
    }
}

#[test]
fn operations_on_two_elements_match_the_reference() {
    let p = p();
    for KnownElement {
        element: x,
        numbers: a,
    } in samples()
    {
        for KnownElement {
            element: y,
            numbers: b,
        } in samples()
        {
            assert_residues(x + y, |lane| &a[lane] + &b[lane]);
            assert_residues(x - y, |lane| &a[lane] + 2u8 * &p - &b[lane]);
            assert_residues(x * y, |lane| &a[lane] * &b[lane]);
            assert_residues(x.or_in(0b0000_0111, y), |lane| {
                if lane < 3 { &b[lane] } else { &a[lane] }.clone()
            });

            // More is left uncarried here than in any point formula.
            let squares =
                x.loose_square() + x.loose_square() - (y.loose_square() + y.loose_square());
            assert_residues(squares.carry(), |lane| {
                2u8 * (a[lane].pow(2) + 4u8 * p.pow(2) - b[lane].pow(2))
            });
        }
    }
}

#[test]
fn reading_drops_the_top_bit() {
    let mut numbers: Bytes = rng(2).random();
    numbers[0] = [0xff; 32];
    let low_bits = (BigUint::from(1u8) << 255u8) - 1u8;
    assert_residues(Element::read(&numbers), |lane| {
        BigUint::from_bytes_le(&numbers[lane]) & &low_bits
    });
}

#[test]
fn decimal_constants_keep_their_value() {
    for number in [
        BigUint::ZERO,
        BigUint::from(1u64 << 51),
        BigUint::from(3u8).pow(160),
        p() - 1u8,
    ] {
        assert_residues(
            Element::constant(Constant::decimal(&number.to_string())),
            |_| number.clone(),
        );
    }
}
