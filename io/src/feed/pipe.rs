//! Input that can block and cannot be read twice, such as standard input. A thread reads a little ahead.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::sync::mpsc::{Receiver, SyncSender, TryRecvError, sync_channel};
use std::thread;
use std::time::{Duration, Instant};

use flate2::bufread::MultiGzDecoder;

use super::position::InputPosition;
use super::{Advance, CHUNK, FeedInput, GZIP_MAGIC};
use crate::data::{InputState, LineBuffer};

/// Beyond this the writer is made to wait.
const CHUNKS_AHEAD: usize = 2;
/// A pipe is often empty for a moment in the middle of a write. So it counts as paused only once the reader has been
/// kept waiting at one place for this long.
const PAUSE: Duration = Duration::from_millis(300);

pub(super) struct PipeInput {
    /// The pipe's name, until it has been announced.
    name: Option<String>,
    chunks: Receiver<io::Result<Vec<u8>>>,
    text: LineBuffer,
    /// The offset at which the reader waits with bytes in hand, and since when.
    waiting: Option<(u64, Instant)>,
}

impl PipeInput {
    /// `open` runs on the thread, because opening a named pipe waits for its writer.
    pub(super) fn new<R: Read>(
        name: &str,
        open: impl FnOnce() -> io::Result<R> + Send + 'static,
    ) -> io::Result<Self> {
        let (sender, chunks) = sync_channel(CHUNKS_AHEAD);
        thread::Builder::new().name("feed".into()).spawn(move || {
            if let Err(cause) = open().and_then(|reader| forward(reader, &sender)) {
                let _ = sender.send(Err(cause));
            }
        })?;
        Ok(Self {
            name: Some(name.into()),
            chunks,
            text: LineBuffer::default(),
            waiting: None,
        })
    }

    fn has_paused(&mut self) -> bool {
        let offset = self.text.boundary().offset;
        self.waiting
            .take_if(|(waiting_at, _)| *waiting_at != offset);
        !self.text.pending().is_empty()
            && self
                .waiting
                .get_or_insert((offset, Instant::now()))
                .1
                .elapsed()
                >= PAUSE
    }
}

/// Sends chunks until the input ends or nobody listens.
fn forward(reader: impl Read, sender: &SyncSender<io::Result<Vec<u8>>>) -> io::Result<()> {
    let mut plain = BufReader::with_capacity(CHUNK, reader);
    let mut reader: Box<dyn Read> = match plain.fill_buf()?.first() {
        None => return Ok(()),
        Some(&GZIP_MAGIC) => Box::new(MultiGzDecoder::new(plain)),
        Some(_) => Box::new(plain),
    };
    let mut chunk = vec![0; CHUNK];
    loop {
        match reader.read(&mut chunk) {
            Ok(length) if length == 0 || sender.send(Ok(chunk[..length].to_vec())).is_err() => {
                return Ok(());
            }
            Err(cause) if cause.kind() != ErrorKind::Interrupted => return Err(cause),
            _ => {}
        }
    }
}

impl FeedInput for PipeInput {
    fn text(&mut self) -> Option<&mut LineBuffer> {
        self.name.is_none().then_some(&mut self.text)
    }

    fn advance(&mut self) -> io::Result<Advance> {
        if let Some(name) = self.name.take() {
            return Ok(Advance::Opened { name, start: None });
        }
        let (state, otherwise) = match self.chunks.try_recv() {
            Ok(chunk) => {
                self.text.push(&chunk?);
                self.text.state = InputState::Flowing;
                return Ok(Advance::More);
            }
            Err(TryRecvError::Empty) if self.has_paused() => (InputState::Paused, Advance::Pending),
            Err(TryRecvError::Empty) => (InputState::Flowing, Advance::Pending),
            Err(TryRecvError::Disconnected) => (InputState::Ended, Advance::End),
        };
        let is_news = std::mem::replace(&mut self.text.state, state) != state;
        Ok(if is_news { Advance::More } else { otherwise })
    }

    fn can_seek(&self) -> bool {
        false
    }

    fn place(&self) -> InputPosition {
        InputPosition::Pipe
    }
}
