//! Input that can block and cannot be read twice, such as standard input. A thread reads a little
//! ahead.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::sync::mpsc::{Receiver, SyncSender, TryRecvError, sync_channel};
use std::thread;
use std::time::{Duration, Instant};

use super::input::{FeedInput, InputEvent};
use super::position::InputPosition;
use super::{CHUNK, GZIP_MAGIC};
use crate::data::{GzipMembers, InputState, LineBuffer};

/// Beyond this the writer is made to wait.
const CHUNKS_AHEAD: usize = 2;
/// A pipe is often empty for a moment in the middle of a write. So it counts as paused only once
/// the reader has been kept waiting at one place for this long.
const PAUSE: Duration = Duration::from_millis(300);

pub(super) struct PipeInput {
    /// The pipe's name, until it has been announced.
    name: Option<String>,
    chunks: Receiver<io::Result<Vec<u8>>>,
    text: LineBuffer,
    stall: Option<Stall>,
}

/// The reader has bytes in hand, and waits for the rest of their row.
struct Stall {
    offset: u64,
    since: Instant,
}

impl PipeInput {
    /// `open` runs on the thread, because opening a named pipe waits for its writer.
    pub(super) fn spawn<R: Read>(
        name: &str,
        open: impl FnOnce() -> io::Result<R> + Send + 'static,
    ) -> io::Result<Box<dyn FeedInput>> {
        let (sender, chunks) = sync_channel(CHUNKS_AHEAD);
        thread::Builder::new().name("feed".into()).spawn(move || {
            if let Err(cause) = open().and_then(|reader| forward(reader, &sender)) {
                let _ = sender.send(Err(cause));
            }
        })?;
        Ok(Box::new(Self {
            name: Some(name.into()),
            chunks,
            text: LineBuffer::default(),
            stall: None,
        }))
    }

    fn has_paused(&mut self) -> bool {
        if self.text.pending().is_empty() {
            return false;
        }
        let offset = self.text.boundary().offset;
        if let Some(stall) = &self.stall
            && stall.offset == offset
        {
            return stall.since.elapsed() >= PAUSE;
        }
        self.stall = Some(Stall {
            offset,
            since: Instant::now(),
        });
        false
    }
}

/// Sends chunks until the input ends or nobody listens.
fn forward(reader: impl Read, sender: &SyncSender<io::Result<Vec<u8>>>) -> io::Result<()> {
    let mut plain = BufReader::with_capacity(CHUNK, reader);
    let mut reader: Box<dyn Read> = match plain.fill_buf()?.first() {
        None => return Ok(()),
        Some(&GZIP_MAGIC) => Box::new(GzipMembers::new(plain)),
        Some(_) => Box::new(plain),
    };
    let mut chunk = vec![0; CHUNK];
    loop {
        let length = match reader.read(&mut chunk) {
            Ok(0) => return Ok(()),
            Ok(length) => length,
            Err(cause) if cause.kind() == ErrorKind::Interrupted => continue,
            Err(cause) => return Err(cause),
        };
        if sender.send(Ok(chunk[..length].to_vec())).is_err() {
            return Ok(());
        }
    }
}

impl FeedInput for PipeInput {
    fn text(&mut self) -> Option<&mut LineBuffer> {
        let is_announced = self.name.is_none();
        if is_announced {
            Some(&mut self.text)
        } else {
            None
        }
    }

    fn advance(&mut self) -> io::Result<InputEvent> {
        if let Some(name) = self.name.take() {
            return Ok(InputEvent::Opened { name, start: None });
        }
        let state = match self.chunks.try_recv() {
            Ok(chunk) => {
                self.text.push(&chunk?);
                self.text.state = InputState::Flowing;
                return Ok(InputEvent::More);
            }
            Err(TryRecvError::Empty) if self.has_paused() => InputState::Paused,
            Err(TryRecvError::Empty) => InputState::Flowing,
            Err(TryRecvError::Disconnected) => InputState::Ended,
        };
        // The reader may make more of the same bytes in another state.
        if self.text.state != state {
            self.text.state = state;
            return Ok(InputEvent::More);
        }
        match state {
            InputState::Flowing | InputState::Paused => Ok(InputEvent::Pending),
            InputState::Ended => Ok(InputEvent::End),
        }
    }

    fn can_seek(&self) -> bool {
        false
    }

    fn position(&self) -> InputPosition {
        InputPosition::Pipe
    }
}
