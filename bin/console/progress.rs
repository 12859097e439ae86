//! How far a phase has come, and how to say so.

use std::time::{Duration, Instant};

use caesar_dataflow::{Phase, show};
use serde_json::{Value, json};

/// The state of one phase. It counts bytes when reading, steps when training, and otherwise rows.
pub(super) struct PhaseProgress {
    pub(super) phase: Phase,
    total: Option<u64>,
    latest: Advance,
    began: Instant,
    /// Rates count from here, since a resumed run does not start at zero.
    first_report: Option<FirstReport>,
    /// Units a second.
    rate: Option<f64>,
}

/// What the library reports when a phase has moved on.
#[derive(Clone, Copy, Default)]
pub(super) struct Advance {
    pub(super) done: u64,
    /// Bytes sent to the peer so far.
    pub(super) sent: u64,
    /// Bytes received from the peer so far.
    pub(super) received: u64,
}

#[derive(Clone, Copy)]
struct FirstReport {
    at: Instant,
    done: u64,
}

impl PhaseProgress {
    pub(super) fn new(phase: Phase, total: Option<u64>, now: Instant) -> Self {
        Self {
            phase,
            total,
            latest: Advance::default(),
            began: now,
            first_report: None,
            rate: None,
        }
    }

    pub(super) fn advance(&mut self, advance: Advance, now: Instant) {
        let done = advance.done;
        let first = *self
            .first_report
            .get_or_insert(FirstReport { at: now, done });
        self.rate = if done > first.done && now > first.at {
            Some((done - first.done) as f64 / (now - first.at).as_secs_f64())
        } else {
            None
        };
        self.latest = advance;
    }

    /// The phase, and its size if that is known.
    pub(super) fn opening(&self) -> String {
        match self.total {
            Some(total) if self.phase == Phase::Matching => {
                format!("{}: {} of both sides", self.phase, self.amount(total))
            }
            Some(total) => format!("{}: {}", self.phase, self.amount(total)),
            None => format!("{}: started", self.phase),
        }
    }

    /// As in `120 of 1,000 steps, 1m 49s left, 8.1 steps/s, sent 3.20 MB, received 3.10 MB`. What
    /// matters most comes first, and whatever would go beyond `room` characters is left out.
    pub(super) fn status(&self, room: usize) -> String {
        let done = self.latest.done;
        let mut status = match self.total {
            Some(total) => format!("{} of {}", self.number(done), self.amount(total)),
            None => self.amount(done),
        };
        let time_left = self.time_left().map(|left| rounded(left) + " left");
        let rate = self.rate.map(|rate| self.amount_a_second(rate) + "/s");
        for part in [time_left, rate, self.traffic()].into_iter().flatten() {
            let longer = format!("{status}, {part}");
            if longer.len() > room {
                break;
            }
            status = longer;
        }
        status
    }

    pub(super) fn closing(&self, now: Instant) -> String {
        let mut line = format!("{}: done in {}", self.phase, rounded(now - self.began));
        if let Some(traffic) = self.traffic() {
            line += &format!(", {traffic}");
        }
        line
    }

    /// The figures that go with a line of the JSON log.
    pub(super) fn fields(&self, now: Instant) -> Value {
        json!({
            "phase": self.phase.to_string(),
            "done": self.latest.done,
            "total": self.total,
            "rate": self.rate,
            "sent": self.latest.sent,
            "received": self.latest.received,
            "seconds": (now - self.began).as_secs_f64(),
            "seconds_left": self.time_left().map(|left| left.as_secs()),
        })
    }

    fn time_left(&self) -> Option<Duration> {
        let remaining = self.total?.checked_sub(self.latest.done)?;
        Duration::try_from_secs_f64(remaining as f64 / self.rate?).ok()
    }

    fn traffic(&self) -> Option<String> {
        if self.latest.sent == 0 && self.latest.received == 0 {
            return None;
        }
        let sent = show::bytes(self.latest.sent);
        let received = show::bytes(self.latest.received);
        Some(format!("sent {sent}, received {received}"))
    }

    /// A count, with a unit only if it is of bytes.
    fn number(&self, count: u64) -> String {
        match self.phase {
            Phase::Reading => show::bytes(count),
            _ => show::thousands(count),
        }
    }

    /// A count with its unit.
    fn amount(&self, count: u64) -> String {
        let unit = match self.phase {
            Phase::Reading => "",
            Phase::Training => " steps",
            _ => " rows",
        };
        self.number(count) + unit
    }

    /// Steps can be slow, so a low rate of them keeps two decimals.
    fn amount_a_second(&self, rate: f64) -> String {
        if self.phase == Phase::Training && rate < 100.0 {
            format!("{rate:.2} steps")
        } else {
            self.amount(rate.round() as u64)
        }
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

    fn without_traffic(done: u64) -> Advance {
        Advance {
            done,
            ..Advance::default()
        }
    }

    #[test]
    fn a_resumed_phase_counts_only_its_own_work_in_the_rate() {
        let start = Instant::now();
        let mut progress = PhaseProgress::new(Phase::Training, Some(1000), start);
        progress.advance(without_traffic(600), start);
        assert_eq!(progress.status(usize::MAX), "600 of 1,000 steps");
        let advance = Advance {
            done: 620,
            sent: 3_200_000,
            received: 1500,
        };
        progress.advance(advance, start + Duration::from_secs(10));
        assert_eq!(
            progress.status(usize::MAX),
            "620 of 1,000 steps, 3m 10s left, 2.00 steps/s, sent 3.20 MB, received 1.50 kB"
        );
        assert_eq!(
            progress.status(58),
            "620 of 1,000 steps, 3m 10s left, 2.00 steps/s"
        );
    }

    #[test]
    fn odd_reports_give_no_estimate() {
        let start = Instant::now();
        let mut progress = PhaseProgress::new(Phase::Scoring, Some(0), start);
        for (done, second) in [(5, 0), (2, 1), (u64::MAX, 2)] {
            progress.advance(without_traffic(done), start + Duration::from_secs(second));
            assert_eq!(progress.time_left(), None);
        }
    }
}
