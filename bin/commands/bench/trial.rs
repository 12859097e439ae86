//! Both parties' processes, joined by a relay that plays the network and counts the bytes.

use std::path::Path;
use std::time::{Duration, Instant};

use caesar_dataflow::{Event, Observer, Phase, Role, StageCost, Summary};
use caesar_io::net::{Cancel, Identity, Relay};

use super::cost::{Cost, PartyCost, Span};
use super::job::Job;
use super::usage::Usage;
use crate::failure::Failure;
use crate::local::{self, Line, News, Pair, words};

const ROLES: [Role; 2] = [Role::A, Role::B];

pub(super) struct Trial<'a> {
    job: &'a Job,
    folder: &'a Path,
    pair: Pair,
    relay: Relay,
    began: Instant,
    meters: [Meter; 2],
    /// The run up to the start of training, and up to the last news of it.
    training: [Span; 2],
    /// The share of the steps that have been taken.
    trained: f64,
    phases: Vec<(String, f64)>,
}

/// What has been seen of one party.
#[derive(Default)]
struct Meter {
    /// The highest seen, since a process that has ended can no longer be asked.
    peak_bytes: Option<u64>,
    /// Processor time at the start of training, and at the last news of it.
    training_cpu: [Option<f64>; 2],
}

impl<'a> Trial<'a> {
    /// Starts both parties on the generated files in `folder`.
    pub(super) fn start(job: &'a Job, folder: &'a Path, cancel: Cancel) -> Result<Self, Failure> {
        let address = local::free_address()?;
        let relay = Relay::start(address, job.bandwidth, job.latency)?;
        let a = Identity::generate()?;
        let b = Identity::generate()?;
        let command = |role: Role, own: &Identity, peer: &Identity, side: String| {
            own.save(&folder.join(format!("{role}.pem")))?;
            let meeting = format!("{side} --identity {role}.pem --peer {}", peer.fingerprint());
            Ok::<_, Failure>([job.words(role), words(&meeting)].concat())
        };
        let commands = [
            command(Role::A, &a, &b, format!("--connect {}", relay.local_addr()))?,
            command(Role::B, &b, &a, format!("--listen {address}"))?,
        ];
        let began = Instant::now();
        let pair = Pair::start(folder, &commands, cancel)?;
        let (meters, training, phases) = Default::default();
        Ok(Self {
            job,
            folder,
            pair,
            relay,
            began,
            meters,
            training,
            trained: 0.0,
            phases,
        })
    }

    /// Passes on B's progress until both parties end, or until training has lasted for `stop_after`.
    pub(super) fn finish(
        mut self,
        observer: &Observer,
        stop_after: Option<Duration>,
    ) -> Result<Cost<'a>, Failure> {
        loop {
            match self.pair.news()? {
                News::Nothing => ROLES.into_iter().for_each(|role| _ = self.look(role)),
                News::Said(role, line) => {
                    let Some((phase, event)) = line.progress() else {
                        continue;
                    };
                    self.time_training(role, phase, &event);
                    if role == Role::B {
                        self.follow_phases(phase, &event, &line);
                        observer(event);
                        let has_sample = 0.0 < self.trained && self.trained < 1.0;
                        if has_sample
                            && stop_after.is_some_and(|enough| line.seconds >= enough.as_secs_f64())
                        {
                            self.meters[Role::A as usize].training_cpu[1] = self.look(Role::A);
                            return Ok(self.cost(None));
                        }
                    }
                }
                News::Done => {
                    let [a, b] =
                        ROLES.map(|role| local::summary(&self.folder.join(role.to_string())));
                    return Ok(self.cost(Some([a?, b?])));
                }
            }
        }
    }

    /// Notes a party's memory, and gives its processor time so far.
    fn look(&mut self, role: Role) -> Option<f64> {
        let usage = Usage::of(self.pair.process_id(role))?;
        let peak = &mut self.meters[role as usize].peak_bytes;
        *peak = Some(usage.peak_bytes).max(*peak);
        Some(usage.cpu_seconds)
    }

    fn time_training(&mut self, role: Role, phase: Phase, event: &Event) {
        let now = self.so_far();
        let cpu = self.look(role);
        let training_cpu = &mut self.meters[role as usize].training_cpu;
        match (phase, event) {
            // No step can be taken before the slower party is ready, so its start replaces the other's.
            (Phase::Training, Event::Started { .. }) => {
                (self.training, training_cpu[0]) = ([now; 2], cpu)
            }
            (Phase::Training, _) => (self.training[1], training_cpu[1]) = (now, cpu),
            _ => {}
        }
    }

    fn follow_phases(&mut self, phase: Phase, event: &Event, line: &Line) {
        match (phase, event, line.total) {
            (Phase::Training, Event::Advanced { done, .. }, Some(steps)) => {
                self.trained = *done as f64 / steps as f64
            }
            (Phase::Training, Event::Finished(_), _) => self.trained = 1.0,
            _ => {}
        }
        if let Event::Finished(_) = event {
            self.phases.push((phase.to_string(), line.seconds));
        }
    }

    fn so_far(&self) -> Span {
        let [bytes_from_a, bytes_from_b] = self.relay.bytes();
        Span {
            seconds: self.began.elapsed().as_secs_f64(),
            bytes_from_a,
            bytes_from_b,
        }
    }

    fn cost(self, summaries: Option<[Summary; 2]>) -> Cost<'a> {
        let [a, b] = ROLES.map(|role| {
            let Meter {
                peak_bytes,
                training_cpu: [start, end],
            } = self.meters[role as usize];
            let summary = summaries.as_ref().map(|both| &both[role as usize]);
            PartyCost {
                peak_bytes,
                training_cpu_seconds: start.zip(end).map(|(start, end)| end - start),
                worker_seconds: summary
                    .map(|summary| summary.worker_seconds.clone())
                    .unwrap_or_default(),
                cluster_bytes: summary.map(|summary| summary.cluster_bytes),
            }
        });
        Cost {
            settings: self.job,
            complete: summaries.is_some(),
            whole: self.so_far(),
            training: self.training[1].since(self.training[0]),
            trained_rows: self.trained * self.job.rows as f64 * f64::from(self.job.epochs),
            stages: summaries.map(stages_of_both).unwrap_or_default(),
            phases: self.phases,
            a,
            b,
        }
    }
}

fn stages_of_both([a, mut b]: [Summary; 2]) -> Vec<StageCost> {
    for stage in &mut b.stages {
        stage.seconds += a
            .stages
            .iter()
            .find(|other| other.name == stage.name)
            .map_or(0.0, |other| other.seconds);
    }
    b.stages
}
