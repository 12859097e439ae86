//! The ristretto255 group of RFC 9496, eight elements at a time and in constant time.
//!
//! An element of the group is held as any one of the curve points that represent it, so only its
//! encoding may be compared. Each function follows the section of the RFC that it cites, with the
//! RFC's names.

use super::edwards::{D, Points};
use super::field::{Bytes, Constant, Element, LANES, LaneBits, ONE};

// The constants of section 4.1.
const SQRT_M1: Constant = Constant::decimal(
    "19681161376707505956807079304988542015446066515923890162744021073123829784752",
);
const SQRT_AD_MINUS_ONE: Constant = Constant::decimal(
    "25063068953384623474111414158702152701244531502492656460079210482610430750235",
);
const INVSQRT_A_MINUS_D: Constant = Constant::decimal(
    "54469307008909316920995813868745141605393597292927456921205312896311721017578",
);
const ONE_MINUS_D_SQ: Constant = Constant::decimal(
    "1159843021668779879193775521855586647937357759715417654439879720876111806838",
);
const D_MINUS_ONE_SQ: Constant = Constant::decimal(
    "40440834346308536858101042469323190826248399146238708352240133220865137265952",
);

/// Section 4.2. The lanes in which `u/v` is a square, and the non-negative root of that, or else of
/// `SQRT_M1·u/v`.
#[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
fn sqrt_ratio_m1(u: Element, v: Element) -> (LaneBits, Element) {
    let sqrt_m1 = Element::constant(SQRT_M1);
    let v3 = v.square() * v;
    let v7 = v3.square() * v;
    let r = (u * v3) * (u * v7).root_power();
    let check = v * r.square();

    let correct_sign_sqrt = (check - u).is_zero();
    let flipped_sign_sqrt = (check + u).is_zero();
    let flipped_sign_sqrt_i = (check + u * sqrt_m1).is_zero();

    let r = r.or_in(flipped_sign_sqrt | flipped_sign_sqrt_i, sqrt_m1 * r);
    let was_square = correct_sign_sqrt | flipped_sign_sqrt;
    (was_square, r.abs())
}

/// Section 4.3.1. `None` if any of the encodings is invalid, or is that of the identity. The RFC
/// accepts the identity, but a secret does not blind it.
#[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
pub(super) fn decode(encodings: &Bytes) -> Option<Points> {
    let one = Element::constant(ONE);
    let s = Element::read(encodings);
    let is_canonical = s.write() == *encodings;

    let ss = s.square();
    let u1 = one - ss;
    let u2 = one + ss;
    let u2_sqr = u2.square();
    let v = -(Element::constant(D) * u1.square()) - u2_sqr;
    let (was_square, invsqrt) = sqrt_ratio_m1(one, v * u2_sqr);

    let den_x = invsqrt * u2;
    let den_y = invsqrt * den_x * v;
    let x = ((s + s) * den_x).abs();
    let y = u1 * den_y;
    let t = x * y;

    let invalid = s.is_negative() | !was_square | t.is_negative() | y.is_zero();
    let identity = s.is_zero();
    if !is_canonical || (invalid | identity) != 0 {
        return None;
    }
    Some(Points { x, y, z: one, t })
}

/// Section 4.3.2. All the points that represent one element have the same encoding.
#[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
pub(super) fn encode(points: Points) -> Bytes {
    let Points {
        x: x0,
        y: y0,
        z: z0,
        t: t0,
    } = points;
    let u1 = (z0 + y0) * (z0 - y0);
    let u2 = x0 * y0;
    // This is a square for every point that represents an element.
    let (_, invsqrt) = sqrt_ratio_m1(Element::constant(ONE), u1 * u2.square());

    let den1 = invsqrt * u1;
    let den2 = invsqrt * u2;
    let z_inv = den1 * den2 * t0;

    // Four points represent each element. Rotating, and then negating, arrives at the same one from
    // any of them.
    let ix0 = x0 * Element::constant(SQRT_M1);
    let iy0 = y0 * Element::constant(SQRT_M1);
    let enchanted_denominator = den1 * Element::constant(INVSQRT_A_MINUS_D);
    let rotate = (t0 * z_inv).is_negative();
    let x = x0.or_in(rotate, iy0);
    let y = y0.or_in(rotate, ix0);
    let den_inv = den2.or_in(rotate, enchanted_denominator);
    let y = y.or_in((x * z_inv).is_negative(), -y);

    let s = (den_inv * (z0 - y)).abs();
    s.write()
}

/// Section 4.3.4. Derives elements from strings of 64 uniform bytes.
#[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
pub(super) fn from_uniform(strings: &[[u8; 64]; LANES]) -> Points {
    let half = |at: usize| strings.each_ref().map(|string| string.as_chunks().0[at]);
    let p1 = map(Element::read(&half(0)));
    let p2 = map(Element::read(&half(1)));
    p1.plus(p2)
}

/// The function `MAP` of section 4.3.4.
#[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
fn map(t: Element) -> Points {
    let one = Element::constant(ONE);
    let d = Element::constant(D);
    let r = Element::constant(SQRT_M1) * t.square();
    let u = (r + one) * Element::constant(ONE_MINUS_D_SQ);
    let v = (-one - r * d) * (r + d);

    let (was_square, s) = sqrt_ratio_m1(u, v);
    let s_prime = -(s * t).abs();
    let s = s_prime.or_in(was_square, s);
    let c = r.or_in(was_square, -one);
    let n = c * (r - one) * Element::constant(D_MINUS_ONE_SQ) - v;

    let ss = s.square();
    let w0 = (s + s) * v;
    let w1 = n * Element::constant(SQRT_AD_MINUS_ONE);
    let w2 = one - ss;
    let w3 = one + ss;
    Points {
        x: w0 * w3,
        y: w2 * w1,
        z: w1 * w3,
        t: w0 * w2,
    }
}

#[cfg(test)]
mod tests;
