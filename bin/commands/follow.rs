//! The processes of a cluster other than its lead. They need no data and no peer, and serve any subcommand alike.

use std::path::PathBuf;
use std::time::Duration;

use caesar_dataflow::{FollowOptions, Identity, follow, follow_parent};
use clap::{ArgMatches, Args, FromArgMatches};

use crate::context::Context;
use crate::failure::{Failure, Kind};
use crate::flags::cluster::{ClusterFlags, read_hosts};

/// The name of the hidden subcommand that `--processes` starts.
pub(crate) const WORKER: &str = "worker";

/// Serve the process that started this one for --processes
#[derive(Debug, Args)]
pub(crate) struct Worker;

impl Worker {
    pub(crate) fn run(self, context: &Context) -> Result<(), Failure> {
        // Ctrl-C reaches the whole process group. The lead decides how the run ends, so the request is left to it.
        context.cancel();
        Ok(follow_parent()?)
    }
}

/// Any subcommand with `--hosts FILE --process I`, where `I` is not 0.
#[derive(Debug)]
pub(crate) struct Follow {
    hosts: PathBuf,
    process: usize,
    bind: Option<String>,
    identity: Option<PathBuf>,
    timeout: Duration,
    wait: Option<Duration>,
    retry: bool,
}

impl Follow {
    /// Picks what a follower uses out of a subcommand's flags, if they are a follower's.
    pub(crate) fn from_matches(flags: &ArgMatches) -> Option<Self> {
        let process = *flags
            .try_get_one("process")
            .ok()?
            .filter(|&&process| process > 0)?;
        let cluster = ClusterFlags::from_arg_matches(flags).ok()?;
        Some(Self {
            hosts: cluster.hosts?,
            process,
            bind: cluster.bind,
            identity: flags.get_one("identity").cloned(),
            timeout: *flags.get_one("timeout")?,
            wait: flags.get_one("wait").copied(),
            retry: cluster.retry,
        })
    }

    pub(crate) fn run(self, context: &Context) -> Result<(), Failure> {
        let identity = self
            .identity
            .ok_or_else(|| Failure::new(Kind::Usage, "--process needs --identity FILE"))?;
        let hosts = read_hosts(&self.hosts, self.bind.as_deref())?;
        let identity = Identity::load(&identity)?;
        let mut options = FollowOptions::default();
        options.timeout = self.timeout;
        options.wait = self.wait;
        options.retry = self.retry;
        options.cancel = context.cancel();
        options.observer = context.console.observer();
        follow(&hosts, self.process, &identity, &options)?;
        context.console.note("the lead's run is over");
        Ok(())
    }
}
