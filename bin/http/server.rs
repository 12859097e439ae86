//! The listening socket, and the thread that serves it.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::os::fd::RawFd;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use rustix::io::fcntl_dupfd_cloexec;
use rustix::process::{Resource, getrlimit, setrlimit};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::runtime;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, watch};
use tokio::task::JoinSet;
use tokio::time::sleep;
use tokio_rustls::TlsAcceptor;

use super::access::Access;
use super::connection::{Connection, StopSignal};
use super::routes::{Admission, Routes};
use super::score::Scorer;
use super::subject::Subject;
use crate::console::Console;
use crate::failure::{Failure, FailureKind};

/// Connections that the system holds until they are accepted. A client that finds no room there
/// loses a second before it tries again.
const BACKLOG: u32 = 1024;
/// So many connections beyond the limit at a time get one answer each, so that clients hear a
/// refusal and probes still pass.
const EXCESS_CONNECTIONS: usize = 64;
const EXCESS_HEADER_TIMEOUT: Duration = Duration::from_secs(1);
/// Descriptors for the peer's link, the audit log and the data, which clients must not use up.
const OTHER_DESCRIPTORS: usize = 256;
/// Accepting fails when descriptors run out, and would fail again at once.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(50);

/// Where a server listens, and whom it lets in.
pub(crate) struct ServerOptions {
    pub(crate) address: SocketAddr,
    pub(crate) access: Access,
    pub(crate) tls: Option<TlsAcceptor>,
    pub(crate) max_connections: usize,
    pub(crate) header_timeout: Duration,
}

/// A running server. Dropping it closes the port, and then waits until the requests that are in
/// flight have been answered.
pub(crate) struct Server {
    stop: watch::Sender<bool>,
    thread: Option<JoinHandle<()>>,
}

impl Server {
    /// Opens the port, and says so.
    pub(crate) fn start(
        options: ServerOptions,
        subject: Subject,
        scorer: Option<Scorer>,
        console: &Console,
    ) -> Result<Self, Failure> {
        allow_descriptors(options.max_connections + EXCESS_CONNECTIONS + OTHER_DESCRIPTORS);
        let runtime = runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .map_err(cannot_start)?;
        let listener = runtime.block_on(listen(options.address)).map_err(|cause| {
            let address = options.address;
            let message = format!("cannot listen on {address}: {cause}; choose another --http");
            Failure::new(FailureKind::Usage, message)
        })?;
        let address = listener.local_addr().map_err(cannot_start)?;
        let scheme = match options.tls {
            Some(_) => "https",
            None => "http",
        };

        let (stop, receiver) = watch::channel(false);
        let acceptor = Acceptor {
            routes: Arc::new(Routes::new(options.access, subject, scorer)),
            tls: options.tls,
            header_timeout: options.header_timeout,
            regular_slots: Arc::new(Semaphore::new(options.max_connections)),
            excess_slots: Arc::new(Semaphore::new(EXCESS_CONNECTIONS)),
            stop: StopSignal(receiver),
            console: console.clone(),
        };
        let thread = thread::Builder::new()
            .name("http".into())
            .spawn(move || runtime.block_on(acceptor.run(listener)))
            .map_err(cannot_start)?;
        console.note(format_args!("answering on {scheme}://{address}"));
        Ok(Self {
            stop,
            thread: Some(thread),
        })
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.stop.send_replace(true);
        if let Some(thread) = self.thread.take() {
            // The process's hook has recorded any panic.
            let _ = thread.join();
        }
    }
}

/// Raises the limit on open files, which is often 1,024, as far as is needed and permitted. If that
/// falls short, a warning says so when it matters.
fn allow_descriptors(needed: usize) {
    let mut limit = getrlimit(Resource::Nofile);
    let wanted = limit.maximum.unwrap_or(u64::MAX).min(needed as u64);
    if limit.current.is_some_and(|current| current < wanted) {
        limit.current = Some(wanted);
        let _ = setrlimit(Resource::Nofile, limit);
    }
    // Linux stalls a threaded process for many milliseconds whenever its table of descriptors
    // grows, which would be in a burst of clients. Using the highest one makes it grow now.
    if let Ok(highest) = RawFd::try_from(wanted - 1) {
        let _ = fcntl_dupfd_cloexec(io::stderr(), highest);
    }
}

async fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = match address {
        SocketAddr::V4(_) => TcpSocket::new_v4()?,
        SocketAddr::V6(_) => TcpSocket::new_v6()?,
    };
    // A restart must not have to wait for the last process's connections to time out.
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

fn cannot_start(cause: io::Error) -> Failure {
    let message = format!("cannot start the HTTP service: {cause}");
    Failure::new(FailureKind::Internal, message)
}

struct Acceptor {
    routes: Arc<Routes>,
    tls: Option<TlsAcceptor>,
    header_timeout: Duration,
    regular_slots: Arc<Semaphore>,
    excess_slots: Arc<Semaphore>,
    stop: StopSignal,
    console: Console,
}

impl Acceptor {
    async fn run(self, listener: TcpListener) {
        let mut connections = JoinSet::new();
        let mut has_warned = false;
        loop {
            let accepted = tokio::select! {
                accepted = listener.accept() => accepted,
                // The set keeps an ended task until it is asked for.
                Some(_) = connections.join_next() => continue,
                () = self.stop.given() => break,
            };
            match accepted {
                Ok((socket, _)) => self.admit(socket, &mut connections).await,
                Err(cause) if cause.kind() == ErrorKind::ConnectionAborted => {}
                Err(cause) => {
                    if !has_warned {
                        self.warn_of(&cause);
                        has_warned = true;
                    }
                    sleep(PAUSE_AFTER_FAILURE).await;
                }
            }
        }
        drop(listener);
        while connections.join_next().await.is_some() {}
    }

    async fn admit(&self, socket: TcpStream, connections: &mut JoinSet<()>) {
        let Some((admission, slot)) = self.take_slot().await else {
            return;
        };
        let header_timeout = match admission {
            Admission::Regular => self.header_timeout,
            Admission::Excess => self.header_timeout.min(EXCESS_HEADER_TIMEOUT),
        };
        let connection = Connection {
            routes: Arc::clone(&self.routes),
            tls: self.tls.clone(),
            admission,
            header_timeout,
            stop: self.stop.clone(),
        };
        connections.spawn(async move {
            connection.serve(socket).await;
            drop(slot);
        });
    }

    /// Waits for a slot of either kind. Excess ones soon come free, so a burst of clients gets its
    /// refusals in turn, and none is dropped.
    async fn take_slot(&self) -> Option<(Admission, OwnedSemaphorePermit)> {
        let regular = Arc::clone(&self.regular_slots).acquire_owned();
        let excess = Arc::clone(&self.excess_slots).acquire_owned();
        tokio::select! {
            biased;
            Ok(slot) = regular => Some((Admission::Regular, slot)),
            Ok(slot) = excess => {
                self.routes.metrics.count_excess_connection();
                Some((Admission::Excess, slot))
            }
            () = self.stop.given() => None,
        }
    }

    fn warn_of(&self, cause: &io::Error) {
        self.console.warn(format_args!(
            "cannot accept an HTTP connection: {cause}; allow this process more open files, or \
             lower --max-connections"
        ));
    }
}
