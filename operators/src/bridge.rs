//! The pair of operators that joins the two parties' dataflows.
//!
//! Only the lead process has the link, so other workers' messages pass through one of its workers. A message enters
//! the dataflow only when a chunk asks for it, at that chunk's step and at the exact length that public parameters
//! give: the peer decides neither timestamps nor sizes.

use std::sync::Arc;

use caesar_crypto::{Invalid, Message};
use caesar_io::net::{Link, Waker};
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Exchange as _, Operator};

use crate::combinators::hold;
use crate::{Chunk, Chunked, Chunks, Context, Fault, Lane};

/// The outgoing half of the bridge.
pub(crate) trait Send<'scope, S> {
    /// Sends each chunk's message to the peer, and passes on what came with it.
    fn send(self, cx: &Context, lane: Lane) -> Chunks<'scope, S>;
}

/// The incoming half of the bridge.
pub(crate) trait Receive<'scope, S> {
    /// Adds to each chunk the peer's message for it, which must be `size` bytes long.
    fn receive<M: Message>(
        self,
        cx: &Context,
        lane: Lane,
        size: impl Fn(Chunk, &S) -> usize + 'static,
    ) -> Chunks<'scope, (S, M)>;
}

impl<'scope, S: 'static, M: Message> Send<'scope, S> for Chunks<'scope, (S, M)> {
    fn send(self, cx: &Context, lane: Lane) -> Chunks<'scope, S> {
        let (kept, messages) = self.unzip(|_, (kept, message)| (kept, message.into_bytes()));
        let (cx, gateways) = (cx.clone(), cx.gateways as u64);
        let to_gateway =
            Exchange::new(move |(chunk, _): &(Chunk, Vec<u8>)| u64::from(chunk.worker) % gateways);
        messages.sink(to_gateway, "send", move |(input, _)| {
            input.for_each(|time, records| {
                for (chunk, bytes) in records.drain(..) {
                    let step = *time.least().expect("every record has a step");
                    cx.link()
                        .send(lane.tag(step, chunk.index), bytes)
                        .unwrap_or_else(|error| cx.alarm.raise(error.into()));
                }
            });
        });
        kept
    }
}

impl<'scope, S: 'static> Receive<'scope, S> for Chunks<'scope, S> {
    fn receive<M: Message>(
        self,
        cx: &Context,
        lane: Lane,
        size: impl Fn(Chunk, &S) -> usize + 'static,
    ) -> Chunks<'scope, (S, M)> {
        let (cx, gateways, scope) = (cx.clone(), cx.gateways as u64, self.scope());
        let (sizes, kept) = self.unzip(move |chunk, kept| (size(chunk, &kept), kept));
        let to_gateway =
            Exchange::new(move |(chunk, _): &(Chunk, usize)| u64::from(chunk.worker) % gateways);
        let messages: Chunks<Vec<u8>> = sizes.unary(to_gateway, "receive", |_, info| {
            let activator = scope.worker().sync_activator_for(info.address.to_vec());
            // Activating fails only once the worker is gone.
            let (waker, mut awaited): (Waker, _) =
                (Arc::new(move || _ = activator.activate()), Vec::new());
            move |input, output| {
                input.for_each(|time, records| {
                    awaited.extend(
                        records
                            .drain(..)
                            .map(|(chunk, size)| (hold(&time), chunk, size)),
                    )
                });
                awaited.retain(|(time, chunk, size)| {
                    match cx.link().poll(lane.tag(*time.time(), chunk.index), &waker) {
                        Ok(None) => return true,
                        Ok(Some(bytes)) if bytes.len() == *size => {
                            output.session(time).give((*chunk, bytes));
                            return false;
                        }
                        Ok(Some(_)) => cx.fail(Invalid::Length.into(), time),
                        Err(error) => cx.fail(Fault::Peer(error), time),
                    }
                    false
                });
            }
        });
        kept.pair(messages.exchange(|(chunk, _)| chunk.worker.into()))
            .map(|(chunk, (kept, bytes))| (chunk, (kept, M::from_bytes(bytes))))
    }
}

impl Context {
    fn link(&self) -> &Link {
        self.link
            .as_ref()
            .expect("messages are routed to workers that have the link")
    }
}
