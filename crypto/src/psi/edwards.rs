//! Addition and scalar multiplication on edwards25519, for eight points and one scalar, in constant
//! time.
//!
//! The formulas and their letters are those of RFC 8032, section 5.1.4. They are complete: they
//! hold for any two points, so there is no special case to branch on.

use super::digits::{DIGIT_BITS, Digits, MAGNITUDES, SignedDigit};
use super::field::{Constant, Element, ONE, ZERO};

/// The parameter of the curve `-x² + y² = 1 + d·x²·y²`.
pub(super) const D: Constant = Constant::decimal(
    "37095705934669439343138083508754565189542113879843219016388785533085940283555",
);

/// A point in each lane, in extended coordinates: it is `(x/z, y/z)`, and `t/z` is the product of
/// those two.
#[derive(Clone, Copy)]
pub(super) struct Points {
    pub(super) x: Element,
    pub(super) y: Element,
    pub(super) z: Element,
    pub(super) t: Element,
}

/// The factors that an addition takes from its second point, worked out once for a point that is
/// added many times.
#[derive(Clone, Copy)]
struct Addend {
    y_minus_x: Element,
    y_plus_x: Element,
    two_d_t: Element,
    two_z: Element,
}

/// The point `(e/g, h/f)`: a sum or a double before its last four products. A doubling needs only
/// three of them.
#[derive(Clone, Copy)]
struct Fractions {
    e: Element,
    f: Element,
    g: Element,
    h: Element,
}

/// Points times 1, 3, … 15.
struct OddMultiples([Addend; MAGNITUDES]);

impl Points {
    /// The sum in each lane.
    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    pub(super) fn plus(self, other: Self) -> Self {
        self.add(&other.addend()).points()
    }

    /// Each point times the scalar, by Horner's rule.
    ///
    /// The digits give the scalar only modulo the order of the Ristretto group. So the result
    /// represents the right element of that group, but may be any of the points that do.
    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    pub(super) fn multiply(self, scalar: &Digits) -> Self {
        let multiples = OddMultiples::new(self);
        let [higher @ .., lowest] = &scalar.0;
        let mut product = Self::neutral();
        for digit in higher {
            let mut sum = product.add(&multiples.select(digit));
            for _ in 0..DIGIT_BITS {
                sum = sum.double();
            }
            product = sum.points();
        }
        product.add(&multiples.select(lowest)).points()
    }

    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    fn neutral() -> Self {
        let zero = Element::constant(ZERO);
        let one = Element::constant(ONE);
        Self {
            x: zero,
            y: one,
            z: one,
            t: zero,
        }
    }

    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    fn addend(self) -> Addend {
        Addend {
            y_minus_x: self.y - self.x,
            y_plus_x: self.y + self.x,
            two_d_t: (self.t + self.t) * Element::constant(D),
            two_z: self.z + self.z,
        }
    }

    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    fn add(self, other: &Addend) -> Fractions {
        let a = (self.y - self.x).loose_product(other.y_minus_x);
        let b = (self.y + self.x).loose_product(other.y_plus_x);
        let c = self.t.loose_product(other.two_d_t);
        let d = self.z.loose_product(other.two_z);
        Fractions {
            e: (b - a).carry(),
            f: (d - c).carry(),
            g: (d + c).carry(),
            h: (b + a).carry(),
        }
    }
}

impl Fractions {
    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    fn points(self) -> Points {
        let Self { e, f, g, h } = self;
        Points {
            x: e * f,
            y: g * h,
            z: f * g,
            t: e * h,
        }
    }

    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    #[inline]
    fn double(self) -> Self {
        let x = self.e * self.f;
        let y = self.g * self.h;
        let z = self.f * self.g;

        let a = x.loose_square();
        let b = y.loose_square();
        let half_c = z.loose_square();
        let h = a + b;
        let e = h - (x + y).loose_square();
        let g = a - b;
        let f = half_c + half_c + g;
        Self {
            e: e.carry(),
            f: f.carry(),
            g: g.carry(),
            h: h.carry(),
        }
    }
}

impl OddMultiples {
    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    fn new(points: Points) -> Self {
        let once = points.addend();
        let twice = points.add(&once).points().addend();
        let mut multiples = [once; MAGNITUDES];
        let mut multiple = points;
        for entry in &mut multiples[1..] {
            multiple = multiple.add(&twice).points();
            *entry = multiple.addend();
        }
        Self(multiples)
    }

    /// The points times `digit`. Every entry is read, whatever the digit.
    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    #[inline]
    fn select(&self, digit: &SignedDigit) -> Addend {
        let mut y_minus_x = Element::constant(ZERO);
        let mut y_plus_x = Element::constant(ZERO);
        let mut two_d_t = Element::constant(ZERO);
        let mut two_z = Element::constant(ZERO);
        for (entry, &is_wanted) in self.0.iter().zip(&digit.has_magnitude) {
            y_minus_x.take_if(is_wanted, &entry.y_minus_x);
            y_plus_x.take_if(is_wanted, &entry.y_plus_x);
            two_d_t.take_if(is_wanted, &entry.two_d_t);
            two_z.take_if(is_wanted, &entry.two_z);
        }
        // The negative of `(x, y)` is `(-x, y)`, so `t` changes sign too.
        Addend {
            y_minus_x: y_minus_x.or_in(digit.negative, y_plus_x),
            y_plus_x: y_plus_x.or_in(digit.negative, y_minus_x),
            two_d_t: two_d_t.or_in(digit.negative, -two_d_t),
            two_z,
        }
    }
}
