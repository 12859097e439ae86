//! The shape of one party's computation, and starting its processes.

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use caesar_io::net::{Identity, Listener};
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::hosts::{Host, Hosts};
use super::muster::{Members, Terms};
use crate::diagnostics::error::{Cause, Error};

pub(super) const MAX_PROCESSES: usize = 256;
const MAX_THREADS: usize = 256;
/// The most workers that a party can have.
pub(crate) const MAX_WORKERS: usize = MAX_PROCESSES * MAX_THREADS;
/// A process on this machine calls in at once, or never.
pub(super) const LOCAL_WAIT: Duration = Duration::from_secs(20);
pub(super) const LOOPBACK: &str = "127.0.0.1:0";

/// How many processes and threads a party computes with. The two parties' shapes may differ.
#[derive(Clone, Debug)]
pub struct Cluster {
    threads: usize,
    placement: Placement,
}

#[derive(Clone, Debug)]
enum Placement {
    Alone,
    Local {
        processes: usize,
        program: PathBuf,
        args: Vec<OsString>,
    },
    Hosts(Hosts),
}

/// What a child process reads from its standard input, which unlike its arguments no other user can see.
#[derive(Serialize, Deserialize)]
pub(super) struct Invitation {
    pub(super) identity: Zeroizing<String>,
    pub(super) lead: String,
    pub(super) process: usize,
    pub(super) timeout: Duration,
}

impl Cluster {
    /// Threads in this process only.
    pub fn threads(threads: usize) -> Self {
        Self {
            threads,
            placement: Placement::Alone,
        }
    }

    /// Processes on this machine. The others run `program` with `args`, which must call
    /// [`follow_parent`](crate::follow_parent).
    pub fn local(processes: usize, threads: usize, program: PathBuf, args: Vec<OsString>) -> Self {
        Self {
            threads,
            placement: Placement::Local {
                processes,
                program,
                args,
            },
        }
    }

    /// Processes placed by hand. This is the first, and each of the others calls [`follow`](crate::follow).
    pub fn hosts(hosts: Hosts, threads: usize) -> Self {
        Self {
            threads,
            placement: Placement::Hosts(hosts),
        }
    }

    /// Starts or awaits the other processes, and links them all.
    pub(crate) fn assemble(&self, terms: &Terms) -> Result<(Members, Children), Error> {
        if !(1..=MAX_THREADS).contains(&self.threads) {
            return Err(Cause::OutOfRange {
                flag: "--threads",
                allowed: "from 1 to 256",
            }
            .into());
        }
        let mut children = Children(Vec::new());
        let members = match &self.placement {
            Placement::Alone | Placement::Local { processes: 1, .. } => {
                Members::alone(self.threads)
            }
            Placement::Hosts(hosts) => Members::lead(
                &Members::bind(&hosts.listening_address(0), 0)?,
                hosts.all.clone(),
                self.threads,
                terms,
            )?,
            Placement::Local {
                processes: 0 | 257..,
                ..
            } => {
                return Err(Cause::OutOfRange {
                    flag: "--processes",
                    allowed: "from 1 to 256",
                }
                .into());
            }
            Placement::Local {
                processes,
                program,
                args,
            } => {
                // The children have no use for the party's long-term identity.
                let listener = Members::bind(LOOPBACK, 0)?;
                let identity = Identity::generate()?;
                for process in 1..*processes {
                    children.spawn(
                        Command::new(program).args(args),
                        &listener,
                        &identity,
                        process,
                        terms.timeout,
                    )?;
                }
                let hosts = vec![
                    Host {
                        address: LOOPBACK.to_owned(),
                        fingerprint: None
                    };
                    *processes
                ];
                Members::lead(
                    &listener,
                    hosts,
                    self.threads,
                    &Terms {
                        identity: &identity,
                        wait: Some(LOCAL_WAIT),
                        ..*terms
                    },
                )?
            }
        };
        Ok((members, children))
    }
}

/// The processes that this one started. They do not outlive this value.
pub(crate) struct Children(Vec<Child>);

impl Children {
    fn spawn(
        &mut self,
        command: &mut Command,
        lead: &Listener,
        identity: &Identity,
        process: usize,
        timeout: Duration,
    ) -> Result<(), Error> {
        let invitation = Invitation {
            identity: identity.to_pem(),
            lead: lead.local_addr().to_string(),
            process,
            timeout,
        };
        let mut start = || {
            // A child's failure reaches the user through the lead, so that there is one message.
            let mut child = command
                .stdin(Stdio::piped())
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()?;
            let input = child.stdin.take();
            self.0.push(child);
            input.map_or(Ok(()), |mut input| {
                input.write_all(&Zeroizing::new(serde_json::to_vec(&invitation)?))
            })
        };
        start().map_err(|error: std::io::Error| Cause::Spawn(error.to_string()).into())
    }
}

impl Drop for Children {
    fn drop(&mut self) {
        // A child that ends by itself wipes its keys first.
        let deadline = Instant::now() + Duration::from_secs(1);
        for child in &mut self.0 {
            while matches!(child.try_wait(), Ok(None)) && Instant::now() < deadline {
                std::thread::sleep(Duration::from_millis(5));
            }
            _ = child.kill();
            _ = child.wait();
        }
    }
}
