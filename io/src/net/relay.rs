//! A stand-in for the network between two parties on one machine.

use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Arc, Mutex, Weak};
use std::thread::{self, sleep};
use std::time::{Duration, Instant};

use super::{NetError, lock};

const CHUNK: usize = 16 << 10;
/// Chunks under way in each direction: 16 MiB, enough for 1 Gbit/s at a round trip of 250 ms.
const IN_FLIGHT: usize = 1024;
/// How far the sender may run ahead of the wire, as a router's queue would let it.
const QUEUE: Duration = Duration::from_millis(50);

/// A TCP relay on 127.0.0.1 that can be slow, distant, cut or silent. Dropping it cuts its connections.
pub struct Relay {
    address: SocketAddr,
    shared: Arc<Shared>,
}

struct Shared {
    bits_per_second: Option<f64>,
    delay: Duration,
    bytes: [AtomicU64; 2],
    circuits: Mutex<Vec<Weak<Circuit>>>,
    stopped: AtomicBool,
}

/// One relayed connection: the caller's socket, then the target's.
struct Circuit {
    ends: [TcpStream; 2],
    silent: AtomicBool,
}

/// Bytes, and when they reach the far end.
type Parcel = (Instant, Vec<u8>);

impl Relay {
    /// Relays to `target` at `megabits` a second in each direction (`None` is no limit), adding `round_trip`.
    ///
    /// While nothing listens at `target`, callers are accepted and then dropped.
    pub fn start(
        target: SocketAddr,
        megabits: Option<f64>,
        round_trip: Duration,
    ) -> Result<Self, NetError> {
        let listener = TcpListener::bind("127.0.0.1:0").map_err(NetError::resources)?;
        let address = listener.local_addr().map_err(NetError::resources)?;
        let shared = Arc::new(Shared {
            // At least one bit a second, so that every delay is finite.
            bits_per_second: megabits.map(|megabits| (megabits * 1e6).max(1.0)),
            delay: round_trip / 2,
            bytes: Default::default(),
            circuits: Mutex::default(),
            stopped: AtomicBool::new(false),
        });
        let relay = Self {
            address,
            shared: Arc::clone(&shared),
        };
        let serve = move || {
            for caller in listener
                .incoming()
                .take_while(|_| !shared.stopped.load(SeqCst))
                .flatten()
            {
                let _ = join(&shared, caller, target);
            }
        };
        thread::Builder::new()
            .name("relay".into())
            .spawn(serve)
            .map_err(NetError::resources)?;
        Ok(relay)
    }

    /// The address to call.
    pub fn local_addr(&self) -> SocketAddr {
        self.address
    }

    /// The bytes taken in so far, over all connections: towards the target, and back from it.
    pub fn bytes(&self) -> [u64; 2] {
        self.shared.bytes.each_ref().map(|count| count.load(SeqCst))
    }

    /// Closes the present connections, losing what is under way. Later ones work.
    pub fn cut(&self) {
        self.circuits()
            .iter()
            .flat_map(|circuit| &circuit.ends)
            .for_each(|end| drop(end.shutdown(Shutdown::Both)));
    }

    /// Makes the present connections swallow everything, even their closing. Later ones work.
    pub fn silence(&self) {
        self.circuits()
            .iter()
            .for_each(|circuit| circuit.silent.store(true, SeqCst));
    }

    fn circuits(&self) -> Vec<Arc<Circuit>> {
        lock(&self.shared.circuits)
            .iter()
            .filter_map(Weak::upgrade)
            .collect()
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.shared.stopped.store(true, SeqCst);
        // One last caller wakes the accepting thread.
        let _ = TcpStream::connect(self.address);
        self.cut();
    }
}

fn join(shared: &Arc<Shared>, caller: TcpStream, target: SocketAddr) -> io::Result<()> {
    let circuit = Arc::new(Circuit {
        ends: [caller, TcpStream::connect(target)?],
        silent: AtomicBool::new(false),
    });
    let mut circuits = lock(&shared.circuits);
    circuits.retain(|circuit| circuit.strong_count() > 0);
    circuits.push(Arc::downgrade(&circuit));
    for from in 0..2 {
        circuit.ends[from].set_nodelay(true)?;
        let (post, parcels) = mpsc::sync_channel(IN_FLIGHT);
        let shared = Arc::clone(shared);
        let source = Arc::clone(&circuit);
        let sink = Arc::clone(&circuit);
        thread::Builder::new().spawn(move || collect(&shared, &source, from, &post))?;
        thread::Builder::new().spawn(move || deliver(&sink, 1 - from, &parcels))?;
    }
    Ok(())
}

fn collect(shared: &Shared, circuit: &Circuit, from: usize, post: &SyncSender<Parcel>) {
    let mut chunk = vec![0; CHUNK];
    let mut wire_free = Instant::now();
    while let Ok(length @ 1..) = (&circuit.ends[from]).read(&mut chunk) {
        shared.bytes[from].fetch_add(length as u64, SeqCst);
        let seconds = shared
            .bits_per_second
            .map_or(0.0, |rate| 8.0 * length as f64 / rate);
        wire_free = wire_free.max(Instant::now()) + Duration::from_secs_f64(seconds);
        if post
            .send((wire_free + shared.delay, chunk[..length].to_vec()))
            .is_err()
        {
            return;
        }
        sleep(wire_free.saturating_duration_since(Instant::now() + QUEUE));
    }
}

fn deliver(circuit: &Circuit, to: usize, parcels: &Receiver<Parcel>) {
    let mut sink = &circuit.ends[to];
    for (due, bytes) in parcels {
        sleep(due.saturating_duration_since(Instant::now()));
        if !circuit.silent.load(SeqCst) && sink.write_all(&bytes).is_err() {
            return;
        }
    }
    if !circuit.silent.load(SeqCst) {
        let _ = sink.shutdown(Shutdown::Write);
    }
}
