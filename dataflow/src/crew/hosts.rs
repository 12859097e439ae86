//! Where the processes of a hand-placed cluster are.

use caesar_io::net::Fingerprint;
use serde::{Deserialize, Serialize};

use super::cluster::MAX_PROCESSES;
use crate::error::{Cause, Error};

/// The addresses of one party's processes. The first is the lead, which has the data and the link to the peer.
#[derive(Clone, Debug)]
pub struct Hosts(pub(super) Vec<Host>);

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
            let words: Vec<&str> = text.split('#').next().unwrap_or_default().split_whitespace().take(3).collect();
            let Some(&address) = words.first() else { continue };
            let has_port = address
                .rsplit_once(':')
                .is_some_and(|(host, port)| !host.is_empty() && port.parse().is_ok_and(|port: u16| port > 0));
            if !has_port || words.len() > 2 {
                return Err(refuse("write HOST:PORT, and after it at most a fingerprint".to_owned()).into());
            }
            if hosts.iter().any(|host| host.address == address) {
                return Err(refuse("an earlier line has the same address".to_owned()).into());
            }
            if hosts.len() == MAX_PROCESSES {
                return Err(refuse(format!("a cluster has at most {MAX_PROCESSES} processes")).into());
            }
            let fingerprint = words.get(1).map(|word| word.parse::<Fingerprint>()).transpose();
            hosts.push(Host {
                address: address.to_owned(),
                fingerprint: fingerprint.map_err(|error| refuse(error.to_string()))?,
            });
        }
        if hosts.is_empty() {
            return Err(Cause::Hosts { line: 1, problem: "it names no host".to_owned() }.into());
        }
        Ok(Self(hosts))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_are_skipped_and_mistakes_have_a_line() {
        assert_eq!(Hosts::parse("# ours\nlead:1\r\n\n[::1]:2 # second\n").unwrap().0.len(), 2);
        for (text, line) in [("", 1), ("a:1\nb", 2), ("a:1\na:1", 2), ("a:1 nonsense", 1), ("\na:0", 2)] {
            assert!(Hosts::parse(text).unwrap_err().to_string().starts_with(&format!("line {line} ")), "{text:?}");
        }
    }
}
