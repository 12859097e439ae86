//! An address that is safe to put into a request to a proxy.

use std::fmt;
use std::net::{IpAddr, SocketAddr};

/// SOCKS gives a name's length in one byte, and DNS allows no more.
const MAX_NAME: usize = u8::MAX as usize;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Target {
    pub(super) host: Host,
    pub(super) port: u16,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Host {
    Ip(IpAddr),
    Name(HostName),
}

/// From 1 to 255 letters, digits, dots, hyphens and underscores. So it cannot end a line or a word
/// of an HTTP request.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct HostName(String);

impl Target {
    /// Parses `HOST:PORT`, where an IPv6 address is in brackets.
    pub(super) fn parse(address: &str) -> Option<Self> {
        let (host, port) = address.rsplit_once(':')?;
        Some(Self {
            host: Host::parse(host)?,
            port: port.parse().ok()?,
        })
    }
}

impl Host {
    pub(super) fn parse(text: &str) -> Option<Self> {
        if let Some(rest) = text.strip_prefix('[') {
            let address = rest.strip_suffix(']')?.parse().ok()?;
            return Some(Self::Ip(IpAddr::V6(address)));
        }
        if let Ok(address) = text.parse() {
            return Some(Self::Ip(IpAddr::V4(address)));
        }
        let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b".-_".contains(&byte);
        let is_name = (1..=MAX_NAME).contains(&text.len()) && text.bytes().all(is_allowed);
        is_name.then(|| Self::Name(HostName(text.into())))
    }
}

impl HostName {
    pub(super) fn as_bytes(&self) -> &[u8] {
        self.0.as_bytes()
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.host {
            Host::Ip(address) => SocketAddr::new(*address, self.port).fmt(f),
            Host::Name(HostName(name)) => write!(f, "{name}:{}", self.port),
        }
    }
}
