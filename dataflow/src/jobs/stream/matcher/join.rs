//! The join of own rows, their labels and the peer's tokens, maintained by differential dataflow.
//!
//! Only keys flow here, never values, so a corrected value changes nothing and nothing is said about it. The
//! arrangements belong to the operators, which let them compact as time advances: an insertion and its later removal
//! cancel, and memory follows what is waiting rather than what has passed.

use std::cell::RefCell;
use std::rc::Rc;

use differential_dataflow::consolidation::consolidate;
use differential_dataflow::input::{Input, InputSession};
use differential_dataflow::{Data, VecCollection};
use timely::WorkerConfig;
use timely::communication::Allocator;
use timely::communication::allocator::thread::Thread;
use timely::dataflow::ProbeHandle;
use timely::worker::Worker;

use super::Token;
use super::backlog::{Key, Serial};

/// A token, and how many announcements its party had made before it.
pub(super) type Announced = (Token, u64);

/// An own row that the peer has announced too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Pair {
    pub(super) key: Key,
    pub(super) serial: Serial,
    pub(super) own_number: u64,
    pub(super) peer_number: u64,
}

/// What entered and left a collection.
pub(super) struct Changes<D> {
    pub(super) added: Vec<D>,
    pub(super) removed: Vec<D>,
}

/// The updates of a collection that have not been looked at yet.
struct Output<D>(Rc<RefCell<Vec<(D, isize)>>>);

impl<D: Data> Output<D> {
    fn of(collection: VecCollection<'_, u64, D>, probe: &ProbeHandle<u64>) -> Self {
        let updates = Rc::new(RefCell::new(Vec::new()));
        let sink = Rc::clone(&updates);
        collection
            .inspect(move |(data, _, change)| sink.borrow_mut().push((data.clone(), *change)))
            .probe_with(probe);
        Self(updates)
    }

    fn changes(&self) -> Changes<D> {
        let mut updates = self.0.take();
        consolidate(&mut updates);
        let mut changes = Changes {
            added: Vec::new(),
            removed: Vec::new(),
        };
        for (data, change) in updates {
            if change > 0 {
                changes.added.push(data)
            } else {
                changes.removed.push(data)
            }
        }
        changes
    }
}

/// The dataflow, on a worker of its own that runs only when asked for changes.
pub(super) struct Join {
    pub(super) rows: InputSession<u64, (Key, Serial), isize>,
    pub(super) labels: InputSession<u64, Key, isize>,
    pub(super) own_tokens: InputSession<u64, (Serial, Announced), isize>,
    pub(super) peer_tokens: InputSession<u64, Announced, isize>,
    ready: Output<(Serial, Key)>,
    pairs: Output<Pair>,
    probe: ProbeHandle<u64>,
    worker: Worker,
}

impl Join {
    pub(super) fn new(needs_labels: bool) -> Self {
        let mut worker = Worker::new(
            WorkerConfig::default(),
            Allocator::Thread(Thread::default()),
            None,
        );
        let probe = ProbeHandle::new();
        let (rows, labels, own_tokens, peer_tokens, ready, pairs) =
            worker.dataflow::<u64, _, _>(|scope| {
                let (rows_input, rows) = scope.new_collection::<(Key, Serial), isize>();
                let (labels_input, labels) = scope.new_collection::<Key, isize>();
                let (own_input, own_tokens) = scope.new_collection::<(Serial, Announced), isize>();
                let (peer_input, peer_tokens) = scope.new_collection::<Announced, isize>();

                let ready = if needs_labels {
                    rows.semijoin(labels)
                } else {
                    rows
                }
                .map(|(key, serial)| (serial, key));
                let pairs = ready
                    .clone()
                    .join_map(own_tokens, |&serial, &key, &(token, number)| {
                        (token, (key, serial, number))
                    })
                    .join_map(
                        peer_tokens,
                        |_, &(key, serial, own_number), &peer_number| Pair {
                            key,
                            serial,
                            own_number,
                            peer_number,
                        },
                    );
                (
                    rows_input,
                    labels_input,
                    own_input,
                    peer_input,
                    Output::of(ready, &probe),
                    Output::of(pairs, &probe),
                )
            });
        Self {
            rows,
            labels,
            own_tokens,
            peer_tokens,
            ready,
            pairs,
            probe,
            worker,
        }
    }

    /// The rows that became, or stopped being, fit to announce, in order of arrival.
    pub(super) fn ready(&mut self) -> Changes<(Serial, Key)> {
        self.settle();
        self.ready.changes()
    }

    /// The matches that were made or undone.
    pub(super) fn pairs(&mut self) -> Changes<Pair> {
        self.settle();
        self.pairs.changes()
    }

    /// Runs the dataflow on its inputs so far. The changes wait until they are asked for.
    pub(super) fn settle(&mut self) {
        fn advance<D: Data>(input: &mut InputSession<u64, D, isize>, time: u64) {
            input.advance_to(time);
            input.flush();
        }
        let next = self.rows.time() + 1;
        advance(&mut self.rows, next);
        advance(&mut self.labels, next);
        advance(&mut self.own_tokens, next);
        advance(&mut self.peer_tokens, next);
        self.worker.step_while(|| self.probe.less_than(&next));
    }
}
