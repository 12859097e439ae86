//! What this party computes with.

use std::path::{Path, PathBuf};
use std::thread;

use caesar_dataflow::{Cluster, Hosts};
use clap::builder::RangedI64ValueParser;
use clap::{Args, value_parser};

use super::config::read_text;
use crate::failure::{Failure, FailureKind};
use crate::program::Program;
use crate::wording;

const MAX_THREADS: i64 = 256;
/// Every pair of processes keeps eight threads for its link, and one machine has to hold them all.
const MAX_LOCAL_PROCESSES: i64 = 32;

#[derive(Clone, Debug, Default, Args)]
#[command(next_help_heading = "Workers")]
pub(crate) struct ClusterFlags {
    /// Worker threads in each process; in a cluster, the lead's number holds [default: one for each
    /// core]
    #[arg(long, value_name = "N", value_parser = parse_threads())]
    threads: Option<u16>,

    /// Compute in this many processes on this machine, which share its cores [default: 1]
    #[arg(
        long,
        value_name = "N",
        conflicts_with = "hosts",
        value_parser = value_parser!(u16).range(1..=MAX_LOCAL_PROCESSES)
    )]
    processes: Option<u16>,

    /// Compute on several hosts: a file with one `HOST:PORT [FINGERPRINT]` a line, the lead's first
    #[arg(long, value_name = "FILE", requires = "process")]
    pub(crate) hosts: Option<PathBuf>,

    /// This process's line in --hosts, from 0; all but the lead, 0, need no other flag than
    /// --identity
    #[arg(long, value_name = "I", requires = "hosts")]
    pub(crate) process: Option<usize>,

    /// Listen here for this party's other processes, and not at this process's line in --hosts: for
    /// NAT or a container
    #[arg(long, value_name = "HOST:PORT", requires = "hosts")]
    pub(crate) bind: Option<String>,

    /// After the link or a process fails, meet the peer again and resume
    #[arg(long)]
    pub(crate) retry: bool,
}

impl ClusterFlags {
    /// For a subcommand that has only `--threads`.
    pub(crate) fn in_this_process(threads: Option<u16>) -> Self {
        Self {
            threads,
            ..Self::default()
        }
    }

    /// The worker threads in each process.
    pub(crate) fn threads(&self) -> usize {
        match self.threads {
            Some(threads) => usize::from(threads),
            None => (cores() / self.processes()).clamp(1, MAX_THREADS as usize),
        }
    }

    fn processes(&self) -> usize {
        usize::from(self.processes.unwrap_or(1))
    }

    /// The cluster that this process leads.
    pub(crate) fn cluster(&self) -> Result<Cluster, Failure> {
        let processes = self.processes();
        let threads = self.threads();
        if let Some(path) = &self.hosts {
            let hosts = read_hosts(path, self.bind.as_deref())?;
            return Ok(Cluster::hosts(hosts, threads));
        }
        if processes == 1 {
            return Ok(Cluster::threads(threads));
        }
        let program = Program::current().map_err(|cause| {
            let message = format!("cannot find this program to start it again: {cause}");
            Failure::new(FailureKind::Internal, message)
        })?;
        Ok(program.cluster(processes, threads))
    }
}

pub(crate) fn parse_threads() -> RangedI64ValueParser<u16> {
    value_parser!(u16).range(1..=MAX_THREADS)
}

/// How many cores this process may use, or one if the system does not say.
pub(crate) fn cores() -> usize {
    match thread::available_parallelism() {
        Ok(cores) => cores.get(),
        Err(_) => 1,
    }
}

/// Reads the file of `--hosts`, and applies `--bind` to it.
pub(crate) fn read_hosts(path: &Path, bind: Option<&str>) -> Result<Hosts, Failure> {
    let unusable = |mistake: String| {
        let message = format!("cannot use --hosts {}: {mistake}", path.display());
        Failure::new(FailureKind::Usage, message)
    };
    let text = read_text(path).map_err(unusable)?;
    let hosts =
        Hosts::parse(&text).map_err(|error| unusable(wording::render(&error.diagnostic())))?;
    match bind {
        Some(address) => Ok(hosts.bind(address)?),
        None => Ok(hosts),
    }
}
