//! Multi-exponentiation: many products of the form `∏ factorᵢ^(2^shiftᵢ)`, scheduled to keep every lane busy.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::ops::Range;

use super::kernel::{LANES, prefetch};
use super::limbs::Limb;
use super::residues::Residues;
use super::ring::Ring;

/// A chain with more than its share of the links is cut into pieces, so that it does not run on in a single lane.
/// Pieces cost extra squarings, so a chain this short never is.
const ALWAYS_WHOLE: usize = 64;
/// With this many chains under way, they take turns in full lanes nearly to the end.
const UNDER_WAY: usize = 4 * LANES;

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
        std::iter::once(&0)
            .chain(&self.ends)
            .zip(&self.ends)
            .map(|(&start, &end)| start..end)
    }

    /// The product of each chain. The time depends on the chains' lengths and shifts.
    pub(crate) fn evaluate_vartime(&self, ring: &Ring) -> Residues {
        let longest = ALWAYS_WHOLE.max(self.links.len() / (2 * LANES));
        if self.spans().all(|span| span.len() <= longest) {
            return self.run(ring);
        }
        let cut = |span: Range<usize>| self.links[span].chunks(longest);
        let lowest_shift = |piece: &[Link]| piece[piece.len() - 1].shift;
        let mut pieces = Chains::default();
        for piece in self.spans().flat_map(cut) {
            piece
                .iter()
                .for_each(|link| pieces.push(link.factor, link.shift - lowest_shift(piece)));
            pieces.close();
        }
        let products = pieces.run(ring);
        let mut products = products.iter();
        let mut wholes = Chains::default();
        for span in self.spans() {
            cut(span)
                .zip(&mut products)
                .for_each(|(piece, product)| wholes.push(product, lowest_shift(piece)));
            wholes.close();
        }
        wholes.evaluate_vartime(ring)
    }

    fn run(&self, ring: &Ring) -> Residues {
        let mut results = Residues::with_capacity(ring.width(), self.ends.len());
        let mut multiplier = ring.multiplier();
        let mut waiting = self.spans().enumerate();
        let mut queues = Queues::default();
        let mut turn = Vec::with_capacity(LANES);
        loop {
            while queues.len() < UNDER_WAY {
                let Some((chain, mut links)) = waiting.next() else {
                    break;
                };
                let first = links.next().map_or(
                    Link {
                        factor: ring.one(),
                        shift: 0,
                    },
                    |at| self.links[at],
                );
                results.push(first.factor);
                queues.add(
                    Cursor {
                        chain,
                        links,
                        shift: first.shift,
                    },
                    &self.links,
                );
            }
            turn.extend(std::iter::from_fn(queues.next_turn()).take(LANES));
            if turn.is_empty() {
                return results;
            }
            let mut pairs = [(ring.one(), ring.one()); LANES];
            for (pair, cursor) in pairs.iter_mut().zip(&mut turn) {
                let partial = &results[cursor.chain];
                let factor = cursor.next_factor(&self.links);
                *pair = (partial, factor.unwrap_or(partial));
                match factor {
                    Some(_) => cursor.links.start += 1,
                    None => cursor.shift -= 1,
                }
            }
            let products = multiplier.multiply(&pairs[..turn.len()]);
            for (cursor, product) in turn.drain(..).zip(products.chunks_exact(ring.width())) {
                results[cursor.chain].copy_from_slice(product);
                queues.add(cursor, &self.links);
            }
        }
    }
}

/// The unfinished chains, by what they do next. Lanes that all square are faster than mixed ones.
#[derive(Default)]
struct Queues {
    squaring: VecDeque<Cursor>,
    multiplying: VecDeque<Cursor>,
}

impl Queues {
    fn len(&self) -> usize {
        self.squaring.len() + self.multiplying.len()
    }

    fn add(&mut self, cursor: Cursor, links: &[Link]) {
        if let Some(factor) = cursor.next_factor(links) {
            prefetch(factor);
            self.multiplying.push_back(cursor);
        } else if cursor.shift > 0 {
            self.squaring.push_back(cursor);
        }
    }

    /// Yields the longer queue's chains, and then the other's.
    fn next_turn(&mut self) -> impl FnMut() -> Option<Cursor> {
        let mut queues = [&mut self.squaring, &mut self.multiplying];
        queues.sort_by_key(|queue| Reverse(queue.len()));
        move || queues.iter_mut().find_map(|queue| queue.pop_front())
    }
}

impl Cursor {
    /// What the chain multiplies by next, or `None` if it squares.
    fn next_factor<'a>(&self, links: &[Link<'a>]) -> Option<&'a [Limb]> {
        links[self.links.clone()]
            .first()
            .filter(|link| link.shift == self.shift)
            .map(|link| link.factor)
    }
}
