//! Marker types that say what a list of shares stands for: which quantity, with how many fractional
//! bits, and in which ring.
//!
//! A share of a fixed-point number is only an integer, so nothing in its value shows its scale.
//! [`RingShares`](crate::RingShares), [`IntegerShares`](crate::IntegerShares) and
//! [`Packing`](crate::Packing) therefore take one of these markers as a parameter.
//!
//! | Marker | Fractional bits | Shared | Protocol |
//! |---|---|---|---|
//! | [`Logit`] | 10 | modulo 2^21 | `resident`, `lattice` |
//! | [`Score`] | 32 | modulo 2^64 | `resident` |
//! | [`ReleasedWeight`] | the weights' | in a ring chosen at run time | `resident` |
//! | [`RefreshedWeight`] | the weights', without growth | modulo 2^120 | `resident` |
//! | [`Probability`] | 16 | over the integers | all |
//! | [`RawResidual`] | 16 | over the integers | all |
//! | [`ScaledResidual`] | 16 | over the integers, or modulo 2^128 | `resident`, `paper` |
//! | [`Weight`] | the weights' | modulo 2^128 | `paper` |
//! | [`DecayedWeight`] | the weights', plus a factor's | modulo 2^128 | `paper` |
//! | [`FullLogit`] | the run's | modulo 2^128 | `paper` |
//! | [`CubicLogit`] | 14 | modulo 2^128 | `paper` |
//! | [`CubicValue`] | 66 | modulo 2^128 | `paper` |
//! | [`WhitenedWeight`] | 32 | modulo 2^128 | `lattice` |
//! | [`ProductWeight`] | 27 | modulo `q` | `lattice` |
//! | [`ProductLogit`] | 39 | modulo `q` | `lattice` |
//! | [`ProductResidual`] | the run's | modulo `q` | `lattice` |
//! | [`GradientSum`] | the residuals', plus 12 | modulo `q`, and then 2^128 | `lattice` |
//! | [`MatrixEntry`] | the product's | modulo `q`, and then 2^128 | `lattice`, for standard errors |
//!
//! The weights' scale depends on the batch size and the rate, so it is known only at run time. All
//! shares with such a marker have the same scale at any one step of a run.
//!
//! Shares of different quantities cannot be added:
//!
//! ```
//! # use caesar_crypto::{scale::*, RingShares};
//! fn add(left: RingShares<Weight>, right: RingShares<Weight>) { left.add(&right).unwrap(); }
//! ```
//!
//! ```compile_fail,E0308
//! # use caesar_crypto::{scale::*, RingShares};
//! fn add(left: RingShares<Weight>, right: RingShares<FullLogit>) { left.add(&right).unwrap(); }
//! ```
//!
//! Nor can shares over the integers be added to shares in a ring:
//!
//! ```
//! # use caesar_crypto::{scale::*, IntegerShares, RingShares};
//! fn add(left: RingShares<Logit>, right: RingShares<Logit>) { left.add(&right).unwrap(); }
//! ```
//!
//! ```compile_fail,E0308
//! # use caesar_crypto::{scale::*, IntegerShares, RingShares};
//! fn add(left: RingShares<Logit>, right: IntegerShares<Probability>) { left.add(&right).unwrap(); }
//! ```
//!
//! Truncation leads only where [`TruncatesTo`] says:
//!
//! ```
//! # use caesar_crypto::{scale::*, Party, RingShares};
//! fn cut(z: RingShares<FullLogit>) -> RingShares<CubicLogit> { z.truncate(Party::A, 40) }
//! ```
//!
//! ```compile_fail,E0277
//! # use caesar_crypto::{scale::*, Party, RingShares};
//! fn cut(z: RingShares<CubicValue>) -> RingShares<CubicLogit> { z.truncate(Party::A, 40) }
//! ```
//!
//! # Adding a scale
//!
//! A protocol in another crate declares its own markers, and may connect them to those here. Rust's
//! orphan rule keeps it from connecting two of these markers to each other, or changing their
//! rings.
//!
//! ```
//! use caesar_crypto::scale::{FixedRing, Logit, Scale, TruncatesTo};
//!
//! /// A logit with 30 fractional bits, modulo 2^100.
//! #[derive(Clone, Copy, Debug, PartialEq, Eq)]
//! enum FineLogit {}
//!
//! impl Scale for FineLogit {}
//! impl FixedRing for FineLogit {
//!     const RING_BITS: u32 = 100;
//! }
//! impl TruncatesTo<Logit> for FineLogit {}
//! ```

use std::fmt::Debug;

/// A quantity at a fixed-point scale.
pub trait Scale: Copy + Debug + Eq + Send + Sync + 'static {}

/// A quantity whose ring is the same in every run.
pub trait FixedRing: Scale {
    /// Shares are taken modulo `2^RING_BITS`. It is from 1 to 128.
    const RING_BITS: u32;
}

/// A quantity that is shared modulo 2^128, the ring in which weights are trained as shares.
pub trait Ring128: Scale {}

impl<S: Ring128> FixedRing for S {
    const RING_BITS: u32 = u128::BITS;
}

/// Says that dropping fractional bits from shares of `Self` gives shares of `T`.
pub trait TruncatesTo<T: Scale>: Scale {}

macro_rules! scales {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name {}

        impl Scale for $name {}
    )*};
}

scales! {
    /// A logit on its way into the [sigmoid](crate::sigmoid): 10 fractional bits, modulo 2^21.
    Logit;
    /// A logit that B is to learn: 32 fractional bits, modulo 2^64.
    Score;
    /// An encrypted weight that its owner is to learn. It keeps all of its fractional bits, so its
    /// ring is chosen at run time, and is checked whenever two lists of shares meet.
    ReleasedWeight;
    /// An encrypted weight that is about to be encrypted again, without the fractional bits that
    /// decays have added to it. Modulo 2^120.
    RefreshedWeight;
    /// The probability that a row's label is 1: 16 fractional bits, over the integers.
    Probability;
    /// A row's label less its prediction, perhaps times the weight of its class: 16 fractional
    /// bits, over the integers.
    RawResidual;
    /// A residual times the step's rate: 16 fractional bits, over the integers or modulo 2^128.
    ScaledResidual;
    /// A weight, or a gradient that is to be added to one. Modulo 2^128.
    Weight;
    /// A weight times the fixed-point factor by which it decays. Modulo 2^128.
    DecayedWeight;
    /// A logit with all the fractional bits of features times weights. Modulo 2^128.
    FullLogit;
    /// A logit on its way into the [cubic](crate::cubic): 14 fractional bits, modulo 2^128.
    CubicLogit;
    /// The value of the cubic: 66 fractional bits, modulo 2^128.
    CubicValue;
    /// The weight of a whitened column, or a change of one: 32 fractional bits, modulo 2^128.
    WhitenedWeight;
    /// A weight on its way into a [lattice](crate::lattice) product: 27 fractional bits, modulo
    /// `q`.
    ProductWeight;
    /// A logit as a lattice product gives it: 39 fractional bits, modulo `q`.
    ProductLogit;
    /// What the transposed features are multiplied by in a lattice product, modulo `q`. The run's
    /// size sets its fractional bits.
    ProductResidual;
    /// A column's cells times the rows' residuals, summed. A lattice product gives it modulo `q`,
    /// and [lifting](crate::lattice::lifting) modulo 2^128.
    GradientSum;
    /// An entry of a matrix that goes into or comes out of a product of two matrices. Whoever
    /// multiplies sets its fractional bits. Modulo `q`, or lifted to 2^128.
    MatrixEntry;
}

impl Logit {
    /// Bits after the point.
    pub const FRACTION_BITS: u32 = 10;
}

impl FixedRing for Logit {
    /// Eleven bits before the point hold logits within ±1,024.
    const RING_BITS: u32 = Self::FRACTION_BITS + 11;
}

impl Score {
    /// Bits after the point.
    pub const FRACTION_BITS: u32 = 32;
}

impl FixedRing for Score {
    /// There are as many bits before the point as after it.
    const RING_BITS: u32 = 2 * Self::FRACTION_BITS;
}

impl FixedRing for RefreshedWeight {
    /// The shares are read as integers, which fails with probability `|weight| / 2^120`. Their
    /// bound of 2^119 leaves [`IntegerShares::lowered`](crate::IntegerShares::lowered) the room it
    /// needs.
    const RING_BITS: u32 = 120;
}

impl Probability {
    /// Bits after the point.
    pub const FRACTION_BITS: u32 = 16;
}

impl WhitenedWeight {
    /// Bits after the point.
    pub const FRACTION_BITS: u32 = 32;
}

impl CubicLogit {
    /// Bits after the point.
    pub const FRACTION_BITS: u32 = 14;
}

impl CubicValue {
    /// Bits after the point: those of `z³`, and 24 for its coefficient.
    pub const FRACTION_BITS: u32 = 3 * CubicLogit::FRACTION_BITS + 24;
}

impl Ring128 for ScaledResidual {}
impl Ring128 for Weight {}
impl Ring128 for DecayedWeight {}
impl Ring128 for FullLogit {}
impl Ring128 for CubicLogit {}
impl Ring128 for CubicValue {}
impl Ring128 for WhitenedWeight {}
impl Ring128 for GradientSum {}
impl Ring128 for MatrixEntry {}

impl TruncatesTo<Weight> for DecayedWeight {}
impl TruncatesTo<CubicLogit> for FullLogit {}
impl TruncatesTo<Probability> for CubicValue {}
impl TruncatesTo<WhitenedWeight> for WhitenedWeight {}
impl TruncatesTo<WhitenedWeight> for GradientSum {}
impl TruncatesTo<ProductWeight> for WhitenedWeight {}
impl TruncatesTo<ProductResidual> for WhitenedWeight {}
impl TruncatesTo<ProductResidual> for RawResidual {}
impl TruncatesTo<MatrixEntry> for RawResidual {}
impl TruncatesTo<MatrixEntry> for MatrixEntry {}
