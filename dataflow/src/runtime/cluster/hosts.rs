//! Where the processes of a hand-placed cluster are.

use std::net::{Ipv4Addr, SocketAddr};

use caesar_io::diagnostic::{Parameter, Phrase};
use caesar_io::net::{self, Fingerprint, Identity};
use serde::{Deserialize, Serialize};

use super::MAX_PROCESSES;
use crate::diagnostics::{Cause, Error, ensure};

/// The addresses of one party's processes. The first is the lead, which has the data and the link
/// to the peer.
#[derive(Clone, Debug)]
pub struct Hosts {
    all: Vec<Host>,
    /// Where this process listens, if not at the address on its line.
    bound: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Host {
    pub(crate) address: String,
    /// `None` if the process has the same identity as the one that reads this.
    pub(super) fingerprint: Option<Fingerprint>,
}

impl Host {
    pub(crate) fn with_own_identity(address: &str) -> Self {
        Self {
            address: address.to_owned(),
            fingerprint: None,
        }
    }

    /// The key that it must show to the process that has the `own` identity.
    pub(super) fn fingerprint(&self, own: &Identity) -> Fingerprint {
        self.fingerprint.unwrap_or_else(|| own.fingerprint())
    }

    /// Reads the line that comes after the `earlier` hosts. A blank one gives `None`.
    fn parse(line: &str, earlier: &[Self]) -> Result<Option<Self>, Phrase> {
        let before_comment = line.split('#').next().unwrap_or_default();
        let mut words = before_comment.split_whitespace();
        let Some(address) = words.next() else {
            return Ok(None);
        };
        let fingerprint = words.next();
        if split(address).is_none() || words.next().is_some() {
            return Err("write HOST:PORT, and after it at most a fingerprint".into());
        }
        if earlier.iter().any(|host| host.address == address) {
            return Err("an earlier line has the same address".into());
        }
        if earlier.len() == MAX_PROCESSES {
            return Err(format!("a cluster has at most {MAX_PROCESSES} processes").into());
        }
        let fingerprint = fingerprint.map(str::parse::<Fingerprint>).transpose();
        Ok(Some(Self {
            address: address.to_owned(),
            fingerprint: fingerprint.map_err(|error| error.diagnostic())?,
        }))
    }
}

impl Hosts {
    /// Reads one `HOST:PORT [FINGERPRINT]` a line. Blank lines and what follows a `#` are ignored.
    pub fn parse(text: &str) -> Result<Self, Error> {
        let mut all = Vec::new();
        for (line, text) in (1..).zip(text.trim_start_matches('\u{feff}').lines()) {
            let host = Host::parse(text, &all).map_err(|problem| Cause::Hosts { line, problem })?;
            all.extend(host);
        }
        if all.is_empty() {
            let problem = "it names no host".into();
            return Err(Cause::Hosts { line: 1, problem }.into());
        }
        Ok(Self { all, bound: None })
    }

    /// Makes this process listen on `HOST:PORT`, while the others still call the address on its
    /// line: for a process behind NAT or in a container.
    pub fn bind(mut self, address: &str) -> Result<Self, Error> {
        ensure(
            split(address).is_some(),
            Cause::out_of_range(Parameter::Bind, "HOST:PORT, such as 0.0.0.0:7401"),
        )?;
        self.bound = Some(address.to_owned());
        Ok(self)
    }

    pub(crate) fn all(&self) -> &[Host] {
        &self.all
    }

    /// Where `process`, which is this one, listens.
    pub(crate) fn listening_address(&self, process: usize) -> String {
        match &self.bound {
            Some(address) => address.clone(),
            None => self.reachable_address(process, net::resolve),
        }
    }

    /// The address on the line of `process`, unless the others could not reach it there.
    ///
    /// Debian and its relatives resolve a machine's own name to 127.0.1.1, though other machines
    /// resolve it to its real address. Only the machine's interfaces would tell which that is, so
    /// the process then listens on them all.
    fn reachable_address(
        &self,
        process: usize,
        resolve: impl Fn(&str) -> Option<SocketAddr>,
    ) -> String {
        let own = &self.all[process].address;
        let is_on_this_machine =
            |host: &Host| resolve(&host.address).is_some_and(|found| found.ip().is_loopback());
        match net::machine_name_on_loopback(own, &resolve) {
            Some(resolved) if !self.all.iter().all(is_on_this_machine) => {
                SocketAddr::from((Ipv4Addr::UNSPECIFIED, resolved.port())).to_string()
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
        let resolve = |address: &str| {
            let (host, port) = split(address).unwrap();
            let ip = match host {
                "here" => [127, 0, 1, 1],
                "localhost" | "127.0.0.1" => [127, 0, 0, 1],
                "there" => [192, 0, 2, 1],
                _ => return None,
            };
            Some(SocketAddr::from((ip, port)))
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
