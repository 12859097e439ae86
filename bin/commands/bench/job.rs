//! The job whose cost is wanted.

use std::fmt::{self, Display, Formatter};
use std::ops::RangeInclusive;
use std::time::Duration;

use caesar_dataflow::Role;
use clap::{Args, value_parser};
use indicatif::HumanCount;
use serde::{Serialize, Serializer};

use crate::failure::{Failure, Kind};
use crate::flags::duration;
use crate::local::words;

/// As in the paper's data.
const USUAL_NONZEROS: u64 = 20;
/// About 5 GB of generated files.
const MOST_NONZEROS: u64 = 500_000_000;
/// Well within the time that a handshake may take.
const LONGEST_LATENCY: Duration = Duration::from_secs(2);

#[derive(Debug, Args, Serialize)]
pub(super) struct Job {
    /// Rows that both parties have
    #[arg(long, value_name = "N", default_value_t = 16_384, value_parser = value_parser!(u64).range(64..=100_000_000))]
    pub(super) rows: u64,

    /// Columns of both parties together, of which A gets seven tenths
    #[arg(long, value_name = "N", default_value_t = 100_200, value_parser = value_parser!(u64).range(2..=10_000_000))]
    pub(super) columns: u64,

    /// The share of cells that are not zero; 1 is dense data [default: 20 cells a row]
    #[arg(long, value_name = "SHARE", value_parser = |text: &str| within(text, 1e-9..=1.0))]
    #[serde(skip)]
    density: Option<f64>,

    #[arg(skip)]
    pub(super) nonzeros_a_row: u64,

    /// Match rows by position, as when the parties have aligned them beforehand
    #[arg(long)]
    pub(super) aligned: bool,

    /// The link's speed in each direction [default: no limit]
    #[arg(long, value_name = "MBIT/S", value_parser = |text: &str| within(text, 0.1..=1e6))]
    pub(super) bandwidth: Option<f64>,

    /// The link's round trip, such as 50ms
    #[arg(long, value_name = "TIME", default_value = "0ms", value_parser = parse_latency)]
    #[serde(rename = "latency_seconds", serialize_with = "as_seconds")]
    pub(super) latency: Duration,

    /// Rows in a step [default: as `train` would choose]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    batch_size: Option<u64>,

    /// Passes over the data
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u32).range(1..))]
    pub(super) epochs: u32,

    /// The training protocol
    #[arg(long, default_value = "resident", value_parser = ["resident", "paper"])]
    protocol: String,

    /// The homomorphic encryption scheme
    #[arg(long, default_value = "ou", value_parser = ["ou", "paillier"])]
    scheme: String,

    /// The size of the encryption keys
    #[arg(long, value_name = "BITS", default_value = "2048", value_parser = ["2048", "3072"])]
    key_bits: String,

    /// Workers in each process [default: half of this machine's cores for each party]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..))]
    threads: Option<u16>,

    /// Processes of each party
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u16).range(1..))]
    processes: u16,
}

fn within(text: &str, range: RangeInclusive<f64>) -> Result<f64, String> {
    let number = text.parse().ok().filter(|number| range.contains(number));
    number.ok_or_else(|| format!("give a number from {} to {}", range.start(), range.end()))
}

fn parse_latency(text: &str) -> Result<Duration, String> {
    let latency = duration::parse(text)?;
    let too_long = || format!("the most is {LONGEST_LATENCY:?}; for milliseconds, write 50ms");
    if latency > LONGEST_LATENCY {
        Err(too_long())
    } else {
        Ok(latency)
    }
}

fn as_seconds<S: Serializer>(time: &Duration, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_f64(time.as_secs_f64())
}

impl Job {
    /// Fills in what follows from the flags, and refuses data too large to generate.
    pub(super) fn checked(mut self) -> Result<Self, Failure> {
        let asked = self.density.map_or(USUAL_NONZEROS, |density| {
            (density * self.columns as f64).round() as u64
        });
        self.nonzeros_a_row = asked.clamp(2, self.columns);
        let nonzeros = self.rows * self.nonzeros_a_row;
        if nonzeros > MOST_NONZEROS {
            let [nonzeros, most] = [nonzeros, MOST_NONZEROS].map(HumanCount);
            let why = format!("that is {nonzeros} non-zeros, and bench generates at most {most}");
            return Err(Failure::new(
                Kind::Usage,
                format!("{why}; try fewer --rows, since cost is linear in them"),
            ));
        }
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let fair_share = u16::try_from(cores / 2).unwrap_or(u16::MAX) / self.processes;
        self.threads.get_or_insert(fair_share.max(1));
        Ok(self)
    }

    /// A party's command line, but for how it meets the other.
    pub(super) fn words(&self, role: Role) -> Vec<String> {
        let Self {
            epochs,
            protocol,
            scheme,
            key_bits,
            processes,
            ..
        } = self;
        let mut line = format!("train --data {role}.svm --out {role} --processes {processes}");
        line.extend(self.threads.map(|threads| format!(" --threads {threads}")));
        line.extend((!self.aligned).then_some(" --id 1"));
        if role == Role::B {
            let label = if self.aligned { 1 } else { 2 };
            line += &format!(" --label {label} --epochs {epochs}");
            line += &format!(" --protocol {protocol} --scheme {scheme} --key-bits {key_bits}");
            line.extend(self.batch_size.map(|size| format!(" --batch-size {size}")));
        }
        words(&line)
    }
}

impl Display for Job {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self {
            protocol,
            scheme,
            key_bits,
            epochs,
            latency,
            ..
        } = self;
        let [rows, columns, nonzeros] =
            [self.rows, self.columns, self.nonzeros_a_row].map(HumanCount);
        let batch = self
            .batch_size
            .map_or_else(|| "default".into(), |size| HumanCount(size).to_string());
        let workers = u32::from(self.processes) * u32::from(self.threads.unwrap_or(1));
        let speed = self.bandwidth.map_or_else(
            || "no limit".into(),
            |megabits| format!("{megabits} Mbit/s each way"),
        );
        writeln!(
            f,
            "data          {rows} rows, {columns} columns, {nonzeros} non-zeros a row"
        )?;
        writeln!(
            f,
            "settings      {protocol}, {scheme}-{key_bits}, epochs {epochs}, batch {batch}, workers {workers} a party"
        )?;
        write!(
            f,
            "link          {speed}, round trip {} ms",
            latency.as_secs_f64() * 1e3
        )
    }
}
