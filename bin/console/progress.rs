//! How far a phase has come, and how to say so.

use std::time::{Duration, Instant};

use caesar_dataflow::Phase;
use indicatif::{DecimalBytes, HumanCount};
use serde_json::{Value, json};

pub(super) struct Progress {
    pub(super) phase: Phase,
    pub(super) total: Option<u64>,
    pub(super) done: u64,
    traffic: (u64, u64),
    began: Instant,
    /// The first report. Rates count from there, since a resumed run does not start at zero.
    baseline: Option<(Instant, u64)>,
    /// Units a second.
    rate: Option<f64>,
}

impl Progress {
    pub(super) fn new(phase: Phase, total: Option<u64>, now: Instant) -> Self {
        Self {
            phase,
            total,
            done: 0,
            traffic: (0, 0),
            began: now,
            baseline: None,
            rate: None,
        }
    }

    pub(super) fn advance(&mut self, done: u64, traffic: (u64, u64), now: Instant) {
        let (since, from) = *self.baseline.get_or_insert((now, done));
        self.rate = (done > from && now > since)
            .then(|| (done - from) as f64 / (now - since).as_secs_f64());
        self.done = done;
        self.traffic = traffic;
    }

    /// The phase, and its size if that is known.
    pub(super) fn opening(&self) -> String {
        let size = self
            .total
            .map_or_else(|| "started".into(), |total| self.amount(total));
        format!("{}: {size}", self.phase)
    }

    /// As in `120 of 1,000 steps, 8.1 steps/s, sent 3.20 MB, received 3.10 MB, 1m 49s left`.
    pub(super) fn status(&self) -> String {
        let done = match self.total {
            Some(total) => format!("{} of {}", self.number(self.done), self.amount(total)),
            None => self.amount(self.done),
        };
        let rate = self.rate.map(|rate| match self.phase {
            Phase::Training if rate < 100.0 => format!("{rate:.2} steps/s"),
            _ => format!("{}/s", self.amount(rate.round() as u64)),
        });
        let left = self.left().map(|left| format!("{} left", rounded(left)));
        [Some(done), rate, self.traffic(), left]
            .into_iter()
            .flatten()
            .collect::<Vec<_>>()
            .join(", ")
    }

    pub(super) fn closing(&self, now: Instant) -> String {
        let traffic = self
            .traffic()
            .map_or_else(String::new, |traffic| format!(", {traffic}"));
        format!(
            "{}: done in {}{traffic}",
            self.phase,
            rounded(now - self.began)
        )
    }

    pub(super) fn fields(&self, now: Instant) -> Value {
        json!({
            "phase": self.phase.to_string(),
            "done": self.done,
            "total": self.total,
            "rate": self.rate,
            "sent": self.traffic.0,
            "received": self.traffic.1,
            "seconds": (now - self.began).as_secs_f64(),
            "seconds_left": self.left().map(|left| left.as_secs()),
        })
    }

    fn left(&self) -> Option<Duration> {
        Duration::try_from_secs_f64(self.total?.checked_sub(self.done)? as f64 / self.rate?).ok()
    }

    fn traffic(&self) -> Option<String> {
        let (sent, received) = self.traffic;
        (self.traffic != (0, 0)).then(|| {
            format!(
                "sent {}, received {}",
                DecimalBytes(sent),
                DecimalBytes(received)
            )
        })
    }

    fn number(&self, count: u64) -> String {
        if self.phase == Phase::Reading {
            DecimalBytes(count).to_string()
        } else {
            HumanCount(count).to_string()
        }
    }

    fn amount(&self, count: u64) -> String {
        let unit = match self.phase {
            Phase::Reading => "",
            Phase::Training => " steps",
            _ => " rows",
        };
        self.number(count) + unit
    }
}

fn rounded(time: Duration) -> String {
    match time.as_secs() {
        ..10 => format!("{:.1}s", time.as_secs_f64()),
        seconds @ ..3600 => humantime::format_duration(Duration::from_secs(seconds)).to_string(),
        seconds => format!("{}h {}m", seconds / 3600, seconds / 60 % 60),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_resumed_phase_counts_only_its_own_work_in_the_rate() {
        let start = Instant::now();
        let mut progress = Progress::new(Phase::Training, Some(1000), start);
        progress.advance(600, (0, 0), start);
        assert_eq!(progress.status(), "600 of 1,000 steps");
        progress.advance(620, (3_200_000, 1500), start + Duration::from_secs(10));
        assert_eq!(
            progress.status(),
            "620 of 1,000 steps, 2.00 steps/s, sent 3.20 MB, received 1.50 kB, 3m 10s left"
        );
    }

    #[test]
    fn odd_reports_give_no_estimate() {
        let start = Instant::now();
        let mut progress = Progress::new(Phase::Scoring, Some(0), start);
        for (done, second) in [(5, 0), (2, 1), (u64::MAX, 2)] {
            progress.advance(done, (0, 0), start + Duration::from_secs(second));
            assert_eq!(progress.left(), None);
        }
    }
}
