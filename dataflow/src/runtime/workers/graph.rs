//! What the workers need of a protocol's dataflow, and how one is wired to the coordinator.
//!
//! Each protocol has orders and answers of its own types. Which protocol runs is known only at run
//! time, so between the coordinator and worker 0 those travel as [`AnyValue`]s. Inside the dataflow
//! they have their own types again.

use std::any::{Any, TypeId};
use std::sync::mpsc::Sender;

use caesar_operators::{Context, Flow, Step, WorkerCost};
use serde::{Deserialize, Serialize};
use timely::ExchangeData;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::InputHandle;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::Operator;
use timely::worker::Worker;

/// A protocol's dataflow. Every worker of the party builds it alike.
pub(crate) trait Graph: Send + Sync + 'static {
    /// What one worker is to do at one timestamp.
    type Order: ExchangeData + Clone;
    /// What the coordinator gets back, where an order asks for something.
    type Answer: ExchangeData + Clone;

    fn build<'scope>(
        &self,
        orders: Flow<'scope, Self::Order>,
        cx: &Context,
    ) -> Flow<'scope, Reply<Self::Answer>>;
}

/// What a worker tells the coordinator.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Reply<A> {
    /// It has carried out an order that gives nothing back.
    Done,
    Answer(A),
    /// Its costs so far. The runtime sends this, and no graph does.
    Work {
        worker: usize,
        work: Box<WorkerCost>,
    },
}

/// What the coordinator asks of a worker.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Request<O> {
    Order(O),
    ReportWork,
}

/// An order or an answer of the graph that is running.
pub(crate) type AnyValue = Box<dyn Any + Send>;

pub(super) fn downcast<T: 'static>(value: AnyValue) -> T {
    *value
        .downcast()
        .expect("a protocol talks only to its own graph")
}

/// Takes one request for each worker, and feeds them to a graph at a timestamp that is later than
/// any before. Dropping it closes the graph's input.
pub(crate) type RequestInput = Box<dyn FnMut(Step, Vec<Request<AnyValue>>)>;

/// A [`Graph`] without its types.
pub(crate) trait AnyGraph: Send + Sync {
    /// Tells it apart from the workers' other graphs.
    fn id(&self) -> TypeId;

    /// Builds the graph on one worker. Only worker 0 has a channel for the `replies`.
    fn install(
        &self,
        worker: &mut Worker,
        cx: &Context,
        replies: Option<Sender<Reply<AnyValue>>>,
    ) -> RequestInput;
}

impl<G: Graph> AnyGraph for G {
    fn id(&self) -> TypeId {
        TypeId::of::<G>()
    }

    fn install(
        &self,
        worker: &mut Worker,
        cx: &Context,
        replies: Option<Sender<Reply<AnyValue>>>,
    ) -> RequestInput {
        let deliver = move |reply: Reply<G::Answer>| {
            let reply = match reply {
                Reply::Done => Reply::Done,
                Reply::Answer(answer) => Reply::Answer(Box::new(answer) as AnyValue),
                Reply::Work { worker, work } => Reply::Work { worker, work },
            };
            send_to_coordinator(replies.as_ref(), reply);
        };
        let mut input = Input::install(
            worker,
            |requests| route_requests(self, requests, cx),
            deliver,
        );
        Box::new(move |step, requests| {
            let with_type = |request| match request {
                Request::Order(order) => Request::Order(downcast::<G::Order>(order)),
                Request::ReportWork => Request::ReportWork,
            };
            input.0.advance_to(step);
            input.feed(requests.into_iter().map(with_type));
        })
    }
}

/// Passes orders to the graph, and answers the requests for costs.
fn route_requests<'scope, G: Graph>(
    graph: &G,
    requests: Flow<'scope, Request<G::Order>>,
    cx: &Context,
) -> Flow<'scope, Reply<G::Answer>> {
    let worker = requests.scope().index();
    let (orders, reports) = requests.ok_err(|request| match request {
        Request::Order(order) => Ok(order),
        Request::ReportWork => Err(()),
    });
    let replies = graph.build(orders, cx);
    let cx = cx.clone();
    replies.concat(reports.map(move |()| Reply::Work {
        worker,
        work: Box::new(cx.cost()),
    }))
}

pub(super) fn send_to_coordinator<T>(channel: Option<&Sender<T>>, message: T) {
    let channel = channel.expect("replies are routed to worker 0");
    // A coordinator that has failed no longer listens.
    let _ = channel.send(message);
}

/// The input of a dataflow that routes each order to its worker, and each reply to worker 0.
pub(super) struct Input<O: Clone + 'static>(
    InputHandle<Step, CapacityContainerBuilder<Vec<(u64, O)>>>,
);

impl<O: ExchangeData + Clone> Input<O> {
    pub(super) fn install<R: ExchangeData + Clone>(
        worker: &mut Worker,
        graph: impl for<'scope> FnOnce(Flow<'scope, O>) -> Flow<'scope, R>,
        deliver: impl Fn(R) + 'static,
    ) -> Self {
        let mut input = Self(InputHandle::new());
        worker.dataflow(|scope| {
            let addressed = Flow::from(input.0.to_stream(scope));
            let orders = addressed
                .exchange(|&(worker, _)| worker)
                .map(|(_, order)| order);
            let to_first_worker = Exchange::new(|_: &R| 0);
            let replies = graph(orders).into_stream();
            replies.sink(to_first_worker, "replies", move |(replies, _)| {
                replies.for_each(|_, replies| replies.drain(..).for_each(&deliver));
            });
        });
        input
    }

    /// Gives the first order to worker 0, the second to worker 1 and so on, and ends the timestamp.
    pub(super) fn feed(&mut self, orders: impl IntoIterator<Item = O>) {
        for addressed in (0..).zip(orders) {
            self.0.send(addressed);
        }
        self.0.advance_to(self.0.time() + 1);
    }
}
