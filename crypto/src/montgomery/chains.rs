//! Multi-exponentiation: many products of the form `∏ baseᵢ^(2^shiftᵢ)`, scheduled to keep every
//! lane busy.
//!
//! One such product is a chain. Its factors are sorted by falling shift, and evaluated by Horner's
//! rule: `a^8·b^2` is `((a²)²·b)²`, so all the factors share their squarings. The steps of one
//! chain depend on each other, so the lanes are filled with one step each of several chains.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::ops::Range;

use super::kernel::{LANES, Multiplier, prefetch};
use super::limbs::Limb;
use super::residues::Residues;
use super::ring::Ring;

/// A chain with more than its share of the factors is cut into pieces, so that it does not run on
/// in a single lane. Pieces cost extra squarings, so a chain this short never is.
const ALWAYS_WHOLE: usize = 64;
/// With this many chains under way, they take turns in full lanes nearly to the end.
const UNDER_WAY: usize = 4 * LANES;
/// Chains that have so many squarings ahead of them are put together, and square in one go.
const LONG_RUN: u32 = 8;

#[derive(Clone, Copy)]
struct ChainFactor<'a> {
    base: &'a [Limb],
    shift: u32,
}

/// A list of chains. Each is evaluated by Horner's rule, so its factors share their squarings.
#[derive(Default)]
pub(crate) struct Chains<'a> {
    factors: Vec<ChainFactor<'a>>,
    /// Where each closed chain's factors end.
    ends: Vec<usize>,
}

/// A chain under way. Its partial product still has to be raised to `2^shift`.
struct RunningChain {
    chain: usize,
    /// The factors that it has yet to take.
    factors: Range<usize>,
    shift: u32,
}

impl<'a> Chains<'a> {
    /// Multiplies the open chain by `base^(2^shift)`.
    pub(crate) fn push(&mut self, base: &'a [Limb], shift: u32) {
        self.factors.push(ChainFactor { base, shift });
    }

    /// Multiplies the open chain by `base^exponent`, with one factor for each bit that is set.
    pub(crate) fn push_multiple(&mut self, base: &'a [Limb], mut exponent: u32) {
        while exponent != 0 {
            self.push(base, exponent.trailing_zeros());
            exponent &= exponent - 1;
        }
    }

    /// Ends the open chain, which may be empty, and opens another.
    pub(crate) fn close(&mut self) {
        let start = self.ends.last().copied().unwrap_or(0);
        self.factors[start..].sort_unstable_by_key(|factor| Reverse(factor.shift));
        self.ends.push(self.factors.len());
    }

    fn spans(&self) -> impl Iterator<Item = Range<usize>> {
        std::iter::once(&0)
            .chain(&self.ends)
            .zip(&self.ends)
            .map(|(&start, &end)| start..end)
    }

    /// The product of each chain. The time depends on the chains' lengths and shifts.
    pub(crate) fn evaluate_vartime(&self, ring: &Ring) -> Residues {
        let longest = ALWAYS_WHOLE.max(self.factors.len() / (2 * LANES));
        if self.spans().all(|span| span.len() <= longest) {
            return self.evaluate_whole(ring);
        }
        // Each piece is evaluated down to its own lowest shift, and is then one factor of its
        // chain.
        let cut = |span: Range<usize>| self.factors[span].chunks(longest);
        let lowest_shift = |piece: &[ChainFactor]| piece[piece.len() - 1].shift;
        let mut pieces = Chains::default();
        for piece in self.spans().flat_map(cut) {
            for factor in piece {
                pieces.push(factor.base, factor.shift - lowest_shift(piece));
            }
            pieces.close();
        }
        let products = pieces.evaluate_whole(ring);
        let mut products = products.iter();
        let mut wholes = Chains::default();
        for span in self.spans() {
            for piece in cut(span) {
                let product = products.next().expect("each piece has its product");
                wholes.push(product, lowest_shift(piece));
            }
            wholes.close();
        }
        wholes.evaluate_vartime(ring)
    }

    /// The product of each chain, cutting none.
    fn evaluate_whole(&self, ring: &Ring) -> Residues {
        let mut results = Residues::with_capacity(ring.width(), self.ends.len());
        let mut multiplier = ring.multiplier();
        let mut waiting = self.spans().enumerate();
        let mut queues = ChainQueues::default();
        let mut group = Vec::with_capacity(LANES);
        loop {
            while queues.len() < UNDER_WAY
                && let Some((chain, mut factors)) = waiting.next()
            {
                let first = match factors.next() {
                    Some(at) => self.factors[at],
                    None => ChainFactor {
                        base: ring.one(),
                        shift: 0,
                    },
                };
                results.push(first.base);
                let running = RunningChain {
                    chain,
                    factors,
                    shift: first.shift,
                };
                queues.add(running, &self.factors);
            }
            queues.fill(&mut group);
            if group.is_empty() {
                return results;
            }
            let products = self.advance(&mut group, &results, &mut multiplier);
            for (running, product) in group.drain(..).zip(products.chunks_exact(ring.width())) {
                results[running.chain].copy_from_slice(product);
                queues.add(running, &self.factors);
            }
        }
    }

    /// Takes each chain of a `group` at least one step on from its entry in `partials`. Returns
    /// their new partial products.
    fn advance<'m>(
        &self,
        group: &mut [RunningChain],
        partials: &Residues,
        multiplier: &'m mut Multiplier,
    ) -> &'m [Limb] {
        let lanes = group.len();
        let partials: [_; LANES] = std::array::from_fn(|lane| &partials[group[lane % lanes].chain]);
        let squarings = group.iter().map(|running| running.squarings(&self.factors));
        if let Some(times @ 2..) = squarings.min() {
            for running in group {
                running.shift -= times;
            }
            return multiplier.square_repeatedly(&partials[..lanes], times);
        }

        let mut pairs = partials.map(|partial| (partial, partial));
        for ((_, factor), running) in pairs.iter_mut().zip(group) {
            if let Some(base) = running.next_base(&self.factors) {
                *factor = base;
                running.factors.start += 1;
            } else {
                running.shift -= 1;
            }
        }
        multiplier.multiply(&pairs[..lanes])
    }
}

/// The unfinished chains, by what they do next. Lanes that all square are faster than mixed ones,
/// and faster still if they all go on squaring.
#[derive(Default)]
struct ChainQueues {
    squaring_long: VecDeque<RunningChain>,
    squaring: VecDeque<RunningChain>,
    multiplying: VecDeque<RunningChain>,
}

impl ChainQueues {
    fn len(&self) -> usize {
        self.squaring_long.len() + self.squaring.len() + self.multiplying.len()
    }

    /// Queues a chain, unless it is finished.
    fn add(&mut self, running: RunningChain, factors: &[ChainFactor]) {
        if let Some(base) = running.next_base(factors) {
            prefetch(base);
            self.multiplying.push_back(running);
        } else if running.squarings(factors) >= LONG_RUN {
            self.squaring_long.push_back(running);
        } else if running.shift > 0 {
            self.squaring.push_back(running);
        }
    }

    /// Takes a chain for each lane: from the longest queue, and if that runs out from the others.
    fn fill(&mut self, group: &mut Vec<RunningChain>) {
        let Self {
            squaring_long,
            squaring,
            multiplying,
        } = self;
        let mut queues = [squaring_long, squaring, multiplying];
        queues.sort_by_key(|queue| Reverse(queue.len()));
        for queue in queues {
            while group.len() < LANES
                && let Some(running) = queue.pop_front()
            {
                group.push(running);
            }
        }
    }
}

impl RunningChain {
    /// How often the chain squares before it multiplies again, or ends.
    fn squarings(&self, factors: &[ChainFactor]) -> u32 {
        let next = factors[self.factors.clone()].first();
        self.shift - next.map_or(0, |factor| factor.shift)
    }

    /// What the chain multiplies by next, or `None` if it squares.
    fn next_base<'a>(&self, factors: &[ChainFactor<'a>]) -> Option<&'a [Limb]> {
        match factors[self.factors.clone()].first() {
            Some(factor) if factor.shift == self.shift => Some(factor.base),
            _ => None,
        }
    }
}
