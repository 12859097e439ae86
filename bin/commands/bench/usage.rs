//! What a running party takes of the machine, as Linux tells it.

use std::fs;
use std::path::PathBuf;

/// Linux reports processor time in hundredths of a second on every architecture that Rust supports.
const TICKS_A_SECOND: f64 = 100.0;

#[derive(Clone, Copy)]
pub(super) struct ResourceUsage {
    pub(super) cpu_seconds: f64,
    pub(super) peak_bytes: u64,
}

impl ResourceUsage {
    /// Of a process and its descendants, so far. `None` once it has ended, or where there is no
    /// `/proc`.
    pub(super) fn of(process: u32) -> Option<Self> {
        let folder = PathBuf::from(format!("/proc/{process}"));
        let stat = fs::read_to_string(folder.join("stat")).ok()?;
        let status = fs::read_to_string(folder.join("status")).ok()?;
        let mut total = Self::parse(&stat, &status)?;
        // Each thread lists the children that it started. Any of them may end while this looks.
        for thread in fs::read_dir(folder.join("task")).ok()?.flatten() {
            let children = fs::read_to_string(thread.path().join("children")).unwrap_or_default();
            for child in children.split_whitespace() {
                if let Ok(child) = child.parse()
                    && let Some(usage) = Self::of(child)
                {
                    total.cpu_seconds += usage.cpu_seconds;
                    total.peak_bytes += usage.peak_bytes;
                }
            }
        }
        Some(total)
    }

    fn parse(stat: &str, status: &str) -> Option<Self> {
        // The program's name, in parentheses, may hold anything. User and system time, of the
        // process and then of its finished children, are the 12th to 15th fields after it.
        let (_, after_name) = stat.rsplit_once(')')?;
        let mut ticks = 0;
        for field in after_name.split_whitespace().skip(11).take(4) {
            ticks += field.parse::<u64>().ok()?;
        }
        let peak = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:"))?;
        let kibibytes: u64 = peak.trim().strip_suffix(" kB")?.parse().ok()?;
        Some(Self {
            cpu_seconds: ticks as f64 / TICKS_A_SECOND,
            peak_bytes: kibibytes * 1024,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_odd_program_name_does_not_shift_the_fields() {
        let stat = "7 (a) b) S 1 7 7 0 -1 4194304 90 0 0 0 250 30 15 5 20 0 3 0 99 1000 10";
        let usage =
            ResourceUsage::parse(stat, "Name:\ta) b\nVmPeak:\t 9 kB\nVmHWM:\t    2048 kB\n")
                .unwrap();
        assert_eq!((usage.cpu_seconds, usage.peak_bytes), (3.0, 2 << 20));
    }
}
