//! Both parties on this machine, for `demo` and `bench`.
//!
//! The parties are real `caesar` processes, which are followed through their JSON logs.

mod parties;
mod record;
mod relay;

use std::fs;
use std::net::{SocketAddr, TcpListener};
use std::ops::{Index, IndexMut};
use std::path::Path;

use caesar_dataflow::{Role, Summary};

use crate::failure::{Failure, FailureKind};
pub(crate) use parties::{LocalParties, Update};
pub(crate) use record::LogRecord;
pub(crate) use relay::Relay;

/// One value for each party.
#[derive(Default)]
pub(crate) struct PerParty<T> {
    pub(crate) a: T,
    pub(crate) b: T,
}

impl<T> Index<Role> for PerParty<T> {
    type Output = T;

    fn index(&self, role: Role) -> &T {
        match role {
            Role::A => &self.a,
            Role::B => &self.b,
        }
    }
}

impl<T> IndexMut<Role> for PerParty<T> {
    fn index_mut(&mut self, role: Role) -> &mut T {
        match role {
            Role::A => &mut self.a,
            Role::B => &mut self.b,
        }
    }
}

/// A loopback address that nothing listens on.
pub(crate) fn free_address() -> Result<SocketAddr, Failure> {
    let no_loopback = |cause| {
        let message = format!("cannot listen on 127.0.0.1: {cause}; bring loopback up");
        Failure::new(FailureKind::Link, message)
    };
    let listener = TcpListener::bind("127.0.0.1:0").map_err(no_loopback)?;
    listener.local_addr().map_err(no_loopback)
}

/// The summary that a party left beside its model.
pub(crate) fn read_summary(model_folder: &Path) -> Result<Summary, Failure> {
    let path = model_folder.join("summary.json");
    let unreadable = |cause: String| {
        let message = format!("cannot read {}: {cause}", path.display());
        Failure::new(FailureKind::Storage, message)
    };
    let json = fs::read(&path).map_err(|cause| unreadable(cause.to_string()))?;
    serde_json::from_slice(&json).map_err(|cause| unreadable(cause.to_string()))
}
