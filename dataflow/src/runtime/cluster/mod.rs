//! The processes of one party: where they run, how they are started, and the links between them.

mod children;
mod hosts;
mod mesh;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use caesar_io::diagnostic::Parameter;
use caesar_io::net::Identity;

pub(crate) use children::{CHILD_WAIT, ChildConfig, Children};
pub(crate) use hosts::Host;
pub use hosts::Hosts;
pub(crate) use mesh::Mesh;

use super::ConnectOptions;
use crate::diagnostics::{Cause, Error, check_range};

const MAX_PROCESSES: usize = 256;
const MAX_THREADS: usize = 256;
/// The most workers that a party can have.
pub(crate) const MAX_WORKERS: usize = MAX_PROCESSES * MAX_THREADS;
/// Where a process listens whose whole cluster is on this machine: on any free loopback port.
pub(crate) const ANY_LOCAL_PORT: &str = "127.0.0.1:0";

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

    /// Processes placed by hand. This is the first, and each of the others calls
    /// [`follow`](crate::follow).
    pub fn hosts(hosts: Hosts, threads: usize) -> Self {
        Self {
            threads,
            placement: Placement::Hosts(hosts),
        }
    }

    /// Starts or awaits the other processes, and links them all.
    pub(crate) fn assemble(&self, options: ConnectOptions) -> Result<(Mesh, Children), Error> {
        check_range(Parameter::Threads, Some(self.threads), 1..=MAX_THREADS)?;
        match &self.placement {
            Placement::Alone | Placement::Local { processes: 1, .. } => {
                Ok((Mesh::alone(self.threads), Children::default()))
            }
            Placement::Hosts(hosts) => {
                let listener = mesh::listen(&hosts.listening_address(0), 0)?;
                let mesh = Mesh::lead(&listener, hosts.all().to_vec(), self.threads, options)?;
                Ok((mesh, Children::default()))
            }
            Placement::Local {
                processes,
                program,
                args,
            } => self.assemble_here(*processes, program, args, options),
        }
    }

    fn assemble_here(
        &self,
        processes: usize,
        program: &Path,
        args: &[OsString],
        options: ConnectOptions,
    ) -> Result<(Mesh, Children), Error> {
        check_range(Parameter::Processes, Some(processes), 1..=MAX_PROCESSES)?;
        let listener = mesh::listen(ANY_LOCAL_PORT, 0)?;
        // The children have no use for the party's long-term identity.
        let identity = Identity::generate()?;
        let mut children = Children::default();
        for process in 1..processes {
            let config = ChildConfig {
                identity: identity.to_pem(),
                lead: listener.local_addr().to_string(),
                process,
                timeout: options.timeout,
            };
            children
                .spawn(program, args, &config)
                .map_err(Cause::spawn)?;
        }
        let hosts = vec![Host::with_own_identity(ANY_LOCAL_PORT); processes];
        let options = ConnectOptions {
            identity: &identity,
            wait: Some(CHILD_WAIT),
            ..options
        };
        let mesh = Mesh::lead(&listener, hosts, self.threads, options)?;
        Ok((mesh, children))
    }
}
