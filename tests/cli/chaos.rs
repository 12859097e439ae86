//! Kills either party or one of its processes, or cuts the link at random moments, and always
//! reaches the undisturbed model.
//!
//! `CAESAR_CHAOS_ROUNDS=50 cargo test --release --test cli chaos -- --nocapture` runs more rounds.
//! A round's number seeds its choices; where exactly a disruption lands still depends on the
//! scheduler.

use std::collections::BTreeMap;
use std::mem;
use std::thread::sleep;
use std::time::Duration;

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rustix::process::{Pid, Signal, kill_process};

use crate::parties::{A, B, Parties, SHORT};
use crate::relay::Relay;
use crate::support::{Outcome, Process, free_address, wait_for};

const ROUNDS: u64 = 3;
const DISRUPTIONS_A_ROUND: usize = 3;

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

impl Moment {
    const ALL: [Self; 6] = [
        Self::Preparing,
        Self::Matching,
        Self::Step,
        Self::CheckpointWrite,
        Self::Releasing,
        Self::FirstModel,
    ];

    /// How many milliseconds after its start a disruption may come, and still fall inside it.
    fn longest_delay(self) -> u64 {
        match self {
            Self::CheckpointWrite | Self::FirstModel => 0,
            Self::Matching | Self::Releasing => 8,
            Self::Preparing | Self::Step => 50,
        }
    }
}

#[derive(Clone, Copy, Debug)]
enum Disruption {
    Kill,
    KillWorker,
    Interrupt,
    Cut,
}

impl Disruption {
    /// Kills and cuts are drawn twice as often as the others.
    const WEIGHTED: [Self; 6] = [
        Self::Kill,
        Self::Kill,
        Self::KillWorker,
        Self::Interrupt,
        Self::Cut,
        Self::Cut,
    ];
}

/// A process that can be started again with the same arguments.
struct Supervised {
    args: String,
    process: Process,
}

impl Supervised {
    fn start(parties: &Parties, args: String) -> Self {
        let process = parties.start(&args);
        Self { args, process }
    }

    /// Replaces a process that has exited, and tells how it ended.
    fn restart(&mut self, parties: &Parties) -> Outcome {
        let exited = mem::replace(&mut self.process, parties.start(&self.args));
        exited.finish()
    }
}

/// One party's processes.
struct Side {
    /// `a` or `b`, which is also its folder.
    name: &'static str,
    lead: Supervised,
    /// The second process, if this party's are placed by hand.
    follower: Option<Supervised>,
}

impl Side {
    /// Starts a party with `local_processes` of its own, or with a hosts file if that is zero.
    fn start(
        parties: &Parties,
        name: &'static str,
        args: &str,
        local_processes: u64,
        rng: &mut StdRng,
    ) -> Self {
        let retry = ["", "--retry"].choose(rng).unwrap();
        let mut follower = None;
        let cluster = if local_processes == 0 {
            let hosts = format!("{}\n{}\n", free_address(), free_address());
            parties.write(&format!("{name}.hosts"), hosts);
            let args =
                format!("train --hosts {name}.hosts --process 1 --identity {name}.pem {retry}");
            follower = Some(Supervised::start(parties, args));
            format!("--hosts {name}.hosts --process 0")
        } else {
            format!("--processes {local_processes}")
        };
        let lead = Supervised::start(parties, format!("{args} --threads 1 {cluster} {retry}"));
        Self {
            name,
            lead,
            follower,
        }
    }

    fn restart_lead(&mut self, parties: &Parties) {
        let outcome = self.lead.restart(parties);
        match outcome.code {
            None => {}
            Some(0) => assert!(
                outcome.stderr.contains("the peer did not confirm"),
                "{outcome:?}"
            ),
            Some(code @ (6 | 7 | 11 | 12)) => {
                outcome.fails(code, "error");
            }
            Some(_) => panic!("{outcome:?}"),
        }
    }

    fn restart_follower_if_exited(&mut self, parties: &Parties) {
        if let Some(follower) = &mut self.follower
            && !follower.process.is_running()
        {
            let outcome = follower.restart(parties);
            if !matches!(outcome.code, None | Some(0)) {
                outcome.fails(11, "of this party's cluster");
            }
        }
    }

    /// A process of this party other than its lead, if there is one.
    fn worker(&self) -> Option<Pid> {
        match &self.follower {
            Some(follower) => Some(Pid::from_child(&follower.process.child)),
            None => self.lead.process.workers().first().copied(),
        }
    }
}

/// One run, and an operator who starts the same command again whenever a party exits before both
/// have their models.
struct Round {
    parties: Parties,
    /// A's, then B's.
    sides: [Side; 2],
    relay: Relay,
}

impl Round {
    fn start(number: u64, rng: &mut StdRng) -> Self {
        let parties = Parties::new();
        let address = free_address();
        // The delay holds each phase open long enough to be hit.
        let relay = Relay::start(address, None, Duration::from_millis(4)).unwrap();
        let a_args = format!("{A} {}", parties.as_a(relay.local_addr()));
        let b_args = format!("{B} {SHORT} {}", parties.as_b(address));
        // In any three rounds, each party has each of the three shapes of cluster.
        let a = Side::start(&parties, "a", &a_args, number % 3, rng);
        let b = Side::start(&parties, "b", &b_args, (number + 1) % 3, rng);
        Self {
            parties,
            sides: [a, b],
            relay,
        }
    }

    /// Keeps both parties running until `reached`. Returns false if both have their models first.
    fn run_until(&mut self, mut reached: impl FnMut(&Self) -> bool) -> bool {
        wait_for("the next moment", || {
            // Asked before the models are, so that a party that has just finished is not restarted.
            let exited = self
                .sides
                .each_mut()
                .map(|side| !side.lead.process.is_running());
            if self.parties.has_model("a") && self.parties.has_model("b") {
                return Some(false);
            }
            for (side, has_exited) in self.sides.iter_mut().zip(exited) {
                if has_exited {
                    side.restart_lead(&self.parties);
                }
                side.restart_follower_if_exited(&self.parties);
            }
            if reached(self) { Some(true) } else { None }
        })
    }

    /// Runs until `side` is at `moment` or past it. Returns false if the run ends first.
    fn run_to(&mut self, moment: Moment, side: usize, rng: &mut StdRng) -> bool {
        let name = self.sides[side].name;
        let step = rng.random_range(1..14);
        let said = |round: &Self| round.sides[side].lead.process.stderr();
        let releases = |round: &Self| said(round).matches("releasing: started").count();
        let earlier_releases = releases(self);
        self.run_until(|round| match moment {
            Moment::Preparing => said(round).contains("preparing"),
            Moment::Matching => {
                said(round).contains("matching") || said(round).contains("resuming")
            }
            Moment::Step => round.parties.steps(name).last() >= Some(&step),
            Moment::CheckpointWrite => {
                // A file that is still being written has no extension.
                let files = round.parties.checkpoint_files(name);
                files.iter().any(|file| file.extension().is_none())
            }
            Moment::Releasing => releases(round) > earlier_releases,
            Moment::FirstModel => {
                let exists = |file| round.parties.path(file).exists();
                exists("a/summary.json") || exists("b/summary.json")
            }
        })
    }

    fn disrupt(&self, disruption: Disruption, side: usize) {
        let side = &self.sides[side];
        let lead = &side.lead.process;
        match disruption {
            Disruption::Kill => lead.signal(Signal::KILL),
            Disruption::KillWorker => match side.worker() {
                Some(worker) => {
                    // It may have just exited by itself.
                    let _ = kill_process(worker, Signal::KILL);
                }
                None => lead.signal(Signal::KILL),
            },
            Disruption::Interrupt => lead.signal(Signal::INT),
            Disruption::Cut => self.relay.cut(),
        }
    }
}

#[test]
fn random_disruptions_never_change_the_model() {
    let rounds = match std::env::var("CAESAR_CHAOS_ROUNDS") {
        Ok(rounds) => rounds.parse().unwrap(),
        Err(_) => ROUNDS,
    };
    let mut counts = BTreeMap::<Moment, u32>::new();
    let mut largest_difference = 0f64;
    for seed in 0..rounds {
        let mut rng = StdRng::seed_from_u64(seed);
        let mut moments: Vec<_> = Moment::ALL
            .sample(&mut rng, DISRUPTIONS_A_ROUND)
            .copied()
            .collect();
        moments.sort();
        let mut round = Round::start(seed, &mut rng);
        for moment in moments {
            let side = rng.random_range(0..2);
            let disruption = *Disruption::WEIGHTED.choose(&mut rng).unwrap();
            if round.run_to(moment, side, &mut rng) {
                let delay = rng.random_range(0..=moment.longest_delay());
                sleep(Duration::from_millis(delay));
                round.disrupt(disruption, side);
                let name = round.sides[side].name;
                println!("round {seed}: {disruption:?} for {name} at {moment:?}");
                *counts.entry(moment).or_default() += 1;
            }
        }
        round.run_until(|_| false);
        largest_difference = largest_difference.max(round.parties.assert_undisturbed_model());
    }
    println!("{rounds} rounds; disruptions {counts:?}");
    println!("largest difference in a weight {largest_difference:.5}");
    assert!(!counts.is_empty());
}
