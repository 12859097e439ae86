//! What a trial run cost. Its JSON is what `caesar bench --json` prints.

use std::fmt::{self, Display, Formatter};

use caesar_dataflow::StageCost;
use indicatif::HumanCount;
use serde::Serialize;

use super::job::Job;
use crate::report::show::{bytes, duration, percent};

#[derive(Serialize)]
pub(super) struct Cost<'a> {
    pub(super) settings: &'a Job,
    /// False if `--stop-after` cut the run short, which leaves no figures for stages, workers or the cluster.
    pub(super) complete: bool,
    pub(super) whole: Span,
    pub(super) training: Span,
    /// Rows put through a step, counting each epoch.
    pub(super) trained_rows: f64,
    /// As B timed them.
    pub(super) phases: Vec<(String, f64)>,
    /// B's traffic, and the time of both parties.
    pub(super) stages: Vec<StageCost>,
    pub(super) a: PartyCost,
    pub(super) b: PartyCost,
}

/// A stretch of the run, as the relay saw it.
#[derive(Clone, Copy, Default, Serialize)]
pub(super) struct Span {
    pub(super) seconds: f64,
    pub(super) bytes_from_a: u64,
    pub(super) bytes_from_b: u64,
}

impl Span {
    pub(super) fn since(self, earlier: Self) -> Self {
        Self {
            seconds: self.seconds - earlier.seconds,
            bytes_from_a: self.bytes_from_a - earlier.bytes_from_a,
            bytes_from_b: self.bytes_from_b - earlier.bytes_from_b,
        }
    }

    fn times(self, factor: f64) -> Self {
        let scale = |bytes| (bytes as f64 * factor) as u64;
        Self {
            seconds: self.seconds * factor,
            bytes_from_a: scale(self.bytes_from_a),
            bytes_from_b: scale(self.bytes_from_b),
        }
    }
}

impl Display for Span {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}; A sends {}, B sends {}",
            duration(self.seconds),
            bytes(self.bytes_from_a),
            bytes(self.bytes_from_b)
        )
    }
}

#[derive(Serialize)]
pub(super) struct PartyCost {
    pub(super) peak_bytes: Option<u64>,
    pub(super) training_cpu_seconds: Option<f64>,
    pub(super) worker_seconds: Vec<f64>,
    pub(super) cluster_bytes: Option<u64>,
}

impl Display for Cost<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self {
            settings,
            whole,
            training,
            trained_rows: rows,
            ..
        } = self;
        writeln!(f, "{settings}\n")?;
        writeln!(
            f,
            "{:14}{whole}",
            if self.complete {
                "whole run"
            } else {
                "until stopped"
            }
        )?;
        for (phase, seconds) in &self.phases {
            writeln!(f, "  {phase:12}{}", duration(seconds))?;
        }
        let extrapolated = if self.complete { "" } else { " (extrapolated)" };
        writeln!(
            f,
            "each epoch    {}{extrapolated}",
            training.times(settings.rows as f64 / rows)
        )?;
        let traffic = (training.bytes_from_a + training.bytes_from_b) as f64;
        let [rate, bytes_a_row] = [rows / training.seconds, traffic / rows]
            .map(|figure| HumanCount(figure.round() as u64));
        writeln!(f, "training      {rate} rows/s, {bytes_a_row} bytes a row")?;
        for (name, party) in [("A", &self.a), ("B", &self.b)] {
            if let (Some(peak), Some(cpu)) = (party.peak_bytes, party.training_cpu_seconds) {
                writeln!(
                    f,
                    "party {name}       {} of memory at most, {:.0} µs of CPU a row",
                    bytes(peak),
                    1e6 * cpu / rows
                )?;
            }
        }
        self.show_stages(f)
    }
}

impl Cost<'_> {
    fn show_stages(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let traffic = |stage: &StageCost| (stage.bytes_sent + stage.bytes_received) as f64;
        let share = |of: &dyn Fn(&StageCost) -> f64, stage| {
            percent(
                of(stage)
                    / self
                        .stages
                        .iter()
                        .map(of)
                        .sum::<f64>()
                        .max(f64::MIN_POSITIVE),
            )
        };
        if !self.stages.is_empty() {
            writeln!(f, "\n{:18}{:>8}{:>10}", "stage", "CPU", "traffic")?;
        }
        self.stages.iter().try_for_each(|stage| {
            writeln!(
                f,
                "{:18}{:>8}{:>10}",
                stage.name,
                share(&|stage| stage.seconds, stage),
                share(&traffic, stage)
            )
        })
    }
}
