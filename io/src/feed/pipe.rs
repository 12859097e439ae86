//! Input that can block and cannot be read twice, such as standard input. A thread reads a little ahead.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::sync::mpsc::{Receiver, SyncSender, TryRecvError, sync_channel};
use std::thread;

use flate2::bufread::MultiGzDecoder;

use super::cutter::Cutter;
use super::{CHUNK, GZIP_MAGIC, Lines, Place, Step};

/// Beyond this the writer is made to wait.
const CHUNKS_AHEAD: usize = 2;

pub(super) struct Pipe {
    opened: Option<Step>,
    chunks: Receiver<io::Result<Vec<u8>>>,
    cutter: Cutter,
}

impl Pipe {
    /// `open` runs on the thread, because opening a named pipe waits for its writer.
    pub(super) fn new<R: Read>(name: &str, open: impl FnOnce() -> io::Result<R> + Send + 'static) -> io::Result<Self> {
        let (sender, chunks) = sync_channel(CHUNKS_AHEAD);
        thread::Builder::new().name("feed".into()).spawn(move || {
            if let Err(cause) = open().and_then(|reader| forward(reader, &sender)) {
                let _ = sender.send(Err(cause));
            }
        })?;
        let opened = Some(Step::Opened { name: name.into(), earlier: Vec::new() });
        Ok(Self { opened, chunks, cutter: Cutter::default() })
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
            Ok(length) if length == 0 || sender.send(Ok(chunk[..length].to_vec())).is_err() => return Ok(()),
            Err(cause) if cause.kind() != ErrorKind::Interrupted => return Err(cause),
            _ => {}
        }
    }
}

impl Lines for Pipe {
    fn next(&mut self) -> io::Result<Step> {
        loop {
            if let Some(step) = self.opened.take().or_else(|| Step::cut(&mut self.cutter)) {
                return Ok(step);
            }
            match self.chunks.try_recv() {
                Ok(chunk) => self.cutter.push(&chunk?),
                Err(TryRecvError::Empty) => return Ok(Step::Pending),
                Err(TryRecvError::Disconnected) => return Ok(self.cutter.last_line().map_or(Step::End, Step::Line)),
            }
        }
    }

    fn cutter(&mut self) -> Option<&mut Cutter> {
        Some(&mut self.cutter)
    }

    fn place(&self) -> Place {
        Place::Pipe
    }

    fn seek(&mut self, _: Place) {}
}
