//! Where the processes of a hand-placed cluster are.

use std::net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs};

use caesar_io::net::Fingerprint;
use serde::{Deserialize, Serialize};

use super::cluster::MAX_PROCESSES;
use crate::diagnostics::error::{Cause, Error};

/// The addresses of one party's processes. The first is the lead, which has the data and the link to the peer.
#[derive(Clone, Debug)]
pub struct Hosts {
    pub(super) all: Vec<Host>,
    /// Where this process listens, if not at the address on its line.
    bound: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Host {
    pub(super) address: String,
    /// `None` if the process has the same identity as the one that reads this.
    pub(super) fingerprint: Option<Fingerprint>,
}

impl Hosts {
    /// Reads one `HOST:PORT [FINGERPRINT]` a line. Blank lines and what follows a `#` are ignored.
    pub fn parse(text: &str) -> Result<Self, Error> {
        let mut hosts: Vec<Host> = Vec::new();
        for (line, text) in (1..).zip(text.trim_start_matches('\u{feff}').lines()) {
            let refuse = |problem: String| Cause::Hosts { line, problem };
            let words: Vec<&str> = text
                .split('#')
                .next()
                .unwrap_or_default()
                .split_whitespace()
                .take(3)
                .collect();
            let Some(&address) = words.first() else {
                continue;
            };
            if split(address).is_none() || words.len() > 2 {
                return Err(refuse(
                    "write HOST:PORT, and after it at most a fingerprint".to_owned(),
                )
                .into());
            }
            if hosts.iter().any(|host| host.address == address) {
                return Err(refuse("an earlier line has the same address".to_owned()).into());
            }
            if hosts.len() == MAX_PROCESSES {
                return Err(
                    refuse(format!("a cluster has at most {MAX_PROCESSES} processes")).into(),
                );
            }
            let fingerprint = words
                .get(1)
                .map(|word| word.parse::<Fingerprint>())
                .transpose();
            hosts.push(Host {
                address: address.to_owned(),
                fingerprint: fingerprint.map_err(|error| refuse(error.to_string()))?,
            });
        }
        if hosts.is_empty() {
            return Err(Cause::Hosts {
                line: 1,
                problem: "it names no host".to_owned(),
            }
            .into());
        }
        Ok(Self {
            all: hosts,
            bound: None,
        })
    }

    /// Makes this process listen on `HOST:PORT`, while the others still call the address on its line: for a process
    /// behind NAT or in a container.
    pub fn bind(self, address: &str) -> Result<Self, Error> {
        split(address).ok_or(Cause::OutOfRange {
            flag: "--bind",
            allowed: "HOST:PORT, such as 0.0.0.0:7401",
        })?;
        Ok(Self {
            bound: Some(address.to_owned()),
            ..self
        })
    }

    /// Where `process`, which is this one, listens.
    pub(super) fn listening_address(&self, process: usize) -> String {
        let resolve = |address: &str| {
            address
                .to_socket_addrs()
                .into_iter()
                .flatten()
                .map(|found| found.ip())
                .collect()
        };
        self.bound
            .clone()
            .unwrap_or_else(|| self.reachable_address(process, resolve))
    }

    /// The address on the line of `process`, unless the others could not reach it there.
    ///
    /// Debian and its relatives resolve a machine's own name to 127.0.1.1, though other machines resolve it to its real
    /// address. Only the machine's interfaces would tell which that is, so the process then listens on them all.
    fn reachable_address(&self, process: usize, resolve: impl Fn(&str) -> Vec<IpAddr>) -> String {
        let own = &self.all[process].address;
        let is_loopback = |address: &str| resolve(address).first().is_some_and(IpAddr::is_loopback);
        let is_machine_name =
            |host: &str| host != "localhost" && own.parse::<SocketAddr>().is_err();
        match split(own) {
            Some((host, port))
                if is_machine_name(host)
                    && is_loopback(own)
                    && !self.all.iter().all(|host| is_loopback(&host.address)) =>
            {
                SocketAddr::from((Ipv4Addr::UNSPECIFIED, port)).to_string()
            }
            _ => own.clone(),
        }
    }
}

/// The host and the port of `HOST:PORT`.
fn split(address: &str) -> Option<(&str, u16)> {
    let (host, port) = address.rsplit_once(':')?;
    let port = port.parse().ok().filter(|&port| port > 0)?;
    (!host.is_empty()).then_some((host, port))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_are_skipped_and_mistakes_have_a_line() {
        assert_eq!(
            Hosts::parse("# ours\nlead:1\r\n\n[::1]:2 # second\n")
                .unwrap()
                .all
                .len(),
            2
        );
        for (text, line) in [
            ("", 1),
            ("a:1\nb", 2),
            ("a:1\na:1", 2),
            ("a:1 nonsense", 1),
            ("\na:0", 2),
        ] {
            assert!(
                Hosts::parse(text)
                    .unwrap_err()
                    .to_string()
                    .starts_with(&format!("line {line} ")),
                "{text:?}"
            );
        }
    }

    #[test]
    fn a_name_that_only_this_machine_takes_for_loopback_is_not_listened_on() {
        let resolve = |address: &str| match split(address).unwrap().0 {
            "here" => vec![[127, 0, 1, 1].into()],
            "localhost" | "127.0.0.1" => vec![[127, 0, 0, 1].into()],
            "there" => vec![[192, 0, 2, 1].into()],
            _ => Vec::new(),
        };
        for (text, expected) in [
            ("here:1\nthere:2", "0.0.0.0:1"),
            ("here:1\nunknown:2", "0.0.0.0:1"),
            ("here:1\nhere:2", "here:1"),
            ("there:1\nhere:2", "there:1"),
            ("localhost:1\nthere:2", "localhost:1"),
            ("127.0.0.1:1\nthere:2", "127.0.0.1:1"),
        ] {
            assert_eq!(
                Hosts::parse(text).unwrap().reachable_address(0, resolve),
                expected,
                "{text:?}"
            );
        }
    }
}
