//! The job whose cost is wanted: the shape of its data, its settings and its link.

use std::fmt::{self, Display, Formatter};
use std::ops::RangeInclusive;
use std::time::Duration;

use caesar_dataflow::show::thousands;
use caesar_dataflow::{Protocol, Role};
use clap::{Args, value_parser};
use serde::{Serialize, Serializer};

use crate::failure::{Failure, FailureKind};
use crate::flags::cluster::cores;
use crate::flags::duration;

/// As in the paper's data.
const USUAL_NONZEROS: u64 = 20;
/// About 5 GB of generated files.
const MOST_NONZEROS: u64 = 500_000_000;
/// Well within the time that a handshake may take.
const LONGEST_LATENCY: Duration = Duration::from_secs(2);

#[derive(Debug, Args, Serialize)]
pub(super) struct Workload {
    /// Rows that both parties have
    #[arg(long, value_name = "N", default_value_t = 16_384)]
    #[arg(value_parser = value_parser!(u64).range(64..=100_000_000))]
    pub(super) rows: u64,

    /// Columns of both parties together, of which A gets seven tenths
    #[arg(long, value_name = "N", default_value_t = 100_200)]
    #[arg(value_parser = value_parser!(u64).range(2..=10_000_000))]
    pub(super) columns: u64,

    /// The share of cells that are not zero; 1 is dense data [default: 20 cells a row]
    #[arg(long, value_name = "SHARE", value_parser = |text: &str| within(text, 1e-9..=1.0))]
    #[serde(skip)]
    density: Option<f64>,

    /// Follows from the density, in [`Self::resolve`].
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
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    pub(super) epochs: u32,

    /// The training protocol
    #[arg(long, default_value = Protocol::default().name(), value_parser = protocol_names())]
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
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = value_parser!(u16).range(1..))]
    processes: u16,
}

fn protocol_names() -> Vec<&'static str> {
    Protocol::ALL
        .iter()
        .map(|protocol| protocol.name())
        .collect()
}

fn within(text: &str, range: RangeInclusive<f64>) -> Result<f64, String> {
    match text.parse() {
        Ok(number) if range.contains(&number) => Ok(number),
        _ => Err(format!(
            "give a number from {} to {}",
            range.start(),
            range.end()
        )),
    }
}

fn parse_latency(text: &str) -> Result<Duration, String> {
    let latency = duration::parse(text)?;
    if latency > LONGEST_LATENCY {
        return Err(format!(
            "the most is {LONGEST_LATENCY:?}; for milliseconds, write 50ms"
        ));
    }
    Ok(latency)
}

fn as_seconds<S: Serializer>(time: &Duration, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_f64(time.as_secs_f64())
}

impl Workload {
    /// Fills in what follows from the flags, and refuses data too large to generate.
    pub(super) fn resolve(mut self) -> Result<Self, Failure> {
        let asked = match self.density {
            Some(density) => (density * self.columns as f64).round() as u64,
            None => USUAL_NONZEROS,
        };
        // Each party needs one.
        self.nonzeros_a_row = asked.clamp(2, self.columns);
        let nonzeros = self.rows * self.nonzeros_a_row;
        if nonzeros > MOST_NONZEROS {
            let mistake = format!(
                "that is {} non-zeros, and bench generates at most {}; try fewer --rows, since \
                 cost is linear in them",
                thousands(nonzeros),
                thousands(MOST_NONZEROS)
            );
            return Err(Failure::new(FailureKind::Usage, mistake));
        }
        if self.threads.is_none() {
            let cores_a_party = u16::try_from(cores() / 2).unwrap_or(u16::MAX);
            self.threads = Some((cores_a_party / self.processes).max(1));
        }
        Ok(self)
    }

    /// A party's arguments, but for those that say how it meets the other.
    pub(super) fn arguments(&self, role: Role) -> String {
        let mut line = format!("train --data {role}.svm --out {role}");
        line += &format!(" --processes {}", self.processes);
        if let Some(threads) = self.threads {
            line += &format!(" --threads {threads}");
        }
        if !self.aligned {
            line += " --id 1";
        }
        if role == Role::B {
            let label_column = if self.aligned { 1 } else { 2 };
            line += &format!(" --label {label_column} --epochs {}", self.epochs);
            line += &format!(" --protocol {}", self.protocol);
            line += &format!(" --scheme {} --key-bits {}", self.scheme, self.key_bits);
            if let Some(size) = self.batch_size {
                line += &format!(" --batch-size {size}");
            }
        }
        line
    }
}

impl Display for Workload {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let rows = thousands(self.rows);
        let columns = thousands(self.columns);
        let nonzeros = thousands(self.nonzeros_a_row);
        writeln!(
            f,
            "data          {rows} rows, {columns} columns, {nonzeros} non-zeros a row"
        )?;

        let batch = match self.batch_size {
            Some(size) => thousands(size),
            None => "default".into(),
        };
        let workers = u32::from(self.processes) * u32::from(self.threads.unwrap_or(1));
        writeln!(
            f,
            "settings      {}, {}-{}, epochs {}, batch {batch}, workers {workers} a party",
            self.protocol, self.scheme, self.key_bits, self.epochs
        )?;

        let speed = match self.bandwidth {
            Some(megabits) => format!("{megabits} Mbit/s each way"),
            None => "no limit".into(),
        };
        let milliseconds = self.latency.as_secs_f64() * 1e3;
        write!(f, "link          {speed}, round trip {milliseconds} ms")
    }
}
