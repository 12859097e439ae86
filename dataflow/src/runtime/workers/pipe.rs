//! Timely's own distributed runtime, over this party's authenticated links.
//!
//! Timely panics when a socket fails. A [`Pipe`] never shows it a failure: it raises a fault, and
//! hands over timely's own end-of-stream mark after the last whole message.

use std::any::Any;
use std::io::{self, Read, Write};

use caesar_io::net::{Link, Tag};
use caesar_operators::{Fault, FaultLatch};
use timely::CommunicationConfig;
use timely::communication::allocator::ProcessBuilder;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::allocator::zero_copy::stream::Stream;
use timely::communication::networking::MessageHeader;
use timely::communication::{AllocatorBuilder, Hooks};

use crate::runtime::cluster::Mesh;

/// Lane 0 of a cluster's links is the mesh's own.
const LANE: u16 = 1;
const LONGEST_WRITE: usize = 1 << 20;
/// Timely takes a message of no length for the end of the stream.
const END_OF_STREAM: MessageHeader = MessageHeader {
    channel: 0,
    source: 0,
    target_lower: 0,
    target_upper: 0,
    length: 0,
    seqno: 0,
};

/// The channels of this process's workers, and the network threads, which must outlive them.
pub(super) fn allocators(
    mesh: &Mesh,
    latch: &FaultLatch,
) -> Result<(Vec<AllocatorBuilder>, Box<dyn Any + Send>), String> {
    if mesh.links().len() == 1 {
        return CommunicationConfig::Process(mesh.threads()).try_build();
    }
    let mut pipes = Vec::new();
    for (process, link) in mesh.links().iter().enumerate() {
        pipes.push(
            link.clone()
                .map(|link| Pipe::new(link, process, latch.clone())),
        );
    }
    let hooks = Hooks::default();
    let threads = ProcessBuilder::new_typed_vector(mesh.threads(), hooks.refill.clone(), None);
    let (builders, network) = initialize_networking_from_sockets(
        threads,
        pipes,
        mesh.own_process(),
        mesh.threads(),
        hooks,
    )
    .map_err(|error| error.to_string())?;
    let allocators = builders.into_iter().map(AllocatorBuilder::Tcp).collect();
    Ok((allocators, Box::new(network)))
}

/// A link as a byte stream. Timely reads one clone and writes another.
#[derive(Clone)]
struct Pipe {
    link: Link,
    process: usize,
    latch: FaultLatch,
    /// How many of the link's messages this clone has read, or written.
    messages: u64,
    /// What has arrived.
    inbound: Vec<u8>,
    /// How much of that is whole timely messages. The rest is kept back, in case the link fails
    /// before its end comes.
    complete: usize,
    /// How much of that timely has read.
    consumed: usize,
    has_ended: bool,
}

impl Pipe {
    fn new(link: Link, process: usize, latch: FaultLatch) -> Self {
        Self {
            link,
            process,
            latch,
            messages: 0,
            inbound: Vec::new(),
            complete: 0,
            consumed: 0,
            has_ended: false,
        }
    }

    fn next_tag(&mut self) -> Tag {
        self.messages += 1;
        Tag {
            lane: LANE,
            step: self.messages,
            chunk: 0,
        }
    }

    fn refill(&mut self) -> io::Result<()> {
        self.inbound.drain(..self.complete);
        self.complete = 0;
        self.consumed = 0;
        let tag = self.next_tag();
        match self.link.receive(tag) {
            Ok(bytes) => self.inbound.extend(bytes),
            Err(cause) => {
                self.latch.raise(Fault::Cluster {
                    process: self.process,
                    cause,
                });
                self.inbound.clear();
                END_OF_STREAM.write_to(&mut self.inbound)?;
            }
        }
        while let Some(header) = MessageHeader::try_read(&self.inbound[self.complete..]) {
            self.complete += header.required_bytes();
            self.has_ended |= header.length == 0;
        }
        Ok(())
    }
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.consumed == self.complete && !self.has_ended {
            self.refill()?;
        }
        let mut ready = &self.inbound[self.consumed..self.complete];
        let count = ready.read(buffer)?;
        self.consumed += count;
        Ok(count)
    }
}

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let bytes = &bytes[..bytes.len().min(LONGEST_WRITE)];
        let tag = self.next_tag();
        // The reading clone, or else the watcher, reports a failure.
        let _ = self.link.send(tag, bytes.to_vec());
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Pipe {
    fn try_clone(&self) -> io::Result<Self> {
        Ok(self.clone())
    }

    fn set_nonblocking(&self, _: bool) -> io::Result<()> {
        Ok(())
    }

    fn shutdown(&self, _: std::net::Shutdown) -> io::Result<()> {
        Ok(())
    }
}
