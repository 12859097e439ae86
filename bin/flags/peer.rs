//! How to meet the other party.

use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use caesar_dataflow::{Fingerprint, Session};
use clap::{ArgGroup, Args};

use super::cluster::ClusterFlags;
use super::duration;
use super::identity::load_identity;
use super::limits::LimitFlags;
use super::proxy::ProxyUrl;
use crate::failure::Failure;
use crate::process::Invocation;
use crate::wording;

/// Below this, ordinary scheduling delays would pass for a dead peer.
const MIN_TIMEOUT: Duration = Duration::from_millis(100);

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Peer")]
#[command(group = ArgGroup::new("side").args(["listen", "connect"]).required(true))]
#[command(group = ArgGroup::new("peers").args(["peer", "peer_file"]).required(true).multiple(true))]
pub(crate) struct PeerFlags {
    /// Wait for the other party on this address, such as 0.0.0.0:7400
    #[arg(long, value_name = "HOST:PORT")]
    listen: Option<String>,

    /// Call the other party at this address, until it answers
    #[arg(long, value_name = "HOST:PORT")]
    connect: Option<String>,

    /// Call through this proxy: http://, socks5:// or socks5h://, then HOST:PORT or USER:PASSWORD@HOST:PORT
    /// [default: $CAESAR_PROXY, which keeps a password off the command line]
    #[arg(long, value_name = "URL", conflicts_with = "listen")]
    proxy: Option<ProxyUrl>,

    /// This party's secret key, made by `caesar keygen`
    #[arg(long, value_name = "FILE")]
    pub(crate) identity: PathBuf,

    /// The fingerprint that `caesar keygen` printed for the other party; give several while it
    /// changes its key
    #[arg(long, value_name = "FINGERPRINT", value_delimiter = ',', value_parser = parse_fingerprint)]
    peer: Vec<Fingerprint>,

    /// A file of the other party's fingerprints, one on a line, read again for each connection
    #[arg(long, value_name = "FILE")]
    pub(crate) peer_file: Option<PathBuf>,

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
        let identity = load_identity(&self.identity, &invocation.console)?;
        // A session is made with one fingerprint, but a file may be all that there is. `peers`
        // replaces this one, or else fails.
        let stand_in = identity.fingerprint();
        let session = match (&self.listen, &self.connect) {
            (Some(address), _) => Session::listen(address, identity, stand_in)?,
            (None, Some(address)) => self.route(Session::connect(address, identity, stand_in))?,
            (None, None) => unreachable!("clap requires one of --listen and --connect"),
        };
        Ok(session
            .peers(&self.peer, self.peer_file.as_deref())?
            .timeout(self.timeout)
            .wait(self.wait)
            .cancel(invocation.cancel_on_signal())
            .observer(invocation.console.observer())
            .wording(wording::with_flags()))
    }

    /// Sends the calls of a `session` through the proxy, if there is one.
    fn route(&self, session: Session) -> Result<Session, Failure> {
        match self.proxy.clone().or_else(ProxyUrl::from_environment) {
            Some(url) => Ok(session.proxy(url.expose())?),
            None => Ok(session),
        }
    }
}
