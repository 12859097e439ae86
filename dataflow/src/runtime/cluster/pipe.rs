//! Timely's own distributed runtime, over this party's authenticated links.
//!
//! Timely panics when a socket fails. A [`Pipe`] never shows it a failure: it raises the alarm, and hands over timely's
//! own end-of-stream mark after the last whole message.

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

use super::Members;

const LANE: u16 = 1;
const LONGEST_WRITE: usize = 1 << 20;
const END: MessageHeader = MessageHeader {
    channel: 0,
    source: 0,
    target_lower: 0,
    target_upper: 0,
    length: 0,
    seqno: 0,
};

/// The channels of this process's workers, and what must outlive them.
pub(super) fn allocators(
    members: &Members,
    alarm: &FaultLatch,
) -> Result<(Vec<AllocatorBuilder>, Box<dyn Any + Send>), String> {
    if members.links.len() == 1 {
        return CommunicationConfig::Process(members.threads).try_build();
    }
    let pipe = |(process, link): (usize, &Option<Link>)| {
        Some(Pipe {
            link: link.clone()?,
            process,
            alarm: alarm.clone(),
            messages: 0,
            inbound: Vec::new(),
            handed: 0,
            whole: 0,
            ended: false,
        })
    };
    let pipes = members.links.iter().enumerate().map(pipe).collect();
    let hooks = Hooks::default();
    let threads = ProcessBuilder::new_typed_vector(members.threads, hooks.refill.clone(), None);
    let (builders, guard) =
        initialize_networking_from_sockets(threads, pipes, members.index, members.threads, hooks)
            .map_err(|error| error.to_string())?;
    Ok((
        builders.into_iter().map(AllocatorBuilder::Tcp).collect(),
        Box::new(guard),
    ))
}

/// A link as a byte stream. Timely reads one clone and writes another.
#[derive(Clone)]
struct Pipe {
    link: Link,
    process: usize,
    alarm: FaultLatch,
    messages: u64,
    /// What has arrived. Up to `whole` it is whole timely messages, and up to `handed` timely has it.
    inbound: Vec<u8>,
    handed: usize,
    whole: usize,
    ended: bool,
}

impl Pipe {
    fn next_tag(&mut self) -> Tag {
        self.messages += 1;
        Tag {
            lane: LANE,
            step: self.messages,
            chunk: 0,
        }
    }

    fn refill(&mut self) -> io::Result<()> {
        self.inbound.drain(..self.whole);
        self.handed = 0;
        self.whole = 0;
        let tag = self.next_tag();
        match self.link.receive(tag) {
            Ok(bytes) => self.inbound.extend(bytes),
            Err(cause) => {
                self.alarm.raise(Fault::Cluster {
                    process: self.process,
                    cause,
                });
                self.inbound.clear();
                END.write_to(&mut self.inbound)?;
            }
        }
        while let Some(header) = MessageHeader::try_read(&self.inbound[self.whole..]) {
            self.whole += header.required_bytes();
            self.ended |= header.length == 0;
        }
        Ok(())
    }
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.handed == self.whole && !self.ended {
            self.refill()?;
        }
        let count = (&self.inbound[self.handed..self.whole]).read(buffer)?;
        self.handed += count;
        Ok(count)
    }
}

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let bytes = &bytes[..bytes.len().min(LONGEST_WRITE)];
        let tag = self.next_tag();
        // The reading clone, or else the watcher, reports a failure.
        _ = self.link.send(tag, bytes.to_vec());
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
