//! A stand-in for the network between two parties on one machine.
//!
//! Each direction of a relayed connection has two threads. One reads chunks and works out when a
//! link of the given speed and length would deliver each. The other waits until then, and writes
//! the chunk.
//!
//! Tests in several packages compile this file by its path, so it must use only `std`.

#![allow(
    dead_code,
    reason = "each program that includes this uses a part of it"
)]

use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread::{self, sleep};
use std::time::{Duration, Instant};

const CHUNK_BYTES: usize = 16 << 10;
/// Chunks under way in each direction. They hold 16 MiB, and 1 Gbit/s at a round trip of 250 ms
/// needs 125 MB/s × 0.125 s = 15.6 MB.
const CHUNKS_IN_FLIGHT: usize = 1024;
/// How far the sender may run ahead of the wire, as a router's queue would let it.
const QUEUE: Duration = Duration::from_millis(50);

/// A TCP relay on 127.0.0.1 that can be slow, distant, cut or silent. Dropping it cuts its
/// connections.
pub(crate) struct Relay {
    address: SocketAddr,
    network: Arc<Network>,
}

/// The bytes that a relay has taken in, over all its connections.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct RelayedBytes {
    pub(crate) to_target: u64,
    pub(crate) from_target: u64,
}

/// What all the threads of a relay share.
struct Network {
    bits_per_second: Option<f64>,
    one_way_delay: Duration,
    bytes_to_target: AtomicU64,
    bytes_from_target: AtomicU64,
    circuits: Mutex<Vec<Weak<Circuit>>>,
    is_stopped: AtomicBool,
}

/// One relayed connection. It lives for as long as one of its threads does.
struct Circuit {
    caller: TcpStream,
    target: TcpStream,
    is_silent: AtomicBool,
}

#[derive(Clone, Copy)]
enum Direction {
    ToTarget,
    FromTarget,
}

/// Bytes on their way.
struct DelayedChunk {
    due: Instant,
    bytes: Vec<u8>,
}

impl Relay {
    /// Relays to `target` at `megabits` a second in each direction (`None` is no limit), adding
    /// `round_trip`.
    ///
    /// While nothing listens at `target`, callers are accepted and then dropped.
    pub(crate) fn start(
        target: SocketAddr,
        megabits: Option<f64>,
        round_trip: Duration,
    ) -> io::Result<Self> {
        let listener = TcpListener::bind("127.0.0.1:0")?;
        let address = listener.local_addr()?;
        let network = Arc::new(Network {
            // At least one bit a second, so that every delay is finite.
            bits_per_second: megabits.map(|megabits| (megabits * 1e6).max(1.0)),
            one_way_delay: round_trip / 2,
            bytes_to_target: AtomicU64::new(0),
            bytes_from_target: AtomicU64::new(0),
            circuits: Mutex::default(),
            is_stopped: AtomicBool::new(false),
        });
        let for_thread = Arc::clone(&network);
        thread::Builder::new()
            .name("relay".into())
            .spawn(move || accept_callers(&for_thread, &listener, target))?;
        Ok(Self { address, network })
    }

    /// The address to call.
    pub(crate) fn local_addr(&self) -> SocketAddr {
        self.address
    }

    pub(crate) fn bytes(&self) -> RelayedBytes {
        RelayedBytes {
            to_target: self.network.bytes_to_target.load(SeqCst),
            from_target: self.network.bytes_from_target.load(SeqCst),
        }
    }

    /// Closes the present connections, losing what is under way. Later ones work.
    pub(crate) fn cut(&self) {
        for circuit in self.network.circuits().iter().filter_map(Weak::upgrade) {
            // Either socket may be closed already.
            let _ = circuit.caller.shutdown(Shutdown::Both);
            let _ = circuit.target.shutdown(Shutdown::Both);
        }
    }

    /// Makes the present connections swallow everything, even their closing. Later ones work.
    pub(crate) fn silence(&self) {
        for circuit in self.network.circuits().iter().filter_map(Weak::upgrade) {
            circuit.is_silent.store(true, SeqCst);
        }
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.network.is_stopped.store(true, SeqCst);
        // One last caller wakes the accepting thread.
        let _ = TcpStream::connect(self.address);
        self.cut();
    }
}

impl Network {
    fn circuits(&self) -> MutexGuard<'_, Vec<Weak<Circuit>>> {
        self.circuits.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// How long this many bytes occupy the wire.
    fn time_to_send(&self, bytes: usize) -> Duration {
        match self.bits_per_second {
            Some(rate) => Duration::from_secs_f64(8.0 * bytes as f64 / rate),
            None => Duration::ZERO,
        }
    }
}

fn accept_callers(network: &Arc<Network>, listener: &TcpListener, target: SocketAddr) {
    for caller in listener.incoming() {
        if network.is_stopped.load(SeqCst) {
            return;
        }
        if let Ok(caller) = caller {
            // On a failure the caller is dropped, which is how it finds out.
            let _ = start_circuit(network, caller, target);
        }
    }
}

fn start_circuit(network: &Arc<Network>, caller: TcpStream, target: SocketAddr) -> io::Result<()> {
    let target = TcpStream::connect(target)?;
    caller.set_nodelay(true)?;
    target.set_nodelay(true)?;
    let circuit = Arc::new(Circuit {
        caller,
        target,
        is_silent: AtomicBool::new(false),
    });
    let mut circuits = network.circuits();
    circuits.retain(|circuit| circuit.strong_count() > 0);
    circuits.push(Arc::downgrade(&circuit));

    for direction in [Direction::ToTarget, Direction::FromTarget] {
        let (sender, receiver) = mpsc::sync_channel(CHUNKS_IN_FLIGHT);
        let network = Arc::clone(network);
        let for_reader = Arc::clone(&circuit);
        let for_writer = Arc::clone(&circuit);
        thread::Builder::new()
            .spawn(move || read_chunks(&network, &for_reader, direction, &sender))?;
        thread::Builder::new().spawn(move || write_chunks(&for_writer, direction, &receiver))?;
    }
    Ok(())
}

fn read_chunks(
    network: &Network,
    circuit: &Circuit,
    direction: Direction,
    in_flight: &SyncSender<DelayedChunk>,
) {
    let (mut source, counter) = match direction {
        Direction::ToTarget => (&circuit.caller, &network.bytes_to_target),
        Direction::FromTarget => (&circuit.target, &network.bytes_from_target),
    };
    let mut buffer = vec![0; CHUNK_BYTES];
    let mut wire_free_at = Instant::now();
    while let Ok(length @ 1..) = source.read(&mut buffer) {
        counter.fetch_add(length as u64, SeqCst);
        wire_free_at = wire_free_at.max(Instant::now()) + network.time_to_send(length);
        let chunk = DelayedChunk {
            due: wire_free_at + network.one_way_delay,
            bytes: buffer[..length].to_vec(),
        };
        if in_flight.send(chunk).is_err() {
            return;
        }
        sleep(wire_free_at.saturating_duration_since(Instant::now() + QUEUE));
    }
}

fn write_chunks(circuit: &Circuit, direction: Direction, in_flight: &Receiver<DelayedChunk>) {
    let mut sink = match direction {
        Direction::ToTarget => &circuit.target,
        Direction::FromTarget => &circuit.caller,
    };
    for chunk in in_flight {
        sleep(chunk.due.saturating_duration_since(Instant::now()));
        if circuit.is_silent.load(SeqCst) {
            continue;
        }
        if sink.write_all(&chunk.bytes).is_err() {
            return;
        }
    }
    if !circuit.is_silent.load(SeqCst) {
        let _ = sink.shutdown(Shutdown::Write);
    }
}
