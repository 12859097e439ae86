//! Every process of a party but the lead: it needs no data and no link to the peer, and does as the lead says.

use std::io::Read;
use std::sync::Arc;
use std::time::Duration;

use caesar_io::net::{Cancel, Identity};
use caesar_operators::FaultLatch;
use zeroize::Zeroizing;

use super::cluster::{Invitation, LOCAL_WAIT, LOOPBACK};
use super::hosts::{Host, Hosts};
use super::muster::{Members, Terms};
use super::workers::Workers;
use crate::diagnostics::error::{Cause, Error};
use crate::session::{DEFAULT_TIMEOUT, persevere};
use crate::{Event, Observer};

/// How a process of a hand-placed cluster waits and fails. Each field means what it does for a
/// [`Session`](crate::Session), and has the same default.
#[derive(Clone)]
#[non_exhaustive]
pub struct FollowOptions {
    /// How long a silent link is borne.
    pub timeout: Duration,
    /// How long to wait for the lead to appear.
    pub wait: Option<Duration>,
    /// Whether to join the lead again after a link or a process fails.
    pub retry: bool,
    /// What stops this process, and with it the run, from another thread.
    pub cancel: Cancel,
    /// Who hears of waits and warnings.
    pub observer: Observer,
    /// How warnings are put into words.
    pub wording: crate::Wording,
}

impl Default for FollowOptions {
    fn default() -> Self {
        Self {
            timeout: DEFAULT_TIMEOUT,
            wait: None,
            retry: false,
            cancel: Cancel::default(),
            observer: Arc::new(drop),
            wording: Arc::new(crate::Diagnostic::to_string),
        }
    }
}

impl FollowOptions {
    fn terms<'a>(&'a self, identity: &'a Identity) -> Terms<'a> {
        Terms {
            identity,
            timeout: self.timeout,
            wait: self.wait,
            cancel: &self.cancel,
            observer: &self.observer,
        }
    }
}

/// Serves as one `process` of a hand-placed cluster until the lead's run ends.
pub fn follow(
    hosts: &Hosts,
    process: usize,
    identity: &Identity,
    options: &FollowOptions,
) -> Result<(), Error> {
    if !(1..hosts.all.len()).contains(&process) {
        let allowed = "the number of a line of the hosts file, counted from 0";
        return Err(Cause::OutOfRange {
            flag: "--process",
            allowed,
        }
        .into());
    }
    let lead = &hosts.all[0];
    let terms = options.terms(identity);
    persevere(options.retry, &terms, || {
        (terms.observer)(Event::Waiting(format!(
            "waiting for this party's lead process at {}",
            lead.address
        )));
        serve(lead, &hosts.listening_address(process), process, &terms)
    })
}

/// Serves as a process that [`Cluster::local`](crate::Cluster::local) started. Reads standard input.
pub fn follow_parent() -> Result<(), Error> {
    let mut text = Zeroizing::new(Vec::new());
    let invitation = std::io::stdin()
        .take(1 << 16)
        .read_to_end(&mut text)
        .ok()
        .and_then(|_| serde_json::from_slice(&text).ok());
    let Invitation {
        identity,
        lead,
        process,
        timeout,
    } = invitation.ok_or(Cause::Needs(
        "a worker process",
        "a lead process to start it",
    ))?;
    let options = FollowOptions {
        timeout,
        wait: Some(LOCAL_WAIT),
        ..FollowOptions::default()
    };
    serve(
        &Host {
            address: lead,
            fingerprint: None,
        },
        LOOPBACK,
        process,
        &options.terms(&Identity::from_pem(&identity)?),
    )
}

fn serve(lead: &Host, own_address: &str, process: usize, terms: &Terms) -> Result<(), Error> {
    let members = Members::follow(lead, own_address, process, terms)?;
    let alarm = FaultLatch::default();
    (terms.observer)(Event::Note(format!(
        "joined as process {process}, with {} threads",
        members.threads
    )));
    let work = || {
        Workers::start(&members, members.hear_lead()?, None, &alarm)?.join();
        Ok::<_, Error>(alarm.check()?)
    };
    work()
        .inspect(|()| members.close())
        .inspect_err(|error| members.abort(error.reason()))
}
