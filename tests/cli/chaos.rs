//! Kills either party or one of its processes, or cuts the link at random moments, and always reaches the undisturbed model.
//!
//! `CAESAR_CHAOS_ROUNDS=50 cargo test --release --test cli chaos -- --nocapture` runs more rounds. A round's number
//! seeds its choices; where exactly a blow lands still depends on the scheduler.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::thread::sleep;
use std::time::Duration;

use caesar_io::net::Relay;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rustix::process::{Pid, Signal, kill_process};

use crate::parties::{A, B, Parties, SHORT};
use crate::support::{Process, free_address, wait_for};

const ROUNDS: u64 = 3;
const NAMES: [&str; 2] = ["a", "b"];

/// In the order in which a run passes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Moment {
    Preparing,
    Matching,
    Step,
    CheckpointWrite,
    Releasing,
    FirstModel,
}

#[derive(Clone, Copy, Debug)]
enum Blow {
    Kill,
    KillWorker,
    Interrupt,
    Cut,
}

/// One run, and an operator who starts the same command again whenever a party exits before both have their models.
struct Round {
    parties: Parties,
    words: [String; 2],
    running: [Process; 2],
    /// For a party whose processes are placed by hand: the second one, and its command.
    followers: [Option<(Process, String)>; 2],
    relay: Relay,
}

impl Round {
    fn start(number: u64, rng: &mut StdRng) -> Self {
        let (parties, address): (_, SocketAddr) = (Parties::new(), free_address());
        // The delay holds each phase open long enough to be hit.
        let relay = Relay::start(address, None, Duration::from_millis(4)).unwrap();
        let words = [
            format!("{A} {}", parties.as_a(relay.local_addr())),
            format!("{B} {SHORT} {}", parties.as_b(address)),
        ];
        let mut followers = [None, None];
        let words = [0, 1].map(|side| {
            let name = NAMES[side];
            let retry = ["", "--retry"].choose(rng).unwrap();
            // In any three rounds, each party has each of the three shapes.
            let shape = match (number + side as u64) % 3 {
                0 => {
                    parties.write(
                        &format!("{name}.hosts"),
                        format!("{}\n{}\n", free_address(), free_address()),
                    );
                    let follower = format!(
                        "train --hosts {name}.hosts --process 1 --identity {name}.pem {retry}"
                    );
                    followers[side] = Some((parties.start(&follower), follower));
                    format!("--hosts {name}.hosts --process 0")
                }
                processes => format!("--processes {processes}"),
            };
            format!("{} --threads 1 {shape} {retry}", words[side])
        });
        Self {
            running: words.each_ref().map(|words| parties.start(words)),
            parties,
            words,
            followers,
            relay,
        }
    }

    /// Keeps both parties running until `reached`. Returns false if both have their models first.
    fn run_until(&mut self, mut reached: impl FnMut(&Self) -> bool) -> bool {
        wait_for("the next moment", || {
            let exited = self.running.each_mut().map(|process| !process.is_running());
            if NAMES.iter().all(|party| self.parties.has_model(party)) {
                return Some(false);
            }
            for side in (0..2).filter(|&side| exited[side]) {
                let restarted = self.parties.start(&self.words[side]);
                let outcome = std::mem::replace(&mut self.running[side], restarted).finish();
                match outcome.code {
                    None => {}
                    Some(0) => assert!(
                        outcome.stderr.contains("the peer did not confirm"),
                        "{outcome:?}"
                    ),
                    Some(code @ (6 | 7 | 11 | 12)) => drop(outcome.fails(code, "error")),
                    Some(_) => panic!("{outcome:?}"),
                }
            }
            for (follower, words) in self.followers.iter_mut().flatten() {
                if !follower.is_running() {
                    let outcome = std::mem::replace(follower, self.parties.start(words)).finish();
                    if !matches!(outcome.code, None | Some(0)) {
                        outcome.fails(11, "of this party's cluster");
                    }
                }
            }
            reached(self).then_some(true)
        })
    }

    /// Runs until `side` is at `moment` or past it. Returns the moment, if it was caught there.
    fn run_to(&mut self, moment: Moment, side: usize, rng: &mut StdRng) -> bool {
        let party = NAMES[side];
        let step = rng.random_range(1..14);
        let releases = self.running[side]
            .stderr()
            .matches("releasing: started")
            .count();
        self.run_until(|round| {
            let said = || round.running[side].stderr();
            let past_step = || round.parties.steps(party).last() >= Some(&step);
            let is_draft = |file: &std::path::PathBuf| file.extension().is_none();
            match moment {
                Moment::Preparing => said().contains("preparing"),
                Moment::Matching => said().contains("matching") || said().contains("resuming"),
                Moment::Step => past_step(),
                Moment::CheckpointWrite => {
                    round.parties.checkpoint_files(party).iter().any(is_draft)
                }
                Moment::Releasing => said().matches("releasing: started").count() > releases,
                Moment::FirstModel => NAMES
                    .iter()
                    .any(|party| round.parties.path(party).join("summary.json").exists()),
            }
        })
    }

    fn strike(&mut self, blow: Blow, side: usize) {
        let victim = &self.running[side];
        let follower = self.followers[side]
            .as_ref()
            .map(|(follower, _)| Pid::from_child(&follower.child));
        match (blow, follower.or(victim.helpers().first().copied())) {
            (Blow::KillWorker, Some(worker)) => drop(kill_process(worker, Signal::KILL)),
            (Blow::Kill | Blow::KillWorker, _) => victim.signal(Signal::KILL),
            (Blow::Interrupt, _) => victim.signal(Signal::INT),
            (Blow::Cut, _) => self.relay.cut(),
        }
    }
}

#[test]
fn random_blows_never_change_the_model() {
    use Moment::*;
    let rounds =
        std::env::var("CAESAR_CHAOS_ROUNDS").map_or(ROUNDS, |rounds| rounds.parse().unwrap());
    let mut struck = BTreeMap::<Moment, u32>::new();
    let mut largest_difference = 0f64;
    for seed in 0..rounds {
        let mut rng = StdRng::seed_from_u64(seed);
        let mut moments: Vec<_> = [
            Preparing,
            Matching,
            Step,
            CheckpointWrite,
            Releasing,
            FirstModel,
        ]
        .sample(&mut rng, 3)
        .copied()
        .collect();
        moments.sort();
        let mut round = Round::start(seed, &mut rng);
        for moment in moments {
            let side = rng.random_range(0..2);
            let blow = *[
                Blow::Kill,
                Blow::Kill,
                Blow::KillWorker,
                Blow::Interrupt,
                Blow::Cut,
                Blow::Cut,
            ]
            .choose(&mut rng)
            .unwrap();
            if round.run_to(moment, side, &mut rng) {
                let leeway = match moment {
                    CheckpointWrite | FirstModel => 0,
                    Matching | Releasing => 8,
                    Preparing | Step => 50,
                };
                sleep(Duration::from_millis(rng.random_range(0..=leeway)));
                round.strike(blow, side);
                println!("round {seed}: {blow:?} for {} at {moment:?}", NAMES[side]);
                *struck.entry(moment).or_default() += 1;
            }
        }
        round.run_until(|_| false);
        largest_difference = largest_difference.max(round.parties.assert_undisturbed_model());
    }
    println!(
        "{rounds} rounds; blows {struck:?}; largest difference in a weight {largest_difference:.5}"
    );
    assert!(!struck.is_empty());
}
