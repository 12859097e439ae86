//! Calling the peer through an HTTP or SOCKS 5 proxy.
//!
//! A proxy only opens a tunnel. TLS then runs through it from end to end, so the proxy is trusted
//! no more than any router is.
//!
//! No message quotes the URL or any text from the proxy, since either may hold the credentials.
//! What may pass by itself is a [`NetError::Lost`], which the caller tries again. What cannot is a
//! [`ProxyError`].

mod error;
mod http;
mod socks;
mod target;
#[cfg(test)]
mod tests;
mod timed;
mod url;

use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

pub use error::{ProxyError, Refusal, UrlMistake};
use target::{Host, Target};
use timed::TimedSocket;
use url::{Credentials, Scheme};

use super::NetError;
use super::address::open;

/// How long a proxy may take over all its replies, which includes reaching the target.
const TUNNEL_TIMEOUT: Duration = Duration::from_secs(30);

/// A proxy, as parsed from its URL. `Debug` hides the credentials.
#[derive(Clone, Debug)]
pub struct Proxy {
    scheme: Scheme,
    address: Target,
    credentials: Option<Credentials>,
}

/// Why there is no tunnel.
#[derive(Debug, PartialEq)]
enum TunnelFailure {
    /// Another try may succeed.
    Passing(String),
    Refused(Refusal),
}

impl Proxy {
    /// The proxy's own `HOST:PORT`.
    pub fn address(&self) -> String {
        self.address.to_string()
    }

    /// A connection whose next byte goes to `address`.
    pub(super) fn tunnel_to(&self, address: &str) -> Result<TcpStream, NetError> {
        let target = Target::parse(address).ok_or_else(|| NetError::Address(address.into()))?;
        let targets = match self.scheme {
            Scheme::Socks5 => resolve_here(&target)?,
            Scheme::Http | Scheme::Socks5h => vec![target],
        };
        let proxy = self.address();
        self.tunnel_to_any(&targets)
            .map_err(|failure| match failure {
                TunnelFailure::Passing(cause) => NetError::Lost(format!("proxy {proxy}: {cause}")),
                TunnelFailure::Refused(refusal) => ProxyError::Refused { proxy, refusal }.into(),
            })
    }

    /// Tries each address of one host. A proxy may bar some, as one without IPv6 does, so that is
    /// final only if it bars all.
    fn tunnel_to_any(&self, targets: &[Target]) -> Result<TcpStream, TunnelFailure> {
        let mut passing = None;
        let mut barred = None;
        for target in targets {
            match self.request_tunnel(target) {
                Ok(socket) => return Ok(socket),
                Err(failure @ TunnelFailure::Passing(_)) => passing = Some(failure),
                Err(failure @ TunnelFailure::Refused(Refusal::Target(_))) => barred = Some(failure),
                Err(failure) => return Err(failure),
            }
        }
        let no_address = || TunnelFailure::Passing("the peer's name has no address".into());
        Err(passing.or(barred).unwrap_or_else(no_address))
    }

    fn request_tunnel(&self, target: &Target) -> Result<TcpStream, TunnelFailure> {
        let mut socket = TimedSocket::new(open(&self.address())?, TUNNEL_TIMEOUT);
        let credentials = self.credentials.as_ref();
        match self.scheme {
            Scheme::Http => http::request_tunnel(&mut socket, target, credentials)?,
            Scheme::Socks5 | Scheme::Socks5h => {
                socks::request_tunnel(&mut socket, target, credentials)?
            }
        }
        Ok(socket.into_inner()?)
    }
}

fn resolve_here(target: &Target) -> Result<Vec<Target>, NetError> {
    let addresses = target.to_string().to_socket_addrs();
    let targets = addresses.map_err(NetError::lost)?.map(|address| Target {
        host: Host::Ip(address.ip()),
        port: address.port(),
    });
    Ok(targets.collect())
}

impl From<Refusal> for TunnelFailure {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl From<std::io::Error> for TunnelFailure {
    fn from(error: std::io::Error) -> Self {
        use std::io::ErrorKind::{TimedOut, UnexpectedEof, WouldBlock};
        Self::Passing(match error.kind() {
            UnexpectedEof => "it closed the connection".into(),
            TimedOut | WouldBlock => "it did not answer in time".into(),
            _ => error.to_string(),
        })
    }
}
