//! Links every process of a party to every other, by mutually authenticated TLS.
//!
//! Each follower calls the lead and says where it listens. Once all have, the lead answers them
//! with the roster. Then each follower calls those before it, and is called by those after it.

use std::thread;

use caesar_io::net::{self, Connection, Fingerprint, Link, Listener, NetError, Reason, Tag, Wait};
use caesar_operators::Fault;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{ANY_LOCAL_PORT, Host};
use crate::diagnostics::{Error, Event, Warning};
use crate::runtime::ConnectOptions;

const LEAD: usize = 0;

const HELLO: Tag = Tag {
    lane: 0,
    step: 0,
    chunk: 0,
};
const ROSTER: Tag = Tag { step: 1, ..HELLO };
const BROADCAST: Tag = Tag { step: 2, ..HELLO };

/// What a follower says first on each link that it makes.
#[derive(Serialize, Deserialize)]
struct Hello {
    process: usize,
    address: String,
    /// Cluster traffic is not a stable format, so all processes must be the same build.
    release: String,
}

/// The lead's answer.
#[derive(Serialize, Deserialize)]
struct Roster {
    threads: usize,
    hosts: Vec<Host>,
}

/// One process's links to the party's others.
#[derive(Clone)]
pub(crate) struct Mesh {
    own_process: usize,
    threads: usize,
    /// By process. This one has `None`, and so has any that is yet to be linked.
    links: Vec<Option<Link>>,
}

/// Opens the port on which `process`, which is this one, is called by the others.
pub(super) fn listen(address: &str, process: usize) -> Result<Listener, Fault> {
    Listener::bind(address).map_err(blame(process))
}

fn blame(process: usize) -> impl Fn(NetError) -> Fault {
    move |cause| Fault::Cluster { process, cause }
}

fn this_release() -> String {
    let byte_order = if cfg!(target_endian = "big") {
        "be"
    } else {
        "le"
    };
    format!("{} {byte_order}", env!("CARGO_PKG_VERSION"))
}

impl Mesh {
    /// A party of one process.
    pub(crate) fn alone(threads: usize) -> Self {
        Self {
            own_process: LEAD,
            threads,
            links: vec![None],
        }
    }

    /// Waits for every follower, and sends them the roster.
    pub(super) fn lead(
        listener: &Listener,
        hosts: Vec<Host>,
        threads: usize,
        options: ConnectOptions,
    ) -> Result<Self, Error> {
        let mesh = Self {
            own_process: LEAD,
            threads,
            links: vec![None; hosts.len()],
        };
        let mut roster = Roster { threads, hosts };
        mesh.complete(|mesh| {
            mesh.admit_later_processes(listener, &mut roster.hosts, options)?;
            mesh.send_to_all(ROSTER, &roster)
        })
    }

    /// Joins the lead as `own_process`, and then the other followers.
    pub(crate) fn follow(
        lead: &Host,
        own_address: &str,
        own_process: usize,
        options: ConnectOptions,
    ) -> Result<Self, Error> {
        let listener = listen(own_address, own_process)?;
        let hello = Hello {
            process: own_process,
            address: listener.local_addr().to_string(),
            release: this_release(),
        };
        let to_lead = Self::alone(0).call(LEAD, lead, &hello, options)?;
        let Roster { threads, mut hosts } = to_lead.receive_message(ROSTER).map_err(blame(LEAD))?;

        let mut links = vec![Some(to_lead)];
        links.resize(hosts.len().max(1), None);
        let mesh = Self {
            own_process,
            threads,
            links,
        };
        // The others are up by now, so one that does not answer has died.
        let options = ConnectOptions {
            wait: Some(options.timeout),
            ..options
        };
        mesh.complete(|mesh| {
            for (process, host) in hosts.iter().enumerate().take(own_process).skip(1) {
                mesh.links[process] = Some(mesh.call(process, host, &hello, options)?);
            }
            mesh.admit_later_processes(&listener, &mut hosts, options)
        })
    }

    /// Makes the missing links. If that fails, the processes that are linked already hear why, and
    /// so know whether to try again.
    fn complete(
        mut self,
        make_links: impl FnOnce(&mut Self) -> Result<(), Fault>,
    ) -> Result<Self, Error> {
        if let Err(fault) = make_links(&mut self) {
            let error = Error::from(fault);
            self.abort(error.reason());
            return Err(error);
        }
        Ok(self)
    }

    fn call(
        &self,
        process: usize,
        host: &Host,
        hello: &Hello,
        options: ConnectOptions,
    ) -> Result<Link, Fault> {
        let fingerprint = host.fingerprint(options.identity);
        let link = self.await_link(options, blame(process), |wait| {
            net::connect(&host.address, options.identity, fingerprint, wait)
        })?;
        link.send_message(HELLO, hello).map_err(blame(process))?;
        Ok(link)
    }

    /// Waits for every process after this one, and notes where those on this machine listen.
    fn admit_later_processes(
        &mut self,
        listener: &Listener,
        hosts: &mut [Host],
        options: ConnectOptions,
    ) -> Result<(), Fault> {
        let trusted: Vec<Fingerprint> = hosts
            .iter()
            .map(|host| host.fingerprint(options.identity))
            .collect();
        while let Some(missing) = self.first_missing_process() {
            let address = &hosts[missing].address;
            if address != ANY_LOCAL_PORT {
                let text = format!("waiting for process {missing} of this party, at {address}");
                options.notifier.tell(Event::Waiting(text));
            }
            let link = self.await_link(options, blame(missing), |wait| {
                listener.accept(options.identity, &trusted, wait)
            })?;

            // Any of the later processes may be the first to call.
            let hello: Hello = link.receive_message(HELLO).map_err(blame(missing))?;
            let belongs = hello.process > self.own_process
                && trusted.get(hello.process) == Some(&link.peer())
                && hello.release == this_release();
            if !belongs {
                options
                    .notifier
                    .warn(Warning::StrangeProcess(hello.process));
                link.abort(Reason::Settings);
                continue;
            }
            let host = &mut hosts[hello.process];
            if host.address == ANY_LOCAL_PORT {
                host.address = hello.address;
            }
            host.fingerprint = Some(link.peer());
            self.links[hello.process] = Some(link);
        }
        Ok(())
    }

    fn first_missing_process(&self) -> Option<usize> {
        (self.own_process + 1..self.links.len()).find(|&process| self.links[process].is_none())
    }

    /// Waits for one more link, to the peer or to another process, unless one of those that are
    /// made already fails first. `blame` says whose fault it is if the new one fails.
    pub(crate) fn await_link(
        &self,
        options: ConnectOptions,
        blame: impl Fn(NetError) -> Fault,
        connect: impl FnOnce(&Wait) -> Result<Connection, NetError>,
    ) -> Result<Link, Fault> {
        let wait = Wait {
            deadline: options.wait,
            cancel: options.cancel.clone(),
            is_futile: &|| self.first_failure().is_some(),
            notice: &|notice| options.notifier.warn(notice),
        };
        match connect(&wait) {
            Ok(connection) => Ok(Link::start(connection, options.timeout, wait.cancel)),
            Err(error) => Err(self.first_failure().unwrap_or_else(|| blame(error))),
        }
    }

    pub(crate) fn own_process(&self) -> usize {
        self.own_process
    }

    /// Workers in each process.
    pub(crate) fn threads(&self) -> usize {
        self.threads
    }

    /// Workers over all processes.
    pub(crate) fn workers(&self) -> usize {
        self.threads * self.links.len()
    }

    /// By process; `None` for this one.
    pub(crate) fn links(&self) -> &[Option<Link>] {
        &self.links
    }

    fn others(&self) -> impl Iterator<Item = (usize, &Link)> {
        let links = self.links.iter().enumerate();
        links.filter_map(|(process, link)| Some((process, link.as_ref()?)))
    }

    fn send_to_all(&self, tag: Tag, message: &impl Serialize) -> Result<(), Fault> {
        for (process, link) in self.others() {
            link.send_message(tag, message).map_err(blame(process))?;
        }
        Ok(())
    }

    /// Tells every follower what to compute. The lead does this once.
    pub(crate) fn broadcast(&self, message: &impl Serialize) -> Result<(), Fault> {
        self.send_to_all(BROADCAST, message)
    }

    /// Waits for the lead's [`broadcast`](Self::broadcast).
    pub(crate) fn receive_broadcast<T: DeserializeOwned>(&self) -> Result<T, Fault> {
        let lead = self.links[LEAD]
            .as_ref()
            .expect("only followers listen to the lead");
        lead.receive_message(BROADCAST).map_err(blame(LEAD))
    }

    pub(crate) fn first_failure(&self) -> Option<Fault> {
        self.others()
            .find_map(|(process, link)| link.failure().map(blame(process)))
    }

    /// Tells the other processes why this one stops: all at once, since each may take a while.
    pub(crate) fn abort(&self, reason: Reason) {
        thread::scope(|scope| {
            for (_, link) in self.others() {
                scope.spawn(move || link.abort(reason));
            }
        });
    }

    /// Ends every link in good order. All processes go in the same order, so none waits in a
    /// circle.
    pub(crate) fn close(&self) {
        for (_, link) in self.others() {
            // The work is done, so a failure no longer matters.
            let _ = link.close();
        }
    }
}
