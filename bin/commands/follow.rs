//! The processes of a cluster other than its lead. They need no data and no peer, and serve any
//! subcommand alike.

use std::path::PathBuf;
use std::time::Duration;

use caesar_dataflow::{FollowOptions, follow, follow_parent};
use clap::{ArgMatches, Args, FromArgMatches};

use crate::failure::{Failure, FailureKind};
use crate::flags::cluster::{ClusterFlags, read_hosts};
use crate::flags::identity::load_identity;
use crate::process::Invocation;
use crate::wording;

/// Serve the process that started this one for --processes
#[derive(Debug, Args)]
pub(crate) struct FollowParent;

impl FollowParent {
    pub(crate) fn run(self, invocation: &Invocation) -> Result<(), Failure> {
        // Ctrl-C reaches the whole process group. The lead decides how the run ends, so the request
        // is left to it.
        invocation.cancel_on_signal();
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
        // Some subcommands have no such flag, and process 0 is the lead.
        let Ok(Some(&process)) = flags.try_get_one::<usize>("process") else {
            return None;
        };
        if process == 0 {
            return None;
        }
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

    pub(crate) fn run(self, invocation: &Invocation) -> Result<(), Failure> {
        let Some(identity_path) = &self.identity else {
            let mistake = "--process needs --identity FILE";
            return Err(Failure::new(FailureKind::Usage, mistake));
        };
        let hosts = read_hosts(&self.hosts, self.bind.as_deref())?;
        let identity = load_identity(identity_path, &invocation.console)?;
        let mut options = FollowOptions::default();
        options.timeout = self.timeout;
        options.wait = self.wait;
        options.retry = self.retry;
        options.cancel = invocation.cancel_on_signal();
        options.observer = invocation.console.observer();
        options.wording = wording::with_flags();
        follow(&hosts, self.process, &identity, &options)?;
        invocation.console.note("the lead's run is over");
        Ok(())
    }
}
