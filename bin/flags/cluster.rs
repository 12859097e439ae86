//! What this party computes with.

use std::num::NonZero;

use caesar_dataflow::Cluster;
use clap::Args;

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Workers")]
pub(crate) struct ClusterFlags {
    /// Worker threads in each process [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZero<usize>>,

    /// After the link or a process fails, meet the peer again and resume
    #[arg(long)]
    pub(crate) retry: bool,
}

impl ClusterFlags {
    pub(crate) fn cluster(&self) -> Cluster {
        Cluster::threads(self.threads.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZero::get))
    }
}
