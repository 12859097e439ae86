//! Where this party meets the peer: one of them listens, and the other calls.

use std::sync::Once;

use caesar_crypto::Party;
use caesar_io::net::{self, Fingerprint, Link, Listener, PeerKeys, Proxy};
use caesar_operators::Fault;

use super::ConnectOptions;
use super::cluster::Mesh;
use crate::diagnostics::{Error, Event, Notifier, Warning};

pub(crate) enum Endpoint {
    Listen {
        listener: Listener,
        /// The address as the user gave it.
        name: String,
        name_check: Once,
    },
    Connect {
        address: String,
        proxy: Option<Proxy>,
    },
}

impl Endpoint {
    pub(crate) fn listen(address: &str) -> Result<Self, Error> {
        Ok(Self::Listen {
            listener: Listener::bind(address)?,
            name: address.to_owned(),
            name_check: Once::new(),
        })
    }

    /// The address that is listened on, or called.
    pub(crate) fn address(&self) -> String {
        match self {
            Self::Listen { listener, .. } => listener.local_addr().to_string(),
            Self::Connect { address, .. } => address.clone(),
        }
    }

    /// The part that this side plays in a task where labels do not decide that.
    pub(crate) fn default_party(&self) -> Party {
        match self {
            Self::Listen { .. } => Party::B,
            Self::Connect { .. } => Party::A,
        }
    }

    /// Warns, once, if this side listens on a name that no other machine could reach it by.
    pub(crate) fn warn_if_unreachable(&self, notifier: &Notifier) {
        let Self::Listen {
            name, name_check, ..
        } = self
        else {
            return;
        };
        name_check.call_once(|| {
            if let Some(resolved) = net::machine_name_on_loopback(name, net::resolve) {
                let name = name.clone();
                notifier.warn(Warning::UnreachableName { name, resolved });
            }
        });
    }

    /// Waits for the party that has one of the keys `peers`, unless a process of `mesh` fails
    /// first. `announce` makes the event that tells the user of the wait.
    pub(crate) fn meet(
        &self,
        peers: &PeerKeys,
        mesh: &Mesh,
        options: ConnectOptions,
        announce: fn(String) -> Event,
    ) -> Result<Link, Fault> {
        let ConnectOptions {
            identity, notifier, ..
        } = options;
        let warn = |warning| notifier.warn(warning);
        let trusted = peers.refresh(&warn);
        peers.warn_of_own_key(identity.fingerprint(), &warn);
        notifier.tell(announce(self.describe_wait(&trusted)));
        mesh.await_link(options, Fault::Peer, |wait| match self {
            Self::Listen { listener, .. } => listener.accept_any(identity, peers, wait),
            Self::Connect { address, proxy } => {
                net::connect_to_any(address, proxy.as_ref(), identity, peers, wait)
            }
        })
    }

    fn describe_wait(&self, trusted: &[Fingerprint]) -> String {
        let address = self.address();
        let peer = match trusted {
            [only] => format!("the peer {only}"),
            _ => format!("the peer with one of {} keys", trusted.len()),
        };
        match self {
            Self::Listen { .. } => format!("waiting on {address} for {peer}"),
            Self::Connect { proxy: None, .. } => format!("waiting for {peer} at {address}"),
            Self::Connect {
                proxy: Some(proxy), ..
            } => {
                let proxy = proxy.address();
                format!("waiting for {peer} at {address}, through the proxy {proxy}")
            }
        }
    }
}
