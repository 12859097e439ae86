//! The worker threads of one process, and the thread that watches over them.
//!
//! Timely has no notion of failure: a lost worker leaves the rest waiting for ever. So every worker polls the alarm,
//! and the watcher turns a broken cluster link into an alarm and an alarm into broken links.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, TryRecvError};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle, Thread};

use caesar_crypto::psi::Blinder;
use caesar_io::net::Link;
use caesar_operators::{Context, Fault, FaultLatch, Flow, KeyMaterial, Keys, Step};
use serde::{Deserialize, Serialize};
use timely::ExchangeData;
use timely::communication::WorkerGuards;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::InputHandle;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Exchange as _, Operator};
use timely::worker::Worker;

use super::{Command, Members, PATROL, pipe};
use crate::diagnostics::error::{Cause, Error};
use crate::protocols::matching::{self, Ids};
use crate::protocols::{self, Design, Reply};

/// All that a process needs to build the graphs. It holds the party's secrets.
#[derive(Serialize, Deserialize)]
pub(super) struct Blueprint {
    pub(super) blinder: Blinder,
    pub(super) model: Option<(KeyMaterial, Design)>,
}

/// Worker 0's end of the channels to the coordinator.
pub(super) struct Desk {
    pub(super) commands: Receiver<Command>,
    pub(super) ids: Sender<(usize, Ids)>,
    pub(super) replies: Sender<Reply>,
}

/// What the workers of a process share.
struct Shared {
    blinder: Blinder,
    model: Option<(Arc<Keys>, Design)>,
    desk: Mutex<Option<Desk>>,
    peer: Option<Link>,
    gateways: usize,
    alarm: FaultLatch,
    abandoned: AtomicBool,
}

pub(super) struct Workers {
    shared: Arc<Shared>,
    first: Thread,
    watcher: Option<JoinHandle<()>>,
}

impl Workers {
    /// Only the lead process has a desk and the link to the peer.
    pub(super) fn start(
        members: &Members,
        blueprint: Blueprint,
        lead: Option<(Desk, Link)>,
        alarm: &FaultLatch,
    ) -> Result<Self, Error> {
        let (desk, peer) = lead.unzip();
        let model = blueprint
            .model
            .map(|(secrets, design)| Keys::new(&secrets).map(|kit| (kit, design)))
            .transpose()?;
        let blinder = blueprint.blinder;
        let desk = Mutex::new(desk);
        let gateways = members.threads;
        let alarm = alarm.clone();
        let shared = Arc::new(Shared {
            blinder,
            model,
            desk,
            peer,
            gateways,
            alarm,
            abandoned: AtomicBool::new(false),
        });

        let (allocators, guard) = pipe::allocators(members, &shared.alarm).map_err(Cause::Spawn)?;
        let for_workers = shared.clone();
        let guards =
            timely::execute::execute_from(allocators, guard, Default::default(), move |worker| {
                if catch_unwind(AssertUnwindSafe(|| for_workers.work(worker))).is_err() {
                    for_workers.alarm.raise(Fault::Worker(worker.index()));
                }
                worker
                    .installed_dataflows()
                    .into_iter()
                    .for_each(|dataflow| worker.drop_dataflow(dataflow));
            });
        let guards = guards.map_err(Cause::Spawn)?;
        let members = members.clone();
        let for_watcher = shared.clone();
        let first = guards.guards()[0].thread().clone();
        let watcher = thread::Builder::new()
            .name("watcher".to_owned())
            .spawn(move || for_watcher.watch(guards, &members));
        Ok(Self {
            shared,
            first,
            watcher: Some(watcher.map_err(|error| Cause::Spawn(error.to_string()))?),
        })
    }

    pub(super) fn wake_first(&self) {
        self.first.unpark();
    }

    /// Waits until the dataflows have run dry or failed.
    pub(super) fn join(&mut self) {
        if self
            .watcher
            .take()
            .is_some_and(|watcher| watcher.join().is_err())
        {
            self.shared.alarm.raise(Fault::Worker(0));
        }
    }

    /// Tells the workers to drop what they are doing. They finish in the background.
    pub(super) fn abandon(&self) {
        self.shared.abandoned.store(true, Ordering::Relaxed);
    }
}

impl Shared {
    fn work(&self, worker: &mut Worker) {
        let desk = if worker.index() == 0 {
            self.desk.lock().ok().and_then(|mut desk| desk.take())
        } else {
            None
        };
        let (commands, outboxes) = desk
            .map(|desk| (desk.commands, (desk.ids, desk.replies)))
            .unzip();
        let (ids, replies) = outboxes.unzip();
        let matching = install(worker, ids, |slices| {
            matching::graph(slices, self.blinder.clone(), self.alarm.clone())
        });
        let cx = self.model.as_ref().map(|(keys, _)| {
            Context::new(
                keys.clone(),
                self.peer.clone(),
                self.gateways,
                self.alarm.clone(),
            )
        });
        let model = self
            .model
            .as_ref()
            .zip(cx.as_ref())
            .map(|((_, design), cx)| {
                install(worker, replies, |orders| {
                    protocols::model(orders, cx, *design)
                })
            });

        // Every other worker closes its inputs at once.
        let mut inputs = commands.map(|commands| (commands, matching, model));
        while worker.has_dataflows()
            && self.alarm.check().is_ok()
            && !self.abandoned.load(Ordering::Relaxed)
        {
            while let Some((commands, matching, model)) = &mut inputs {
                match commands.try_recv() {
                    Ok(Command::Matching(slices)) => feed(matching, slices),
                    Ok(Command::Model(orders)) => {
                        feed(model.as_mut().expect("orders come only with keys"), orders)
                    }
                    Err(TryRecvError::Disconnected) => inputs = None,
                    Err(TryRecvError::Empty) => break,
                }
            }
            match &cx {
                Some(cx) => cx.step_or_park(worker, Some(PATROL)),
                None => worker.step_or_park(Some(PATROL)),
            };
        }
    }

    fn watch(&self, guards: WorkerGuards<()>, members: &Members) {
        while !guards.guards().iter().all(JoinHandle::is_finished) && self.alarm.check().is_ok() {
            members.failures().for_each(|fault| self.alarm.raise(fault));
            thread::sleep(PATROL / 5);
        }
        if let Err(fault) = self.alarm.check() {
            self.peer
                .iter()
                .for_each(|peer| peer.abort(super::reason(&fault)));
            members.abort(super::reason(&fault));
        }
        guards.join();
    }
}

type Input<O> = InputHandle<Step, CapacityContainerBuilder<Vec<(u64, O)>>>;

/// Builds a dataflow that routes each order to its worker, and each reply to worker 0's `outbox`.
fn install<O: ExchangeData + Clone, R: ExchangeData + Clone>(
    worker: &mut Worker,
    outbox: Option<Sender<R>>,
    graph: impl for<'scope> FnOnce(Flow<'scope, O>) -> Flow<'scope, R>,
) -> Input<O> {
    let mut input = Input::new();
    worker.dataflow(|scope| {
        let orders = input
            .to_stream(scope)
            .exchange(|&(worker, _)| worker)
            .map(|(_, order)| order);
        graph(orders).sink(Exchange::new(|_: &R| 0), "replies", move |(replies, _)| {
            replies.for_each(|_, replies| {
                replies
                    .drain(..)
                    .for_each(|reply| _ = outbox.as_ref().map(|outbox| outbox.send(reply)))
            });
        });
    });
    input
}

fn feed<O: ExchangeData + Clone>(input: &mut Input<O>, orders: Vec<O>) {
    (0..).zip(orders).for_each(|order| input.send(order));
    input.advance_to(input.time() + 1);
}
