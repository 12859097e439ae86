//! The one place where operators get their nonces for oblivious transfer.
//!
//! [`Transfers`](caesar_crypto::ot::Transfers) refuses a nonce that has served before, but it knows
//! only its own process. So each nonce also belongs to just one of a party's workers, the one that
//! its chunk is dealt to, and any other refuses it. Two processes then cannot use the same one. The
//! coordinator's nonces have chunk 0, and it shares its process with worker 0.

use caesar_crypto::ot::Nonce;
use timely::dataflow::Scope;

use crate::{Chunk, Step};

/// The nonces that one worker may use.
#[derive(Clone, Copy)]
pub(crate) struct WorkerNonces {
    worker: usize,
    workers: usize,
}

impl WorkerNonces {
    /// Those of the worker that is building a graph in `scope`.
    pub(crate) fn new(scope: Scope<'_, Step>) -> Self {
        Self {
            worker: scope.index(),
            workers: scope.peers(),
        }
    }

    /// It panics if the `chunk` is another worker's.
    pub(crate) fn of(self, step: Step, chunk: Chunk) -> Nonce {
        let nonce = Nonce::new(step, chunk.index);
        let owner = nonce.chunk as usize % self.workers;
        assert_eq!(owner, self.worker, "{nonce:?} is another worker's");
        nonce
    }
}

#[cfg(test)]
mod tests {
    use std::panic::catch_unwind;

    use caesar_crypto::lattice::PrimeShares;
    use caesar_crypto::scale::GradientSum;
    use caesar_crypto::{IntegerShares, Party, RingShares};

    use super::*;
    use crate::testing::{TestWorker, run};
    use crate::{ChunkTargets, Chunks, Lift, Residual, RowWeighting, Sigmoid, Square};

    #[test]
    fn a_nonce_is_given_only_to_the_worker_that_has_its_chunk() {
        for chunk in Chunk::deal(7, 1, 7, 3) {
            for worker in 0..3 {
                let nonces = WorkerNonces { worker, workers: 3 };
                let given = catch_unwind(|| nonces.of(9, chunk)).ok();
                let given = given.map(|nonce| (nonce.step, nonce.chunk));
                let expected = (worker == chunk.worker as usize).then_some((9, chunk.index));
                assert_eq!(given, expected);
            }
        }
    }

    /// Two chunks of one row in each of two steps. A nonce that ignored either would be refused.
    fn four_chunks<'scope, T: Clone + 'static>(
        worker: &TestWorker<'scope>,
        value: T,
    ) -> Chunks<'scope, T> {
        let chunks = worker.steps(2).flat_map(|_| Chunk::deal(2, 1, 2, 1));
        chunks.map(move |chunk| (chunk, value.clone()))
    }

    #[test]
    fn the_sigmoid_has_a_nonce_for_each_step_and_chunk() {
        let outputs = run(|worker| four_chunks(worker, RingShares::zeros(1)).sigmoid(&worker.cx));
        assert_eq!(outputs.map(|chunks| chunks.len()), [4, 4]);
    }

    #[test]
    fn squaring_has_a_nonce_for_each_step_and_chunk() {
        let outputs =
            run(|worker| four_chunks(worker, IntegerShares::new(vec![0], 64)).square(&worker.cx));
        assert_eq!(outputs.map(|chunks| chunks.len()), [4, 4]);
    }

    #[test]
    fn weighing_has_a_nonce_for_each_step_and_chunk() {
        let outputs = run(|worker| {
            let targets = ChunkTargets {
                labels: vec![true],
                weights: vec![1],
            };
            let targets = four_chunks(worker, targets);
            let predictions = four_chunks(worker, IntegerShares::new(vec![0], 64));
            predictions.raw_residual(&worker.cx, targets, RowWeighting::ByClass)
        });
        assert_eq!(outputs.map(|chunks| chunks.len()), [4, 4]);
    }

    #[test]
    fn lifting_has_a_nonce_for_each_step_and_chunk() {
        let outputs = run(|worker| {
            let sums = four_chunks(worker, PrimeShares::<GradientSum>::zeros(1));
            match worker.cx.keys.party {
                Party::A => sums.lift_as_owner(&worker.cx),
                Party::B => sums.lift_as_key_holder(&worker.cx),
            }
        });
        assert_eq!(outputs.map(|chunks| chunks.len()), [4, 4]);
    }
}
