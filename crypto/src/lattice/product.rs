//! The steps of a product, and its two messages. [The parent module](super) has the protocol.

use std::marker::PhantomData;

use rand::{CryptoRng, RngExt};

use super::blocks::Positions;
use super::ciphertexts::Ciphertext;
use super::rounding::Rounding;
use super::sample::{Seed, UniformSpectra};
use super::{
    BlockShape, DenseMatrix, LatticeCiphertexts, LatticeKeys, LatticeMessage, Orientation,
    PrimeShares,
};
use crate::scale::{GradientSum, MatrixEntry, ProductLogit, ProductResidual, ProductWeight, Scale};
use crate::{Expected, Incoming, Invalid, MessageKind, Mismatch, Outgoing};

/// One of a matrix's two products, with what it takes and gives.
///
/// Two kinds of noise reach a result, and each is set by the bits that a message keeps.
///
/// - The input's noise has a deviation `ν` of `√(3.24² + 4^dropped / 12)`. Every cell of every
///   block in a sum multiplies some of it. So a result is off by `ν` times the root of the sum of
///   their squares.
/// - The reply's rounding is multiplied by the key, whose 2,048 coefficients have a mean square of
///   2/3. So a result is off by `2^dropped·√(2048·(2/3) / 12)`, which is `10.7·2^dropped`.
pub trait Direction: Copy + Send + Sync + 'static {
    /// The vector that is multiplied.
    type Input: Scale;
    /// The result.
    type Output: Scale;

    /// Which of the two it is.
    const ORIENTATION: Orientation;
    /// The bits that are sent of each coefficient of an encrypted input.
    const INPUT_BITS: u32;
    /// The bits that are sent of each coefficient of a reply.
    const REPLY_BITS: u32;
}

/// Features times weights, which gives logits with 39 fractional bits.
#[derive(Clone, Copy)]
pub enum Forward {}

impl Direction for Forward {
    type Input = ProductWeight;
    type Output = ProductLogit;

    const ORIENTATION: Orientation = Orientation::Forward;
    /// `ν` is 148. With 256 whitened columns in blocks of 128 rows, a logit is off by
    /// `148·√(256·128) / 2^27`, which is 0.0002.
    const INPUT_BITS: u32 = 41;
    /// A logit is off by `10.7·2^24 / 2^39`, which is 0.0003: a third of the sigmoid's unit.
    const REPLY_BITS: u32 = 26;
}

/// Transposed features times residuals, which gives each column's sum for the gradient.
#[derive(Clone, Copy)]
pub enum Backward {}

impl Direction for Backward {
    type Input = ProductResidual;
    type Output = GradientSum;

    const ORIENTATION: Orientation = Orientation::Backward;
    /// `ν` is 5.6. With 4,096 whitened rows in blocks of 16 columns, a sum is off by
    /// `5.6·√(4096·16)·2^12`, which is 2^22.5.
    const INPUT_BITS: u32 = 46;
    /// A sum is off by 2^19.4. That is the part of the noise which depends on the key, and it stays
    /// below the other part in all but the smallest tables.
    const REPLY_BITS: u32 = 34;
}

/// A transposed matrix times the columns of a shared one, whose entries are listed row by row.
#[derive(Clone, Copy)]
pub enum Unrounded {}

impl Direction for Unrounded {
    type Input = MatrixEntry;
    type Output = MatrixEntry;

    const ORIENTATION: Orientation = Orientation::Backward;
    /// `ν` is 3.24.
    const INPUT_BITS: u32 = Rounding::EXACT.bits;
    /// All that then depends on the key is the noise of the reply's encryption of zero, whose
    /// deviation is `3.24·√(2·2048·(2/3))`, or 170.
    const REPLY_BITS: u32 = Rounding::EXACT.bits;
}

/// One product, for a matrix that is cut into blocks of one shape.
///
/// A large matrix may be cut into tiles along the edges of its blocks. Each piece of the input is
/// then encrypted once, and the tiles' sums are added up before the reply.
#[derive(Clone, Copy)]
pub struct Product<D> {
    shape: BlockShape,
    reply: Rounding,
    direction: PhantomData<D>,
}

impl<D: Direction> Product<D> {
    const INPUT: Rounding = Rounding {
        bits: D::INPUT_BITS,
    };

    /// Both parties must use the same `shape`.
    pub fn new(shape: BlockShape) -> Self {
        let is_backward = D::ORIENTATION == Orientation::Backward;
        assert!(
            is_backward || shape.vectors() == 1,
            "these vectors would mix"
        );
        Self {
            shape,
            reply: Rounding {
                bits: D::REPLY_BITS,
            },
            direction: PhantomData,
        }
    }

    /// The same product with so many more `bits` in its replies, each of which halves their noise.
    /// That is for inputs that have few fractional bits. Both parties must add the same.
    pub fn with_finer_replies(mut self, bits: u32) -> Self {
        self.reply.bits = (self.reply.bits + bits).min(Rounding::EXACT.bits);
        self
    }

    fn inputs(self) -> Positions {
        match D::ORIENTATION {
            Orientation::Forward => self.shape.columns(),
            Orientation::Backward => self.shape.rows(),
        }
    }

    fn outputs(self) -> Positions {
        match D::ORIENTATION {
            Orientation::Forward => self.shape.rows(),
            Orientation::Backward => self.shape.columns(),
        }
    }

    /// How many entries each vector has among these `shares`.
    fn entries(self, shares: &PrimeShares<D::Input>) -> usize {
        shares.len() / self.shape.vectors()
    }

    /// The key holder's message for so many `entries` in each vector: one seed for every `a`, and then each `b`.
    pub fn expected_input(self, entries: usize) -> Expected {
        Expected {
            kind: MessageKind::LatticeInput,
            size: size_of::<Seed>() + self.inputs().pieces(entries) * Self::INPUT.size(),
        }
    }

    /// The owner's reply for so many `results` of each vector: each `a`.
    pub fn expected_reply(self, results: usize) -> Expected {
        Expected {
            kind: MessageKind::LatticeReply,
            size: self.outputs().pieces(results) * self.reply.size(),
        }
    }

    /// The key holder encrypts its `shares` of the vector.
    pub fn encrypt(
        self,
        keys: &LatticeKeys,
        shares: &PrimeShares<D::Input>,
        rng: &mut impl CryptoRng,
    ) -> Outgoing<LatticeMessage> {
        let seed: Seed = rng.random();
        let mut uniform = UniformSpectra::new(seed);
        let mut bytes = Vec::with_capacity(self.expected_input(self.entries(shares)).size);
        bytes.extend(seed);
        for piece in shares.residues().chunks(self.inputs().piece_length()) {
            let message = self.inputs().write_reversed(piece);
            let a = uniform.draw();
            let b = keys.secret.encrypt(keys.transform, &a, message, rng);
            Self::INPUT.write(&b, &mut bytes);
        }
        Outgoing::new(bytes)
    }

    /// The owner adds its own `shares` to the key holder's, which gives the vector, encrypted.
    pub fn accept(
        self,
        keys: &LatticeKeys,
        message: &Incoming<LatticeMessage>,
        shares: &PrimeShares<D::Input>,
    ) -> Result<LatticeCiphertexts, Invalid> {
        let bytes = message.checked(self.expected_input(self.entries(shares)))?;
        let (&seed, halves) = bytes.split_first_chunk().expect("the length is checked");
        let mut uniform = UniformSpectra::new(seed);
        let pieces = shares.residues().chunks(self.inputs().piece_length());
        let mut ciphertexts = Vec::with_capacity(pieces.len());
        for (piece, half) in pieces.zip(halves.chunks(Self::INPUT.size())) {
            let mut b = Self::INPUT.read(half);
            b.add_assign(&self.inputs().write_reversed(piece));
            ciphertexts.push(Ciphertext {
                a: uniform.draw(),
                b: keys.transform.forward(b),
            });
        }
        Ok(LatticeCiphertexts(ciphertexts))
    }

    /// The owner multiplies its `matrix`, or one tile of it, by the encrypted `vector`. The time
    /// that this takes follows from the matrix's size alone.
    pub fn multiply(
        self,
        keys: &LatticeKeys,
        matrix: &DenseMatrix,
        vector: &LatticeCiphertexts,
    ) -> Result<LatticeCiphertexts, Mismatch> {
        let (entries, results) = match D::ORIENTATION {
            Orientation::Forward => (matrix.columns(), matrix.rows()),
            Orientation::Backward => (matrix.rows(), matrix.columns()),
        };
        Mismatch::check_lengths(self.inputs().pieces(entries), vector.0.len())?;

        let mut sums = Vec::new();
        for first_result in (0..results).step_by(self.outputs().count) {
            let mut sum = Ciphertext::zero();
            for (first_entry, piece) in (0..).step_by(self.inputs().count).zip(&vector.0) {
                let block = match D::ORIENTATION {
                    Orientation::Forward => matrix.block(self.shape, first_result, first_entry),
                    Orientation::Backward => matrix.block(self.shape, first_entry, first_result),
                };
                sum.add_multiple(keys.transform, &keys.transform.forward(block), piece);
            }
            sums.push(sum);
        }
        Ok(LatticeCiphertexts(sums))
    }

    /// The owner re-randomises the `sums`, which hold so many `results`. It gets its shares of
    /// those, and the reply from which the key holder gets its own.
    pub fn reply(
        self,
        keys: &LatticeKeys,
        sums: LatticeCiphertexts,
        results: usize,
        rng: &mut impl CryptoRng,
    ) -> Result<(PrimeShares<D::Output>, Outgoing<LatticeMessage>), Mismatch> {
        Mismatch::check_lengths(self.outputs().pieces(results), sums.0.len())?;
        let mut bytes = Vec::with_capacity(self.expected_reply(results).size);
        let mut shares = Vec::new();
        for sum in sums.0 {
            let [a, b] = keys.rerandomise(sum, rng);
            self.reply.write(&a, &mut bytes);
            shares.extend(self.outputs().read(&b));
        }
        shares.truncate(results * self.shape.vectors());
        Ok((PrimeShares::of_residues(shares), Outgoing::new(bytes)))
    }

    /// The key holder gets its shares of so many `results` from the owner's reply.
    pub fn finish(
        self,
        keys: &LatticeKeys,
        reply: &Incoming<LatticeMessage>,
        results: usize,
    ) -> Result<PrimeShares<D::Output>, Invalid> {
        let bytes = reply.checked(self.expected_reply(results))?;
        let mut shares = Vec::new();
        for half in bytes.chunks(self.reply.size()) {
            let a = keys.transform.forward(self.reply.read(half));
            shares.extend(self.outputs().read(&keys.secret.times(keys.transform, &a)));
        }
        shares.truncate(results * self.shape.vectors());
        Ok(PrimeShares::of_residues(shares))
    }
}
