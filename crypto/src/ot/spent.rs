//! Refusing a nonce that has served before.
//!
//! A stream runs for months on one connection, so not every nonce can be remembered. But steps only
//! rise, apart from the few that overlap. So the latest steps are remembered exactly, and any step
//! before those is refused whether it has served or not. A mistake can then stop a run, but can
//! never let a nonce through.
//!
//! Each [`Purpose`] has its own latest steps, because the workers count steps by timestamp and the
//! coordinator counts them by turn.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Mutex;

use super::{Nonce, Purpose};

/// How many steps are remembered for each purpose. No more than two are ever under way together.
const REMEMBERED_STEPS: usize = 64;

/// The nonces that have served in one direction, on any thread of this process.
#[derive(Default)]
pub(super) struct SpentNonces(Mutex<BTreeMap<Purpose, LatestSteps>>);

impl SpentNonces {
    /// Records that `nonce` is about to serve. It panics if it may have served already, which only
    /// a bug at this party can cause.
    pub(super) fn spend(&self, nonce: Nonce) {
        let mut by_purpose = self.0.lock().expect("nothing panics under the lock");
        let is_fresh = by_purpose.entry(nonce.purpose).or_default().insert(nonce);
        drop(by_purpose);
        assert!(is_fresh, "{nonce:?} may have served before");
    }
}

/// The chunks that have served in each of the latest steps.
#[derive(Default)]
struct LatestSteps(BTreeMap<u64, BTreeSet<u32>>);

impl LatestSteps {
    /// Whether `nonce` is certainly new.
    fn insert(&mut self, nonce: Nonce) -> bool {
        let is_new = self.0.entry(nonce.step).or_default().insert(nonce.chunk);
        if self.0.len() > REMEMBERED_STEPS {
            self.0.pop_first();
        }
        // A step that was forgotten is older than all that are kept, so it has just gone again.
        is_new && self.0.contains_key(&nonce.step)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;
    use std::thread;

    use rand::RngExt;

    use super::*;
    use crate::ot::extension_size;
    use crate::testing::{rng, transfers};

    #[test]
    #[should_panic(expected = "may have served before")]
    fn a_receiver_refuses_a_repeated_nonce() {
        let [receiver, _] = transfers();
        receiver.choose(Nonce::new(7, 3), vec![true]);
        receiver.choose(Nonce::new(7, 3), vec![false]);
    }

    #[test]
    #[should_panic(expected = "may have served before")]
    fn a_sender_refuses_a_repeated_nonce() {
        let [_, sender] = transfers();
        sender.offer(Nonce::new(7, 3), 1, &vec![0; extension_size(1)]);
        sender.offer(Nonce::new(7, 3), 1, &vec![1; extension_size(1)]);
    }

    #[test]
    fn of_many_threads_with_one_nonce_only_one_goes_on() {
        let spent = SpentNonces::default();
        let successes = thread::scope(|scope| {
            let threads = [(); 8].map(|()| scope.spawn(|| spent.spend(Nonce::new(1, 2))));
            let outcomes = threads.map(|thread| thread.join());
            outcomes.iter().flatten().count()
        });
        assert_eq!(successes, 1);
    }

    #[test]
    fn one_purpose_may_be_far_ahead_of_another() {
        let spent = SpentNonces::default();
        for step in 0..1000 {
            spent.spend(Nonce::new(1_000_000 + step, 0).with(Purpose::SizeCosts));
            spent.spend(Nonce::new(step, 0).with(Purpose::Lifting));
        }
        let by_purpose = spent.0.into_inner().unwrap();
        let remembered: Vec<_> = by_purpose.values().map(|steps| steps.0.len()).collect();
        assert_eq!(remembered, [REMEMBERED_STEPS; 2]);
    }

    /// The reference is a set that forgets nothing.
    #[test]
    fn no_repeat_passes_and_every_new_nonce_of_a_recent_step_does() {
        let rng = &mut rng(1);
        let mut latest = LatestSteps::default();
        let mut served = HashSet::new();
        for now in 200..3000 {
            for _ in 0..10 {
                let age = rng.random_range(0..200);
                let nonce = Nonce::new(now - age, rng.random_range(0..8));
                let is_new = !served.contains(&(nonce.step, nonce.chunk));
                if latest.insert(nonce) {
                    assert!(is_new, "{nonce:?} passed twice");
                    served.insert((nonce.step, nonce.chunk));
                } else {
                    assert!(!is_new || age >= 64, "{nonce:?} was refused");
                }
            }
        }
    }
}
