//! One measured run: both parties' processes, joined by a relay that plays the network and counts
//! the bytes.

use std::path::Path;
use std::time::{Duration, Instant};

use caesar_dataflow::{Cancel, Event, Identity, Observer, Phase, Role, StageCost, Summary};

use super::cost::{Cost, PartyCost, Span};
use super::usage::ResourceUsage;
use super::workload::Workload;
use crate::failure::{Failure, FailureKind};
use crate::local::{self, LocalParties, LogRecord, PerParty, Relay, Update};

/// A run that is under way, and what has been seen of it.
pub(super) struct Measurement<'a> {
    workload: &'a Workload,
    folder: &'a Path,
    parties: LocalParties,
    relay: Relay,
    began: Instant,
    observed: PerParty<ObservedUsage>,
    /// The run up to the start of training.
    until_training_began: Span,
    /// The run up to the latest report on training.
    until_latest_step: Span,
    /// The share of the steps that have been taken.
    share_trained: f64,
    /// The name and the seconds of each phase that B has finished.
    phases: Vec<(String, f64)>,
}

/// What has been seen of one party's processes. One that has ended can no longer be asked.
#[derive(Default)]
struct ObservedUsage {
    peak_bytes: Option<u64>,
    cpu_seconds_when_training_began: Option<f64>,
    cpu_seconds_at_latest_step: Option<f64>,
}

impl<'a> Measurement<'a> {
    /// Starts both parties on the generated files in `folder`.
    pub(super) fn start(
        workload: &'a Workload,
        folder: &'a Path,
        cancel: Cancel,
    ) -> Result<Self, Failure> {
        let address = local::free_address()?;
        let relay = Relay::start(address, workload.bandwidth, workload.latency).map_err(|cause| {
            let message = format!(
                "the system refused a thread or a socket: {cause}; raise its limits or use fewer \
                 processes"
            );
            Failure::new(FailureKind::Internal, message)
        })?;
        let a = Identity::generate()?;
        let b = Identity::generate()?;
        a.save(&folder.join("A.pem"))?;
        b.save(&folder.join("B.pem"))?;
        let arguments = PerParty {
            a: format!(
                "{} --connect {} --identity A.pem --peer {}",
                workload.arguments(Role::A),
                relay.local_addr(),
                b.fingerprint()
            ),
            b: format!(
                "{} --listen {address} --identity B.pem --peer {}",
                workload.arguments(Role::B),
                a.fingerprint()
            ),
        };
        let began = Instant::now();
        let parties = LocalParties::start(folder, &arguments, cancel)?;
        Ok(Self {
            workload,
            folder,
            parties,
            relay,
            began,
            observed: PerParty::default(),
            until_training_began: Span::default(),
            until_latest_step: Span::default(),
            share_trained: 0.0,
            phases: Vec::new(),
        })
    }

    /// Passes on B's progress until both parties end, or until training has lasted for
    /// `stop_after`.
    pub(super) fn finish(
        mut self,
        observer: &Observer,
        stop_after: Option<Duration>,
    ) -> Result<Cost<'a>, Failure> {
        loop {
            match self.parties.poll()? {
                Update::Idle => {
                    self.observe(Role::A);
                    self.observe(Role::B);
                }
                Update::Logged(role, record) => {
                    let Some(event) = record.progress() else {
                        continue;
                    };
                    self.time_training(role, &record, &event);
                    if role == Role::A {
                        continue;
                    }
                    self.follow_phases(&record, &event);
                    observer(event);
                    if self.has_trained_enough(&record, stop_after) {
                        // A's own latest report may be seconds old.
                        self.observed.a.cpu_seconds_at_latest_step = self.observe(Role::A);
                        return Ok(self.cost(None));
                    }
                }
                Update::Finished => {
                    let summaries = PerParty {
                        a: local::read_summary(&self.folder.join("A"))?,
                        b: local::read_summary(&self.folder.join("B"))?,
                    };
                    return Ok(self.cost(Some(&summaries)));
                }
            }
        }
    }

    /// Notes a party's peak memory, and gives its processor time so far.
    fn observe(&mut self, role: Role) -> Option<f64> {
        let usage = ResourceUsage::of(self.parties.process_id(role))?;
        let observed = &mut self.observed[role];
        observed.peak_bytes = observed.peak_bytes.max(Some(usage.peak_bytes));
        Some(usage.cpu_seconds)
    }

    fn time_training(&mut self, role: Role, record: &LogRecord, event: &Event) {
        let so_far = self.so_far();
        let cpu_seconds = self.observe(role);
        if record.phase() != Some(Phase::Training) {
            return;
        }
        self.until_latest_step = so_far;
        if let Event::Started { .. } = event {
            // No step can be taken before the slower party is ready, so its start replaces the
            // other's.
            self.until_training_began = so_far;
            self.observed[role].cpu_seconds_when_training_began = cpu_seconds;
        } else {
            self.observed[role].cpu_seconds_at_latest_step = cpu_seconds;
        }
    }

    fn follow_phases(&mut self, record: &LogRecord, event: &Event) {
        let is_training = record.phase() == Some(Phase::Training);
        match event {
            Event::Advanced { done, .. } if is_training => {
                if let Some(steps) = record.total {
                    self.share_trained = *done as f64 / steps as f64;
                }
            }
            Event::Finished(phase) => {
                self.phases.push((phase.to_string(), record.seconds));
                if is_training {
                    self.share_trained = 1.0;
                }
            }
            _ => {}
        }
    }

    /// Whether training is under way, with some steps to extrapolate from, and has had its time.
    fn has_trained_enough(&self, record: &LogRecord, stop_after: Option<Duration>) -> bool {
        let Some(enough) = stop_after else {
            return false;
        };
        let is_under_way = 0.0 < self.share_trained && self.share_trained < 1.0;
        is_under_way && record.seconds >= enough.as_secs_f64()
    }

    fn so_far(&self) -> Span {
        // A calls the relay, and B is its target.
        let bytes = self.relay.bytes();
        Span {
            seconds: self.began.elapsed().as_secs_f64(),
            bytes_from_a: bytes.to_target,
            bytes_from_b: bytes.from_target,
        }
    }

    /// A run that was stopped early has no summaries.
    fn cost(self, summaries: Option<&PerParty<Summary>>) -> Cost<'a> {
        let workload = self.workload;
        Cost {
            settings: workload,
            complete: summaries.is_some(),
            whole: self.so_far(),
            training: self.until_latest_step.since(self.until_training_began),
            trained_rows: self.share_trained * workload.rows as f64 * f64::from(workload.epochs),
            stages: summaries.map(stages_of_both).unwrap_or_default(),
            phases: self.phases,
            a: self.observed.a.cost(summaries.map(|both| &both.a)),
            b: self.observed.b.cost(summaries.map(|both| &both.b)),
        }
    }
}

impl ObservedUsage {
    fn cost(&self, summary: Option<&Summary>) -> PartyCost {
        let mut cost = PartyCost {
            peak_bytes: self.peak_bytes,
            training_cpu_seconds: self.training_cpu_seconds(),
            worker_seconds: Vec::new(),
            cluster_bytes: None,
        };
        if let Some(summary) = summary {
            cost.worker_seconds = summary.worker_seconds.clone();
            cost.cluster_bytes = Some(summary.cluster_bytes);
        }
        cost
    }

    fn training_cpu_seconds(&self) -> Option<f64> {
        Some(self.cpu_seconds_at_latest_step? - self.cpu_seconds_when_training_began?)
    }
}

/// B's stages, each with A's time added. What B sent and received is the traffic of both already.
fn stages_of_both(summaries: &PerParty<Summary>) -> Vec<StageCost> {
    let mut stages = summaries.b.stages.clone();
    for stage in &mut stages {
        let mut stages_of_a = summaries.a.stages.iter();
        if let Some(same_stage) = stages_of_a.find(|other| other.name == stage.name) {
            stage.seconds += same_stage.seconds;
        }
    }
    stages
}
