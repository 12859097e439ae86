//! What this party computes with.

use std::num::NonZero;
use std::path::{Path, PathBuf};

use caesar_dataflow::{Cluster, Hosts};
use clap::{Args, value_parser};

use crate::commands::follow::WORKER;
use crate::config::read_text;
use crate::failure::{Failure, Kind};

const MAX_THREADS: u16 = 256;
/// Every pair of processes keeps eight threads for its link, and one machine has to hold them all.
const MAX_LOCAL_PROCESSES: i64 = 32;

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Workers")]
pub(crate) struct ClusterFlags {
    /// Worker threads in each process; in a cluster, the lead's number holds [default: one for each core]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=i64::from(MAX_THREADS)))]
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

    /// This process's line in --hosts, from 0; all but the lead, 0, need no other flag than --identity
    #[arg(long, value_name = "I", requires = "hosts")]
    pub(crate) process: Option<usize>,

    /// Listen here for this party's other processes, and not at this process's line in --hosts: for NAT or a container
    #[arg(long, value_name = "HOST:PORT", requires = "hosts")]
    pub(crate) bind: Option<String>,

    /// After the link or a process fails, meet the peer again and resume
    #[arg(long)]
    pub(crate) retry: bool,
}

impl ClusterFlags {
    /// The cluster that this process leads.
    pub(crate) fn cluster(&self) -> Result<Cluster, Failure> {
        let processes = self.processes.map_or(1, usize::from);
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        let threads = self.threads.map_or(
            (cores / processes).clamp(1, MAX_THREADS.into()),
            usize::from,
        );
        Ok(match &self.hosts {
            Some(path) => Cluster::hosts(read_hosts(path, self.bind.as_deref())?, threads),
            None if processes == 1 => Cluster::threads(threads),
            None => {
                let lost = |cause| {
                    Failure::new(
                        Kind::Internal,
                        format!("cannot find this program to start it again: {cause}"),
                    )
                };
                Cluster::local(
                    processes,
                    threads,
                    std::env::current_exe().map_err(lost)?,
                    vec![WORKER.into()],
                )
            }
        })
    }
}

pub(crate) fn read_hosts(path: &Path, bind: Option<&str>) -> Result<Hosts, Failure> {
    let hosts =
        read_text(path).and_then(|text| Hosts::parse(&text).map_err(|mistake| mistake.to_string()));
    let hosts = hosts.map_err(|mistake| {
        Failure::new(
            Kind::Usage,
            format!("cannot use --hosts {}: {mistake}", path.display()),
        )
    })?;
    Ok(match bind {
        Some(address) => hosts.bind(address)?,
        None => hosts,
    })
}
