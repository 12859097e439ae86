//! How to meet the other party.

use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use caesar_dataflow::{Fingerprint, Identity, Session};
use clap::{ArgGroup, Args};

use super::cluster::ClusterFlags;
use super::duration;
use super::limits::LimitFlags;
use crate::failure::Failure;
use crate::process::Invocation;
use crate::wording;

/// Below this, ordinary scheduling delays would pass for a dead peer.
const MIN_TIMEOUT: Duration = Duration::from_millis(100);

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Peer")]
#[command(group = ArgGroup::new("side").args(["listen", "connect"]).required(true))]
pub(crate) struct PeerFlags {
    /// Wait for the other party on this address, such as 0.0.0.0:7400
    #[arg(long, value_name = "HOST:PORT")]
    listen: Option<String>,

    /// Call the other party at this address, until it answers
    #[arg(long, value_name = "HOST:PORT")]
    connect: Option<String>,

    /// This party's secret key, made by `caesar keygen`
    #[arg(long, value_name = "FILE")]
    pub(crate) identity: PathBuf,

    /// The fingerprint that `caesar keygen` printed for the other party
    #[arg(long, value_name = "FINGERPRINT", value_parser = parse_fingerprint)]
    pub(crate) peer: Fingerprint,

    /// How long a silent link is borne; a busy peer is not silent
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = parse_timeout)]
    timeout: Duration,

    /// How long to wait for the other party to appear [default: no limit]
    #[arg(long, value_name = "TIME", value_parser = duration::parse)]
    wait: Option<Duration>,
}

fn parse_timeout(text: &str) -> Result<Duration, String> {
    let timeout = duration::parse(text)?;
    if timeout < MIN_TIMEOUT {
        Err(format!("the least is {MIN_TIMEOUT:?}"))
    } else {
        Ok(timeout)
    }
}

fn parse_fingerprint(text: &str) -> Result<Fingerprint, String> {
    Fingerprint::from_str(text).map_err(|error| Failure::from(error).message)
}

impl PeerFlags {
    /// Loads the identity, opens the audit log and, if this party listens, opens the port.
    pub(crate) fn session(
        &self,
        limits: &LimitFlags,
        cluster: &ClusterFlags,
        invocation: &Invocation,
    ) -> Result<Session, Failure> {
        let mut session = self.session_without_cluster(invocation)?;
        if let Some(log) = limits.open_log(&self.identity, &invocation.console)? {
            session = session.audit_log(log);
        }
        let session = session.limits(limits.limits());
        Ok(session.retry(cluster.retry).cluster(cluster.cluster()?))
    }

    /// As [`session`](Self::session), for a subcommand that computes nothing.
    pub(crate) fn session_without_cluster(
        &self,
        invocation: &Invocation,
    ) -> Result<Session, Failure> {
        let identity = Identity::load(&self.identity)?;
        let session = match (&self.listen, &self.connect) {
            (Some(address), _) => Session::listen(address, identity, self.peer)?,
            (None, Some(address)) => Session::connect(address, identity, self.peer),
            (None, None) => unreachable!("clap requires one of --listen and --connect"),
        };
        Ok(session
            .timeout(self.timeout)
            .wait(self.wait)
            .cancel(invocation.cancel_on_signal())
            .observer(invocation.console.observer())
            .wording(wording::with_flags()))
    }
}
