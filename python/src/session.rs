//! How this party meets the peer, kept so that each call can open a session of the library.
//!
//! A port is open only during a call, as it is only while the command runs. Otherwise a notebook's
//! cell could not be run twice: its first session would live on in a model, and hold the port.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::thread;
use std::time::Duration;

use caesar::Program;
use caesar_dataflow::{
    self as library, AuditLog, Cluster, Error, Fingerprint, Hosts, Identity, Limits,
};
use pyo3::prelude::*;

use crate::errors::{self, OptionsError, StorageError, exception};
use crate::keywords::Keywords;
use crate::table::Table;
use crate::watch::{Watch, lock};
use crate::{options, wording};

/// Below this, ordinary scheduling delays would pass for a dead peer.
const MIN_TIMEOUT: Duration = Duration::from_millis(100);
const MAX_THREADS: usize = 256;
/// Every pair of processes keeps eight threads for its link, and one machine has to hold them all.
const MAX_PROCESSES: usize = 32;
/// The bits of a mode that let the file's group, or everybody, read it.
const READ_BY_OTHERS: u32 = 0o044;

#[pyclass(frozen, module = "caesar._native")]
pub(crate) struct Session {
    listens: bool,
    /// What is listened on, or called.
    #[pyo3(get)]
    address: String,
    proxy: Option<String>,
    identity: Identity,
    identity_file: PathBuf,
    peers: Vec<Fingerprint>,
    peer_file: Option<PathBuf>,
    timeout: Option<Duration>,
    wait: Option<Duration>,
    retry: bool,
    cluster: Cluster,
    limits: Limits,
    audit_log: Option<AuditLog>,
    /// A port that the system has picked stays open, or it could give it to another program. The
    /// lock also makes calls take turns.
    kept_open: Mutex<Option<library::Session>>,
}

#[pymethods]
impl Session {
    /// `command` is the interpreter and the script that start the command, for more processes.
    #[new]
    fn new(
        watch: &Watch,
        listens: bool,
        address: String,
        identity_file: PathBuf,
        command: (PathBuf, PathBuf),
        given: Keywords,
    ) -> PyResult<Self> {
        let identity = Identity::load(&identity_file).map_err(exception)?;
        warn_if_exposed(&identity_file, watch);
        let peers = given.or_default::<Vec<String>>("peer")?;
        let peers = peers.iter().map(|peer| peer.parse().map_err(exception));
        let limits = options::limits(&given)?;
        let mut session = Self {
            listens,
            address,
            proxy: given.get("proxy")?,
            identity,
            peers: peers.collect::<PyResult<_>>()?,
            peer_file: given.get("peer_file")?,
            timeout: given.time("timeout", MIN_TIMEOUT)?,
            wait: given.time("wait", Duration::ZERO)?,
            retry: given.or_default("retry")?,
            cluster: cluster(&given, Program::script(command.0, command.1))?,
            audit_log: match given.get::<PathBuf>("audit_log")? {
                Some(path) => Some(AuditLog::open(&path).map_err(exception)?),
                None => default_log(&identity_file, &limits, watch)?,
            },
            identity_file,
            limits,
            kept_open: Mutex::new(None),
        };
        if listens && session.address.ends_with(":0") {
            let opened = session.open().map_err(exception)?;
            session.address = opened.address();
            session.kept_open = Mutex::new(Some(opened));
        }
        Ok(session)
    }

    #[getter]
    fn fingerprint(&self) -> String {
        self.identity.fingerprint().to_string()
    }

    /// The peer's fingerprint, the seconds of a round trip, and the megabits a second each way.
    fn ping(&self, py: Python<'_>, watch: &Watch) -> PyResult<(String, f64, f64, f64)> {
        let link = py.detach(|| self.call(watch, library::Session::ping))?;
        Ok((
            link.peer.to_string(),
            link.round_trip.as_secs_f64(),
            link.sending_megabits,
            link.receiving_megabits,
        ))
    }

    /// The table's rows whose ids the peer has too.
    fn align(&self, py: Python<'_>, watch: &Watch, table: &Table) -> PyResult<Vec<usize>> {
        py.detach(|| self.call(watch, |session| session.align(&table.table)))
    }
}

impl Session {
    /// Runs a `job` with the peer. The interpreter must have been released.
    pub(crate) fn call<T>(
        &self,
        watch: &Watch,
        job: impl FnOnce(&library::Session) -> Result<T, Error>,
    ) -> PyResult<T> {
        let mut kept_open = lock(&self.kept_open);
        let is_kept = kept_open.is_some();
        let session = match kept_open.take() {
            Some(session) => session,
            None => self.open().map_err(exception)?,
        };
        let session = session
            .cancel(watch.cancel.clone())
            .observer(watch.observer());
        let outcome = job(&session);
        *kept_open = is_kept.then_some(session);
        outcome.map_err(exception)
    }

    /// The files that no result may replace.
    pub(crate) fn inputs(&self) -> Vec<&Path> {
        let mut inputs = vec![self.identity_file.as_path()];
        inputs.extend(self.peer_file.as_deref());
        inputs
    }

    fn open(&self) -> Result<library::Session, Error> {
        let identity = self.identity.clone();
        // A session is made with one fingerprint, which `peers` replaces.
        let stand_in = identity.fingerprint();
        let mut session = if self.listens {
            library::Session::listen(&self.address, identity, stand_in)?
        } else {
            library::Session::connect(&self.address, identity, stand_in)
        };
        if let Some(url) = &self.proxy {
            session = session.proxy(url)?;
        }
        if let Some(timeout) = self.timeout {
            session = session.timeout(timeout);
        }
        if let Some(log) = &self.audit_log {
            session = session.audit_log(log.clone());
        }
        Ok(session
            .peers(&self.peers, self.peer_file.as_deref())?
            .wait(self.wait)
            .retry(self.retry)
            .cluster(self.cluster.clone())
            .limits(self.limits.clone())
            .wording(wording::with_keywords()))
    }
}

fn cluster(given: &Keywords, program: Program) -> PyResult<Cluster> {
    let count = |name, most| {
        let wanted = format!("a whole number from 1 to {most}");
        given.parse(name, &wanted, |value| {
            value
                .extract()
                .ok()
                .filter(|count| (1..=most).contains(count))
        })
    };
    let processes = count("processes", MAX_PROCESSES)?.unwrap_or(1);
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let threads =
        count("threads", MAX_THREADS)?.unwrap_or((cores / processes).clamp(1, MAX_THREADS));
    let Some(path) = given.get::<PathBuf>("hosts")? else {
        return Ok(program.cluster(processes, threads));
    };
    let unusable =
        |mistake| OptionsError::new_err(format!("cannot use `hosts` {path:?}: {mistake}"));
    let text = fs::read_to_string(&path).map_err(|cause| unusable(cause.to_string()))?;
    let mut hosts = Hosts::parse(&text).map_err(|error| unusable(errors::message(&error)))?;
    if let Some(address) = given.get::<String>("bind")? {
        hosts = hosts.bind(&address).map_err(exception)?;
    }
    Ok(Cluster::hosts(hosts, threads))
}

/// Only a warning: the key may be mounted so that its user cannot change who reads it.
fn warn_if_exposed(identity: &Path, watch: &Watch) {
    if let Ok(file) = identity.metadata()
        && file.is_file()
        && file.permissions().mode() & READ_BY_OTHERS != 0
    {
        watch.warn(format!(
            "other users can read the secret key {}; run `chmod 600` on it, and replace the key if \
             any of them may have copied it",
            identity.display()
        ));
    }
}

/// The log beside the identity. If it cannot be had, only a session with a budget is refused.
fn default_log(identity: &Path, limits: &Limits, watch: &Watch) -> PyResult<Option<AuditLog>> {
    let opened = match AuditLog::path_beside(identity) {
        Ok(path) => AuditLog::open(&path).map_err(|error| errors::message(&error)),
        Err(mistake) => Err(mistake.into()),
    };
    let has_budget = limits.max_scored_rows.is_some() || limits.max_scorings.is_some();
    match opened {
        Ok(log) => Ok(Some(log.optional())),
        Err(cause) if has_budget => Err(StorageError::new_err(format!(
            "{cause} (budgets need an audit log, which `audit_log` can name)"
        ))),
        Err(cause) => {
            watch.warn(format!(
                "this session is in no audit log, so name one with `audit_log`: {cause}"
            ));
            Ok(None)
        }
    }
}
