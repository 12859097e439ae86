//! What a running party takes of the machine, as Linux tells it.

use std::fs;
use std::ops::Add;

/// Linux reports processor time in hundredths of a second on every architecture that Rust supports.
const TICKS_A_SECOND: f64 = 100.0;

#[derive(Clone, Copy)]
pub(super) struct Usage {
    pub(super) cpu_seconds: f64,
    pub(super) peak_bytes: u64,
}

impl Usage {
    /// Of a process and its descendants, so far. `None` once it has ended, or where there is no `/proc`.
    pub(super) fn of(process: u32) -> Option<Self> {
        let read = |name: &str| fs::read_to_string(format!("/proc/{process}/{name}")).ok();
        let own = Self::parse(&read("stat")?, &read("status")?)?;
        let threads = fs::read_dir(format!("/proc/{process}/task"))
            .ok()?
            .flatten();
        let children: String = threads
            .flat_map(|thread| fs::read_to_string(thread.path().join("children")))
            .collect();
        Some(
            children
                .split_whitespace()
                .filter_map(|child| Self::of(child.parse().ok()?))
                .fold(own, Add::add),
        )
    }

    fn parse(stat: &str, status: &str) -> Option<Self> {
        // The program's name, in parentheses, may hold anything. User and system time, of the process and then of
        // its finished children, are the 12th to 15th fields after it.
        let times = stat.rsplit_once(')')?.1.split_whitespace().skip(11).take(4);
        let ticks: u64 = times
            .map(|ticks| ticks.parse::<u64>().ok())
            .sum::<Option<_>>()?;
        let peak = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:"))?;
        let kibibytes: u64 = peak.trim().strip_suffix(" kB")?.parse().ok()?;
        Some(Self {
            cpu_seconds: ticks as f64 / TICKS_A_SECOND,
            peak_bytes: kibibytes << 10,
        })
    }
}

impl Add for Usage {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            cpu_seconds: self.cpu_seconds + other.cpu_seconds,
            peak_bytes: self.peak_bytes + other.peak_bytes,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_odd_program_name_does_not_shift_the_fields() {
        let stat = "7 (a) b) S 1 7 7 0 -1 4194304 90 0 0 0 250 30 15 5 20 0 3 0 99 1000 10";
        let usage =
            Usage::parse(stat, "Name:\ta) b\nVmPeak:\t 9 kB\nVmHWM:\t    2048 kB\n").unwrap();
        assert_eq!((usage.cpu_seconds, usage.peak_bytes), (3.0, 2 << 20));
    }
}
