//! How to meet the other party.

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use caesar_dataflow::Session;
use caesar_io::net::{self, Fingerprint, Identity, Link, Listener, Wait};
use clap::{ArgGroup, Args};

use super::cluster::ClusterFlags;
use super::duration;
use crate::context::Context;
use crate::failure::Failure;

/// Below this, ordinary scheduling delays would pass for a dead peer.
const MIN_TIMEOUT: Duration = Duration::from_millis(100);

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Peer", group = ArgGroup::new("side").args(["listen", "connect"]).required(true))]
pub(crate) struct PeerFlags {
    /// Wait for the other party on this address, such as 0.0.0.0:7400
    #[arg(long, value_name = "HOST:PORT")]
    pub(crate) listen: Option<String>,

    /// Call the other party at this address, until it answers
    #[arg(long, value_name = "HOST:PORT")]
    pub(crate) connect: Option<String>,

    /// This party's secret key, made by `caesar keygen`
    #[arg(long, value_name = "FILE")]
    pub(crate) identity: PathBuf,

    /// The fingerprint that `caesar keygen` printed for the other party
    #[arg(long, value_name = "FINGERPRINT")]
    pub(crate) peer: Fingerprint,

    /// How long a silent link is borne; a busy peer is not silent
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = parse_timeout)]
    pub(crate) timeout: Duration,

    /// How long to wait for the other party to appear [default: no limit]
    #[arg(long, value_name = "TIME", value_parser = duration::parse)]
    pub(crate) wait: Option<Duration>,
}

fn parse_timeout(text: &str) -> Result<Duration, String> {
    let timeout = duration::parse(text)?;
    if timeout < MIN_TIMEOUT {
        Err(format!("the least is {MIN_TIMEOUT:?}"))
    } else {
        Ok(timeout)
    }
}

impl PeerFlags {
    /// Debian and its relatives resolve a machine's own name to 127.0.1.1, where no other machine can call.
    fn warn_if_unreachable(&self, context: &Context) {
        let is_name = |address: &&str| {
            address.parse::<SocketAddr>().is_err() && !address.starts_with("localhost:")
        };
        let Some(address) = self.listen.as_deref().filter(is_name) else {
            return;
        };
        let resolved = address
            .to_socket_addrs()
            .ok()
            .and_then(|mut found| found.next());
        if let Some(resolved) = resolved.filter(|resolved| resolved.ip().is_loopback()) {
            let port = resolved.port();
            context.console.warn(format_args!(
                "{address} is {resolved} here, which only this machine can reach; --listen 0.0.0.0:{port} admits others"
            ));
        }
    }

    /// Loads the identity and, if this party listens, opens the port.
    pub(crate) fn session(
        &self,
        cluster: &ClusterFlags,
        context: &Context,
    ) -> Result<Session, Failure> {
        let identity = Identity::load(&self.identity)?;
        self.warn_if_unreachable(context);
        let session = match &self.listen {
            Some(address) => Session::listen(address, identity, self.peer)?,
            None => Session::connect(
                self.connect.as_deref().unwrap_or_default(),
                identity,
                self.peer,
            ),
        };
        let session = session
            .timeout(self.timeout)
            .wait(self.wait)
            .retry(cluster.retry)
            .cluster(cluster.cluster()?);
        Ok(session
            .cancel(context.cancel())
            .observer(context.console.observer()))
    }

    /// Waits for the other party, saying so, and starts the link.
    pub(crate) fn link(&self, context: &Context) -> Result<Link, Failure> {
        let identity = Identity::load(&self.identity)?;
        self.warn_if_unreachable(context);
        let console = &context.console;
        let wait = Wait {
            notice: &|notice| console.warn(notice),
            ..Wait::quietly(self.wait, context.cancel())
        };
        let connection = if let Some(address) = &self.listen {
            let listener = Listener::bind(address)?;
            console.note(format!(
                "waiting on {} for the peer {}",
                listener.local_addr(),
                self.peer
            ));
            listener.accept(&identity, &[self.peer], &wait)?
        } else {
            let address = self.connect.as_deref().unwrap_or_default();
            console.note(format!("waiting for the peer {} at {address}", self.peer));
            net::connect(address, &identity, self.peer, &wait)?
        };
        Ok(Link::start(connection, self.timeout, wait.cancel))
    }
}
