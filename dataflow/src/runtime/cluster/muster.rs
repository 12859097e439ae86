//! Links every process of a party to every other, by mutually authenticated TLS.
//!
//! Each follower calls the lead and says where it listens. The lead answers all of them with the roster. Then each
//! follower calls those before it, and is called by those after it.

use std::time::Duration;

use caesar_io::net::{
    self, Cancel, Connection, Fingerprint, Identity, Link, Listener, NetError, Reason, Tag, Wait,
};
use caesar_operators::Fault;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::cluster::LOOPBACK;
use super::hosts::Host;
use crate::{Error, Event, Observer};

const HELLO: Tag = Tag {
    lane: 0,
    step: 0,
    chunk: 0,
};
const ROSTER: Tag = Tag {
    lane: 0,
    step: 1,
    chunk: 0,
};
const BLUEPRINT: Tag = Tag {
    lane: 0,
    step: 2,
    chunk: 0,
};

/// How a process meets others.
#[derive(Clone, Copy)]
pub(crate) struct Terms<'a> {
    pub(crate) identity: &'a Identity,
    pub(crate) timeout: Duration,
    pub(crate) wait: Option<Duration>,
    pub(crate) cancel: &'a Cancel,
    pub(crate) observer: &'a Observer,
}

impl Terms<'_> {
    fn fingerprint(&self, host: &Host) -> Fingerprint {
        host.fingerprint
            .unwrap_or_else(|| self.identity.fingerprint())
    }
}

#[derive(Serialize, Deserialize)]
struct Hello {
    process: usize,
    address: String,
    /// Cluster traffic is not a stable format, so all processes must be the same build.
    release: String,
}

/// One process's links to the party's others.
#[derive(Clone)]
pub(crate) struct Members {
    pub(super) index: usize,
    /// Workers in each process.
    pub(super) threads: usize,
    /// By process; `None` for this one.
    pub(super) links: Vec<Option<Link>>,
}

fn at(process: usize) -> impl Fn(NetError) -> Fault {
    move |cause| Fault::Cluster { process, cause }
}

fn release() -> String {
    format!(
        "{} {}",
        env!("CARGO_PKG_VERSION"),
        if cfg!(target_endian = "big") {
            "be"
        } else {
            "le"
        }
    )
}

impl Members {
    pub(super) fn alone(threads: usize) -> Self {
        Self {
            index: 0,
            threads,
            links: vec![None],
        }
    }

    pub(super) fn bind(address: &str, process: usize) -> Result<Listener, Fault> {
        Listener::bind(address).map_err(at(process))
    }

    /// Waits for one more link, to the peer or to another process, unless one of those already made fails first.
    /// `blame` says which of the two it is.
    pub(crate) fn meet(
        &self,
        terms: &Terms,
        blame: impl Fn(NetError) -> Fault,
        find: impl FnOnce(&Wait) -> Result<Connection, NetError>,
    ) -> Result<Link, Fault> {
        let wait = Wait {
            deadline: terms.wait,
            cancel: terms.cancel.clone(),
            is_futile: &|| self.failures().next().is_some(),
            notice: &|notice| (terms.observer)(Event::Warning(notice.to_string())),
        };
        let connection =
            find(&wait).map_err(|error| self.failures().next().unwrap_or_else(|| blame(error)))?;
        Ok(Link::start(connection, terms.timeout, wait.cancel))
    }

    pub(super) fn lead(
        listener: &Listener,
        mut hosts: Vec<Host>,
        threads: usize,
        terms: &Terms,
    ) -> Result<Self, Error> {
        Self {
            index: 0,
            threads,
            links: vec![None; hosts.len()],
        }
        .complete(|members| {
            members.admit_later_ones(listener, &mut hosts, terms)?;
            members.each().try_for_each(|(process, link)| {
                link.send_message(ROSTER, &(threads, &hosts))
                    .map_err(at(process))
            })
        })
    }

    pub(super) fn follow(
        lead: &Host,
        own_address: &str,
        index: usize,
        terms: &Terms,
    ) -> Result<Self, Error> {
        let listener = Self::bind(own_address, index)?;
        let hello = Hello {
            process: index,
            address: listener.local_addr().to_string(),
            release: release(),
        };
        let call = |linked: &Self, process: usize, host: &Host, terms: &Terms| {
            let dial = |wait: &Wait| {
                net::connect(&host.address, terms.identity, terms.fingerprint(host), wait)
            };
            let link = linked.meet(terms, at(process), dial)?;
            link.send_message(HELLO, &hello)
                .map(|()| link)
                .map_err(at(process))
        };
        let to_lead = call(&Self::alone(0), 0, lead, terms)?;
        let (threads, mut hosts): (usize, Vec<Host>) =
            to_lead.receive_message(ROSTER).map_err(at(0))?;
        // The others are up by now, so one that does not answer has died.
        let terms = Terms {
            wait: Some(terms.timeout),
            ..*terms
        };
        let links = [Some(to_lead)]
            .into_iter()
            .chain(hosts.iter().skip(1).map(|_| None))
            .collect();
        Self {
            index,
            threads,
            links,
        }
        .complete(|members| {
            for (process, host) in hosts.iter().enumerate().take(index).skip(1) {
                members.links[process] = Some(call(members, process, host, &terms)?);
            }
            members.admit_later_ones(&listener, &mut hosts, &terms)
        })
    }

    /// Makes the missing links. If that fails, the processes already linked hear why, and so know whether to retry.
    fn complete(
        mut self,
        link_up: impl FnOnce(&mut Self) -> Result<(), Fault>,
    ) -> Result<Self, Error> {
        link_up(&mut self)
            .map_err(Error::from)
            .inspect_err(|error| self.abort(error.reason()))?;
        Ok(self)
    }

    /// Waits for every process after this one, and notes where those on this machine listen.
    fn admit_later_ones(
        &mut self,
        listener: &Listener,
        hosts: &mut [Host],
        terms: &Terms,
    ) -> Result<(), Fault> {
        let trusted: Vec<Fingerprint> = hosts.iter().map(|host| terms.fingerprint(host)).collect();
        while let Some(missing) =
            (self.index + 1..hosts.len()).find(|&process| self.links[process].is_none())
        {
            if hosts[missing].address != LOOPBACK {
                (terms.observer)(Event::Waiting(format!(
                    "waiting for process {missing} of this party, at {}",
                    hosts[missing].address
                )));
            }
            let link = self.meet(terms, at(missing), |wait| {
                listener.accept(terms.identity, &trusted, wait)
            })?;
            let Hello {
                process,
                address,
                release: theirs,
            } = link.receive_message(HELLO).map_err(at(missing))?;
            if process <= self.index
                || trusted.get(process) != Some(&link.peer())
                || theirs != release()
            {
                (terms.observer)(Event::Warning(format!(
                    "turned away process {process}; all processes need the same hosts file and the same release"
                )));
                link.abort(Reason::Settings);
                continue;
            }
            if hosts[process].address == LOOPBACK {
                hosts[process].address = address;
            }
            hosts[process].fingerprint = Some(link.peer());
            self.links[process] = Some(link);
        }
        Ok(())
    }

    fn each(&self) -> impl Iterator<Item = (usize, &Link)> {
        self.links
            .iter()
            .enumerate()
            .filter_map(|(process, link)| Some((process, link.as_ref()?)))
    }

    /// Workers, over all processes.
    pub(crate) fn workers(&self) -> usize {
        self.threads * self.links.len()
    }

    pub(super) fn tell_all(&self, blueprint: &impl Serialize) -> Result<(), Fault> {
        self.each().try_for_each(|(process, link)| {
            link.send_message(BLUEPRINT, blueprint).map_err(at(process))
        })
    }

    pub(super) fn hear_lead<T: DeserializeOwned>(&self) -> Result<T, Fault> {
        self.links[0]
            .as_ref()
            .expect("only followers listen to the lead")
            .receive_message(BLUEPRINT)
            .map_err(at(0))
    }

    pub(super) fn failures(&self) -> impl Iterator<Item = Fault> {
        self.each()
            .filter_map(|(process, link)| link.failure().map(at(process)))
    }

    pub(crate) fn abort(&self, reason: Reason) {
        std::thread::scope(|scope| {
            self.each()
                .for_each(|(_, link)| _ = scope.spawn(move || link.abort(reason)))
        });
    }

    /// Every process closes in the same order, so none waits in a circle. The work is done, so a failure is no matter.
    pub(super) fn close(&self) {
        self.each().for_each(|(_, link)| _ = link.close());
    }
}
