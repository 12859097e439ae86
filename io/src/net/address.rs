//! Addresses of the form `HOST:PORT`.

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, TcpStream, ToSocketAddrs};
use std::time::Duration;

use super::NetError;

/// How long one address may take to answer.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// The first socket address that the system finds for `HOST:PORT`.
pub fn resolve(address: &str) -> Option<SocketAddr> {
    address.to_socket_addrs().ok()?.next()
}

/// The loopback address that `HOST:PORT` resolves to, if the host is a machine's name rather than
/// an IP address or `localhost`. Outside tests, `resolver` is [`resolve`].
///
/// Debian and its relatives resolve a machine's own name to 127.0.1.1, though other machines
/// resolve it to its real address. Whoever listens on such a name cannot be reached by them.
pub fn machine_name_on_loopback(
    address: &str,
    resolver: impl Fn(&str) -> Option<SocketAddr>,
) -> Option<SocketAddr> {
    let is_ip_address = address.parse::<SocketAddr>().is_ok();
    if is_ip_address || address.starts_with("localhost:") {
        return None;
    }
    resolver(address).filter(|resolved| resolved.ip().is_loopback())
}

/// Checks the form of an address, without looking its host up.
pub(super) fn check_address(address: &str) -> Result<(), NetError> {
    let is_host =
        |host: &str| !host.is_empty() && !host.contains(|c: char| c == '/' || c.is_whitespace());
    match address.rsplit_once(':') {
        Some((host, port)) if is_host(host) && port.parse::<u16>().is_ok() => Ok(()),
        _ => Err(NetError::Address(address.into())),
    }
}

/// Connects to the first of the host's addresses that answers.
pub(super) fn open(address: &str) -> io::Result<TcpStream> {
    let mut failure = io::Error::from(ErrorKind::HostUnreachable);
    for candidate in address.to_socket_addrs()? {
        match TcpStream::connect_timeout(&candidate, CONNECT_TIMEOUT) {
            // Calling a closed local port often enough ends in a socket that is connected to
            // itself.
            Ok(socket) if socket.local_addr()? == candidate => {
                failure = ErrorKind::ConnectionRefused.into()
            }
            Ok(socket) => return Ok(socket),
            Err(error) => failure = error,
        }
    }
    Err(failure)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_machine_name_that_resolves_to_loopback_is_reported() {
        let loopback = SocketAddr::from(([127, 0, 1, 1], 7));
        let resolver = |address: &str| match address {
            "there:7" => Some(SocketAddr::from(([192, 0, 2, 1], 7))),
            "unknown:7" => None,
            _ => Some(loopback),
        };
        assert_eq!(machine_name_on_loopback("here:7", resolver), Some(loopback));
        for address in [
            "there:7",
            "unknown:7",
            "localhost:7",
            "127.0.0.1:7",
            "[::1]:7",
        ] {
            assert_eq!(
                machine_name_on_loopback(address, resolver),
                None,
                "{address}"
            );
        }
    }
}
