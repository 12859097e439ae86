//! Multi-exponentiation: many products of the form `∏ factorᵢ^(2^shiftᵢ)`, scheduled to keep every lane busy.

use std::cmp::Reverse;
use std::ops::Range;

use super::kernel::LANES;
use super::limbs::Limb;
use super::residues::Residues;
use super::ring::Ring;

/// Longer chains are cut into pieces, so that one long chain does not run in a single lane.
const LONGEST: usize = 128;
/// With this many chains under way, either the squarings or the multiplications fill all lanes.
const UNDER_WAY: usize = 2 * LANES - 1;

#[derive(Clone, Copy)]
struct Link<'a> {
    factor: &'a [Limb],
    shift: u32,
}

/// A list of chains. Each is evaluated by Horner's rule, so its factors share their squarings.
#[derive(Default)]
pub(crate) struct Chains<'a> {
    links: Vec<Link<'a>>,
    ends: Vec<usize>,
}

/// A chain under way. Its partial product still has to be raised to `2^shift`.
struct Cursor {
    chain: usize,
    links: Range<usize>,
    shift: u32,
}

impl<'a> Chains<'a> {
    /// Multiplies the open chain by `factor^(2^shift)`.
    pub(crate) fn push(&mut self, factor: &'a [Limb], shift: u32) {
        self.links.push(Link { factor, shift });
    }

    /// Multiplies the open chain by `factor^exponent`.
    pub(crate) fn push_multiple(&mut self, factor: &'a [Limb], mut exponent: u32) {
        while exponent != 0 {
            self.push(factor, exponent.trailing_zeros());
            exponent &= exponent - 1;
        }
    }

    /// Ends the open chain, which may be empty, and opens another.
    pub(crate) fn close(&mut self) {
        let start = self.ends.last().copied().unwrap_or(0);
        self.links[start..].sort_unstable_by_key(|link| Reverse(link.shift));
        self.ends.push(self.links.len());
    }

    fn spans(&self) -> impl Iterator<Item = Range<usize>> {
        std::iter::once(&0).chain(&self.ends).zip(&self.ends).map(|(&start, &end)| start..end)
    }

    /// The product of each chain. The time depends on the chains' lengths and shifts.
    pub(crate) fn evaluate_vartime(&self, ring: &Ring) -> Residues {
        if self.spans().all(|span| span.len() <= LONGEST) {
            return self.run(ring);
        }
        let cut = |span: Range<usize>| self.links[span].chunks(LONGEST);
        let lowest_shift = |piece: &[Link]| piece[piece.len() - 1].shift;
        let mut pieces = Chains::default();
        for piece in self.spans().flat_map(cut) {
            piece.iter().for_each(|link| pieces.push(link.factor, link.shift - lowest_shift(piece)));
            pieces.close();
        }
        let products = pieces.run(ring);
        let (mut products, mut wholes) = (products.iter(), Chains::default());
        for span in self.spans() {
            cut(span).zip(&mut products).for_each(|(piece, product)| wholes.push(product, lowest_shift(piece)));
            wholes.close();
        }
        wholes.evaluate_vartime(ring)
    }

    fn run(&self, ring: &Ring) -> Residues {
        let mut results = Residues::with_capacity(ring.width(), self.ends.len());
        let (mut multiplier, mut waiting) = (ring.multiplier(), self.spans().enumerate());
        let mut cursors: Vec<Cursor> = Vec::with_capacity(UNDER_WAY);
        loop {
            while cursors.len() < UNDER_WAY {
                let Some((chain, mut links)) = waiting.next() else { break };
                let first = links.next().map_or(Link { factor: ring.one(), shift: 0 }, |at| self.links[at]);
                results.push(first.factor);
                cursors.extend(Some(Cursor { chain, links, shift: first.shift }).filter(Cursor::is_unfinished));
            }
            if cursors.is_empty() {
                return results;
            }

            let squarings = cursors.iter().filter(|cursor| self.next_factor(cursor).is_none()).count();
            cursors.sort_by_key(|cursor| self.next_factor(cursor).is_none() != (squarings >= LANES));
            let lanes = cursors.len().min(LANES);
            let mut pairs = [(ring.one(), ring.one()); LANES];
            for (pair, cursor) in pairs.iter_mut().zip(&mut cursors) {
                let (partial, factor) = (&results[cursor.chain], self.next_factor(cursor));
                *pair = (partial, factor.unwrap_or(partial));
                match factor {
                    Some(_) => {
                        cursor.links.start += 1;
                        self.links[cursor.links.clone()].first().inspect(|next| multiplier.prefetch(next.factor));
                    }
                    None => cursor.shift -= 1,
                }
            }
            let products = multiplier.multiply(&pairs[..lanes]);
            for (cursor, product) in cursors.iter().zip(products.chunks_exact(ring.width())) {
                results[cursor.chain].copy_from_slice(product);
            }
            cursors.retain(Cursor::is_unfinished);
        }
    }

    /// What the chain multiplies by next, or `None` if it squares.
    fn next_factor(&self, cursor: &Cursor) -> Option<&'a [Limb]> {
        self.links[cursor.links.clone()].first().filter(|link| link.shift == cursor.shift).map(|link| link.factor)
    }
}

impl Cursor {
    fn is_unfinished(&self) -> bool {
        self.shift > 0 || !self.links.is_empty()
    }
}
