//! The pair of operators that joins the two parties' dataflows.
//!
//! Only the lead process has the link, so the messages of other processes pass through one of its
//! workers, a gateway. A message enters the dataflow only when a chunk asks for it, at that chunk's
//! step and at the exact length that public parameters give. So the peer decides neither timestamps
//! nor sizes.

use std::sync::Arc;

use caesar_crypto::{Content, Expected, Incoming, Outgoing};
use caesar_io::net::Waker;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::{Capability, Operator};

use crate::steps::{hold, step_of};
use crate::{Chunk, Chunked, Chunks, Context, Fault, Lane, Step};

impl<'scope, S: 'static, C: Content> Chunks<'scope, (S, Outgoing<C>)> {
    /// The outgoing half of the bridge. It sends each chunk's message to the peer, and passes on
    /// the state that came with it.
    pub(crate) fn send_to_peer(self, cx: &Context, lane: Lane) -> Chunks<'scope, S> {
        let (states, messages) = self.unzip(|_, (state, message)| (state, message.into_bytes()));
        send_bytes(messages, cx, lane);
        states
    }
}

impl<'scope, S: 'static> Chunks<'scope, S> {
    /// The incoming half of the bridge. It adds to each chunk's state the peer's message for it,
    /// which must be as `expected`.
    pub(crate) fn receive_from_peer<C: Content>(
        self,
        cx: &Context,
        lane: Lane,
        expected: impl Fn(Chunk, &S) -> Expected + 'static,
    ) -> Chunks<'scope, (S, Incoming<C>)> {
        let (states, requests) = self.unzip(move |chunk, state| {
            let request = expected(chunk, &state);
            (state, request)
        });
        let messages = receive_bytes(requests, cx, lane);
        states.pair(messages.map_values(Incoming::from_bytes))
    }
}

/// Picks the gateway of a chunk's record. A worker that is a gateway serves its own chunks.
fn gateway<T>(cx: &Context) -> impl Fn(&(Chunk, T)) -> u64 + use<T> {
    let gateways = cx.gateways as u64;
    move |(chunk, _)| u64::from(chunk.worker) % gateways
}

fn send_bytes(messages: Chunks<'_, Vec<u8>>, cx: &Context, lane: Lane) {
    let cx = cx.clone();
    let messages = messages.into_stream();
    messages.sink(Exchange::new(gateway(&cx)), "send", move |(input, _)| {
        input.for_each(|time, records| {
            for (chunk, bytes) in records.drain(..) {
                let tag = lane.tag(step_of(&time), chunk.index);
                if let Err(error) = cx.link().send(tag, bytes) {
                    cx.faults.raise(error.into());
                }
            }
        });
    });
}

/// A message that a chunk has asked for and that has not yet come.
struct AwaitedMessage {
    capability: Capability<Step>,
    chunk: Chunk,
    expected: Expected,
}

impl AwaitedMessage {
    /// The message if it is there. If not, `waker` is called when it comes.
    fn poll(&self, cx: &Context, lane: Lane, waker: &Waker) -> Result<Option<Vec<u8>>, Fault> {
        let tag = lane.tag(*self.capability.time(), self.chunk.index);
        let Some(bytes) = cx.link().poll(tag, waker)? else {
            return Ok(None);
        };
        self.expected.check(&bytes)?;
        Ok(Some(bytes))
    }
}

/// Fetches each chunk's message at its gateway, and brings it to the chunk's worker.
fn receive_bytes<'scope>(
    requests: Chunks<'scope, Expected>,
    cx: &Context,
    lane: Lane,
) -> Chunks<'scope, Vec<u8>> {
    let cx = cx.clone();
    let scope = requests.scope();
    let to_gateway = Exchange::new(gateway(&cx));
    let requests = requests.into_stream();
    let messages = requests.unary(to_gateway, "receive", |_, info| {
        let activator = scope.worker().sync_activator_for(info.address.to_vec());
        let waker: Waker = Arc::new(move || {
            // This fails only once the worker is gone, and then there is nobody to wake.
            activator.activate().ok();
        });
        let mut awaited = Vec::new();
        move |input, output| {
            input.for_each(|time, records| {
                for (chunk, expected) in records.drain(..) {
                    awaited.push(AwaitedMessage {
                        capability: hold(&time),
                        chunk,
                        expected,
                    });
                }
            });
            for message in std::mem::take(&mut awaited) {
                match message.poll(&cx, lane, &waker) {
                    Ok(None) => awaited.push(message),
                    Ok(Some(bytes)) => {
                        let mut session = output.session(&message.capability);
                        session.give((message.chunk, bytes));
                    }
                    Err(fault) => cx.fail(fault, message.capability),
                }
            }
        }
    });
    Chunks::from(messages).exchange(|(chunk, _)| chunk.worker.into())
}
