//! Every process of a party but the lead. It needs no data and no link to the peer: it builds the
//! dataflows that the lead describes, and runs its share of the workers.

use std::time::Duration;

use caesar_io::diagnostic::Parameter;
use caesar_io::net::{Cancel, Identity};
use caesar_operators::FaultLatch;

use super::GraphSpec;
use crate::diagnostics::{Cause, Error, Event, Notifier, Observer, Wording, ensure};
use crate::runtime::cluster::{ANY_LOCAL_PORT, CHILD_WAIT, ChildConfig, Host, Hosts, Mesh};
use crate::runtime::workers::WorkerThreads;
use crate::runtime::{ConnectOptions, DEFAULT_TIMEOUT, with_retries};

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
    pub wording: Wording,
}

impl Default for FollowOptions {
    fn default() -> Self {
        let Notifier { observer, wording } = Notifier::default();
        Self {
            timeout: DEFAULT_TIMEOUT,
            wait: None,
            retry: false,
            cancel: Cancel::default(),
            observer,
            wording,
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
    ensure(
        (1..hosts.all().len()).contains(&process),
        Cause::out_of_range(
            Parameter::Process,
            "the number of a line of the hosts file, counted from 0",
        ),
    )?;
    let notifier = Notifier {
        observer: options.observer.clone(),
        wording: options.wording.clone(),
    };
    let options = ConnectOptions {
        identity,
        timeout: options.timeout,
        wait: options.wait,
        retry: options.retry,
        cancel: &options.cancel,
        notifier: &notifier,
    };
    let lead = &hosts.all()[0];
    with_retries(options, || {
        let text = format!("waiting for this party's lead process at {}", lead.address);
        notifier.tell(Event::Waiting(text));
        serve(lead, &hosts.listening_address(process), process, options)
    })
}

/// Serves as a process that [`Cluster::local`](crate::Cluster::local) started. Reads standard
/// input.
pub fn follow_parent() -> Result<(), Error> {
    let config = ChildConfig::from_standard_input()
        .ok_or_else(|| Cause::needs("a worker process", "a lead process to start it"))?;
    let options = ConnectOptions {
        identity: &Identity::from_pem(&config.identity)?,
        timeout: config.timeout,
        wait: Some(CHILD_WAIT),
        retry: false,
        cancel: &Cancel::default(),
        notifier: &Notifier::default(),
    };
    let lead = Host::with_own_identity(&config.lead);
    serve(&lead, ANY_LOCAL_PORT, config.process, options)
}

fn serve(
    lead: &Host,
    own_address: &str,
    process: usize,
    options: ConnectOptions,
) -> Result<(), Error> {
    let mesh = Mesh::follow(lead, own_address, process, options)?;
    let threads = mesh.threads();
    options.notifier.note(format!(
        "joined as process {process}, with {threads} threads"
    ));
    let outcome = run_workers(&mesh);
    match &outcome {
        Ok(()) => mesh.close(),
        Err(error) => mesh.abort(error.reason()),
    }
    outcome
}

fn run_workers(mesh: &Mesh) -> Result<(), Error> {
    let spec: GraphSpec = mesh.receive_broadcast()?;
    let latch = FaultLatch::default();
    WorkerThreads::start(mesh, spec.build()?, None, &latch)?.join();
    Ok(latch.check()?)
}
