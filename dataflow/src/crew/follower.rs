//! Every process of a party but the lead: it needs no data and no link to the peer, and does as the lead says.

use std::io::Read;
use std::sync::Arc;
use std::time::Duration;

use caesar_io::net::{Cancel, Identity};
use caesar_operators::Alarm;
use zeroize::Zeroizing;

use super::cluster::{Invitation, LOCAL_WAIT, LOOPBACK};
use super::hosts::{Host, Hosts};
use super::muster::{Members, Terms};
use super::workers::Workers;
use crate::error::{Cause, Error};
use crate::session::persevere;
use crate::{Event, Observer};

/// Serves as one `process` of a hand-placed cluster until the lead's run ends. With `retry`, it rejoins after a failure.
pub fn follow(
    hosts: &Hosts,
    process: usize,
    identity: &Identity,
    timeout: Duration,
    retry: bool,
    cancel: Cancel,
    observer: Observer,
) -> Result<(), Error> {
    let own = hosts.0.get(process).filter(|_| process > 0);
    let own = own.ok_or(Cause::OutOfRange {
        flag: "--process",
        allowed: "the number of a line of the hosts file, counted from 0",
    })?;
    let terms = Terms { identity, timeout, wait: None, cancel: &cancel, observer: &observer };
    persevere(retry, &terms, || {
        observer(Event::Waiting(format!("waiting for this party's lead process at {}", hosts.0[0].address)));
        serve(&hosts.0[0], &own.address, process, &terms)
    })
}

/// Serves as a process that [`Cluster::local`](crate::Cluster::local) started. Reads standard input.
pub fn follow_parent() -> Result<(), Error> {
    let mut text = Zeroizing::new(Vec::new());
    let invitation =
        std::io::stdin().take(1 << 16).read_to_end(&mut text).ok().and_then(|_| serde_json::from_slice(&text).ok());
    let Invitation { identity, lead, process, timeout } =
        invitation.ok_or(Cause::Needs("a worker process", "a lead process to start it"))?;
    let (identity, observer): (_, Observer) = (Identity::from_pem(&identity)?, Arc::new(drop));
    let terms =
        Terms { identity: &identity, timeout, wait: Some(LOCAL_WAIT), cancel: &Cancel::default(), observer: &observer };
    serve(&Host { address: lead, fingerprint: None }, LOOPBACK, process, &terms)
}

fn serve(lead: &Host, own_address: &str, process: usize, terms: &Terms) -> Result<(), Error> {
    let (members, alarm) = (Members::follow(lead, own_address, process, terms)?, Alarm::default());
    (terms.observer)(Event::Note(format!("joined as process {process}, with {} threads", members.threads)));
    let work = || {
        Workers::start(&members, members.hear_lead()?, None, &alarm)?.join();
        Ok::<_, Error>(alarm.check()?)
    };
    work().inspect(|()| members.close()).inspect_err(|error| members.abort(error.reason()))
}
