//! The eight-lane group against the test vectors of RFC 9496.

use std::array::from_fn;

use curve25519_dalek::Scalar;

use super::*;
use crate::psi::digits::Digits;

/// The `count` vectors of one section of the appendix, each as its fields.
fn vectors(section: &str, count: usize) -> Vec<Vec<Vec<u8>>> {
    let lines = include_str!("rfc9496.txt")
        .lines()
        .filter_map(|line| line.strip_prefix(section));
    let vectors: Vec<_> = lines
        .map(|line| line.split(',').map(from_hex).collect())
        .collect();
    assert_eq!(vectors.len(), count);
    vectors
}

fn from_hex(text: &str) -> Vec<u8> {
    let digits = text.replace(' ', "");
    (0..digits.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap())
        .collect()
}

fn array<const N: usize>(field: &[u8]) -> [u8; N] {
    field.try_into().unwrap()
}

fn multiples_of_the_generator() -> Vec<[u8; 32]> {
    vectors("A.1", 16)
        .iter()
        .map(|fields| array(&fields[0]))
        .collect()
}

#[test]
fn sums_are_the_multiples_of_the_generator() {
    let multiples = multiples_of_the_generator();
    let generator = decode(&[multiples[1]; LANES]).unwrap();
    let mut points = decode(&from_fn(|lane| multiples[1 + lane])).unwrap();
    for expected in multiples[1..].windows(LANES) {
        assert_eq!(encode(points), expected);
        points = points.plus(generator);
    }
}

#[test]
fn products_are_the_multiples_of_the_generator() {
    let multiples = multiples_of_the_generator();
    let generator = decode(&[multiples[1]; LANES]).unwrap();
    for (factor, expected) in (0u8..).zip(multiples) {
        let product = generator.multiply(&Digits::new(&Scalar::from(factor)));
        assert_eq!(encode(product), [expected; LANES], "{factor}");
    }
}

#[test]
fn an_invalid_encoding_or_the_identity_is_refused_in_any_lane() {
    let multiples = multiples_of_the_generator();
    let valid: Bytes = from_fn(|lane| multiples[1 + lane]);
    assert!(decode(&valid).is_some());

    let mut refused: Vec<[u8; 32]> = vectors("A.2", 29)
        .iter()
        .map(|fields| array(&fields[0]))
        .collect();
    refused.push(multiples[0]);
    for encoding in refused {
        for lane in 0..LANES {
            let mut encodings = valid;
            encodings[lane] = encoding;
            assert!(
                decode(&encodings).is_none(),
                "{encoding:02x?} in lane {lane}"
            );
        }
    }
}

#[test]
fn uniform_bytes_give_the_listed_elements() {
    for eight in vectors("A.3", 11).windows(LANES) {
        let strings = from_fn(|lane| array(&eight[lane][0]));
        let expected: Bytes = from_fn(|lane| array(&eight[lane][1]));
        assert_eq!(encode(from_uniform(&strings)), expected);
    }
}

#[test]
fn ratios_have_the_listed_roots() {
    let vectors = vectors("A.4", 6);
    let in_lane = |lane: usize| &vectors[lane % vectors.len()];
    let column = |field: usize| -> Bytes { from_fn(|lane| array(&in_lane(lane)[field])) };
    let (was_square, r) = sqrt_ratio_m1(Element::read(&column(0)), Element::read(&column(1)));
    assert_eq!(
        was_square,
        (0..LANES).map(|lane| in_lane(lane)[2][0] << lane).sum()
    );
    assert_eq!(r.write(), column(3));
}
