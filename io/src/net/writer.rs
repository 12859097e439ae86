//! The thread that writes a link: queued messages in full TLS records, and heartbeats when there
//! are none.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::net::Shutdown;
use std::sync::PoisonError;
use std::time::{Duration, Instant};

use super::Tag;
use super::frame::{FrameEncoder, Signal};
use super::state::SharedState;
use super::stream::TlsStream;

/// About the most that is written at once, and so the most of this thread's bytes that an abort
/// waits behind.
const BATCH_BYTES: usize = 128 << 10;
/// Heartbeats within the shorter of the two sides' timeouts.
const HEARTBEATS_PER_TIMEOUT: u32 = 4;
const MIN_INTERVAL: Duration = Duration::from_millis(10);
/// Often enough to keep a NAT's or a firewall's entry for the connection alive.
const MAX_INTERVAL: Duration = Duration::from_secs(15);

pub(super) fn run(stream: &TlsStream, shared: &SharedState, timeout: Duration) {
    let writer = LinkWriter {
        stream,
        shared,
        timeout,
        encoder: FrameEncoder::default(),
        wire: Vec::new(),
        taken: VecDeque::new(),
        offset: 0,
        said_goodbye: false,
    };
    // The reader meets the same broken socket, after the messages and the abort that the peer may
    // have sent first.
    let _ = writer.write();
    let _ = stream.socket.shutdown(Shutdown::Write);
}

enum WriterTask {
    Messages,
    Signal(Signal),
    Stop,
}

struct LinkWriter<'a> {
    stream: &'a TlsStream,
    shared: &'a SharedState,
    timeout: Duration,
    encoder: FrameEncoder,
    wire: Vec<u8>,
    /// Messages taken from the outbox. The first has been framed up to `offset`.
    taken: VecDeque<(Tag, Vec<u8>)>,
    offset: usize,
    said_goodbye: bool,
}

impl LinkWriter<'_> {
    fn write(mut self) -> io::Result<()> {
        // The first frame tells the peer how often it has to be heard.
        let mut task = self.heartbeat();
        loop {
            match task {
                WriterTask::Messages => self.frame_messages(),
                WriterTask::Signal(signal) => self.encoder.signal(signal),
                WriterTask::Stop => return Ok(()),
            }
            self.flush()?;
            if let WriterTask::Signal(Signal::Abort(_)) = task {
                return Ok(());
            }
            task = self.next_task();
        }
    }

    fn heartbeat(&self) -> WriterTask {
        let timeout = self.timeout;
        WriterTask::Signal(Signal::Heartbeat { timeout })
    }

    /// Waits until there is something to write, if only a heartbeat.
    fn next_task(&mut self) -> WriterTask {
        let idle_since = Instant::now();
        let mut state = self.shared.lock();
        loop {
            if state.ended || (self.said_goodbye && state.peer_said_goodbye) {
                return WriterTask::Stop;
            }
            if let Some(abort) = state.abort {
                return WriterTask::Signal(Signal::Abort(abort.reason));
            }
            self.taken.append(&mut state.outbox);
            if !self.taken.is_empty() {
                return WriterTask::Messages;
            }
            if state.closing && !self.said_goodbye {
                self.said_goodbye = true;
                return WriterTask::Signal(Signal::Goodbye);
            }
            let shorter = self
                .timeout
                .min(state.peer_timeout.unwrap_or(Duration::MAX));
            let interval = (shorter / HEARTBEATS_PER_TIMEOUT).clamp(MIN_INTERVAL, MAX_INTERVAL);
            let Some(left) = interval.checked_sub(idle_since.elapsed()) else {
                return self.heartbeat();
            };
            let woken = self.shared.work.wait_timeout(state, left);
            (state, _) = woken.unwrap_or_else(PoisonError::into_inner);
        }
    }

    fn frame_messages(&mut self) {
        while self.encoder.bytes.len() < BATCH_BYTES
            && let Some((tag, message)) = self.taken.front()
        {
            self.offset = self.encoder.part(*tag, message, self.offset);
            if self.offset == message.len() {
                self.taken.pop_front();
                self.offset = 0;
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.wire.clear();
        self.stream.encrypt(&self.encoder.bytes, &mut self.wire)?;
        self.encoder.bytes.clear();
        (&self.stream.socket).write_all(&self.wire)?;
        self.shared.lock().traffic.sent += self.wire.len() as u64;
        Ok(())
    }
}
