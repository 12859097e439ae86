//! What a measured run cost. Its JSON is what `caesar bench --json` prints.

use std::fmt::{self, Display, Formatter};

use caesar_dataflow::StageCost;
use caesar_dataflow::show::{bytes, duration, percent, thousands};
use serde::Serialize;

use super::workload::Workload;

#[derive(Serialize)]
pub(super) struct Cost<'a> {
    pub(super) settings: &'a Workload,
    /// False if `--stop-after` cut the run short, which leaves no figures for stages, workers or
    /// the cluster.
    pub(super) complete: bool,
    pub(super) whole: Span,
    pub(super) training: Span,
    /// Rows put through a step, counting each epoch.
    pub(super) trained_rows: f64,
    /// The name and the seconds of each phase, as B timed them.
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

    fn scaled(self, factor: f64) -> Self {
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
        writeln!(f, "{}\n", self.settings)?;
        let heading = if self.complete {
            "whole run"
        } else {
            "until stopped"
        };
        writeln!(f, "{heading:14}{}", self.whole)?;
        for (phase, seconds) in &self.phases {
            writeln!(f, "  {phase:12}{}", duration(seconds))?;
        }
        self.write_training(f)?;
        self.write_party(f, "A", &self.a)?;
        self.write_party(f, "B", &self.b)?;
        self.write_stages(f)
    }
}

impl Cost<'_> {
    fn write_training(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self {
            training,
            trained_rows,
            ..
        } = *self;
        let epoch = training.scaled(self.settings.rows as f64 / trained_rows);
        let remark = if self.complete { "" } else { " (extrapolated)" };
        writeln!(f, "each epoch    {epoch}{remark}")?;

        let traffic = (training.bytes_from_a + training.bytes_from_b) as f64;
        let rate = thousands((trained_rows / training.seconds).round() as u64);
        let bytes_a_row = thousands((traffic / trained_rows).round() as u64);
        writeln!(f, "training      {rate} rows/s, {bytes_a_row} bytes a row")
    }

    /// Writes nothing on a system that does not tell what a process uses.
    fn write_party(&self, f: &mut Formatter<'_>, name: &str, party: &PartyCost) -> fmt::Result {
        if let Some(peak_bytes) = party.peak_bytes
            && let Some(cpu_seconds) = party.training_cpu_seconds
        {
            let memory = bytes(peak_bytes);
            let micros = 1e6 * cpu_seconds / self.trained_rows;
            writeln!(
                f,
                "party {name}       {memory} of memory at most, {micros:.0} µs of CPU a row"
            )?;
        }
        Ok(())
    }

    fn write_stages(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.stages.is_empty() {
            return Ok(());
        }
        let traffic_of = |stage: &StageCost| (stage.bytes_sent + stage.bytes_received) as f64;
        let total_traffic = self.stages.iter().map(traffic_of).sum();
        let total_seconds = self.stages.iter().map(|stage| stage.seconds).sum();
        writeln!(f, "\n{:18}{:>8}{:>10}", "stage", "CPU", "traffic")?;
        for stage in &self.stages {
            let cpu = percent_of(stage.seconds, total_seconds);
            let traffic = percent_of(traffic_of(stage), total_traffic);
            writeln!(f, "{:18}{cpu:>8}{traffic:>10}", stage.name)?;
        }
        Ok(())
    }
}

fn percent_of(part: f64, total: f64) -> String {
    percent(if total > 0.0 { part / total } else { 0.0 })
}
