//! A timely stream whose records timely sees only as pointers.
//!
//! Timely's machinery is compiled anew for each type of record and each closure, at about half a second
//! and 40 kB a time, and the protocols have hundreds of both. So between two operators of one worker
//! every record travels as the same type, and each kind of operator is compiled once. The compiler still
//! checks the graph, because a [`Flow`] remembers what its records are. That costs an allocation for each
//! record, which is a whole chunk of rows.
//!
//! Records that move between workers have to be serialised, and so are themselves again on the way.

mod operator;

use std::any::Any;
use std::cell::Cell;
use std::marker::PhantomData;
use std::rc::Rc;

use timely::ExchangeData;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::core::feedback::Handle;
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Concatenate, ConnectLoop, Feedback, OkErr, Operator};
use timely::dataflow::{Scope, StreamVec};

use crate::Step;

type Record = Rc<dyn Any>;
type Records<'scope> = StreamVec<'scope, Step, Record>;

/// A stream of records in a party's dataflow. Its methods are timely's own.
///
/// ```
/// use caesar_operators::testing;
///
/// let [a, _] = testing::run(|worker| {
///     let words = worker.flow("to be").flat_map(|text| text.split(' '));
///     let (long, short) = words.ok_err(|word| word.strip_prefix('t').ok_or(word));
///     short.clone().map(str::len).concat(long.map(str::len)).concat(short.map(|_| 7))
/// });
/// assert_eq!(a.iter().sum::<usize>(), 2 + 1 + 7);
/// ```
pub struct Flow<'scope, D> {
    records: Records<'scope>,
    opener: Cell<Opener<D>>,
}

/// Takes the records of one flow out of their pointers.
struct Opener<D> {
    /// A flow that has been cloned shares its records with the clone, and whichever comes to one first
    /// must copy it.
    copy: Option<fn(&D) -> D>,
}

impl<D> Clone for Opener<D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<D> Copy for Opener<D> {}

impl<D: 'static> Opener<D> {
    fn open(self, record: Record) -> D {
        let record = record.downcast().expect("a flow's type is its records'");
        Rc::try_unwrap(record).unwrap_or_else(|shared| {
            let copy = self.copy.expect("only a clone shares records");
            copy(&shared)
        })
    }
}

fn record(value: impl Any) -> Record {
    Rc::new(value)
}

impl<D: Clone> Clone for Flow<'_, D> {
    fn clone(&self) -> Self {
        self.opener.set(Opener {
            copy: Some(D::clone),
        });
        Self {
            records: self.records.clone(),
            opener: self.opener.clone(),
        }
    }
}

impl<'scope, D: 'static> From<StreamVec<'scope, Step, D>> for Flow<'scope, D> {
    fn from(stream: StreamVec<'scope, Step, D>) -> Self {
        Self::of_records(stream.map(record))
    }
}

impl<'scope, D: 'static> Flow<'scope, D> {
    /// Nothing else may hold the `records`.
    fn of_records(records: Records<'scope>) -> Self {
        Self {
            records,
            opener: Cell::new(Opener { copy: None }),
        }
    }

    fn into_parts(self) -> (Records<'scope>, Opener<D>) {
        (self.records, self.opener.get())
    }

    /// The same records as a stream of their own type, for any other operator of timely's.
    pub fn into_stream(self) -> StreamVec<'scope, Step, D> {
        let (records, opener) = self.into_parts();
        records.map(move |record| opener.open(record))
    }

    /// Where the graph is built.
    pub fn scope(&self) -> Scope<'scope, Step> {
        self.records.scope()
    }

    /// Makes one record of each.
    pub fn map<R: 'static>(self, mut logic: impl FnMut(D) -> R + 'static) -> Flow<'scope, R> {
        let (records, opener) = self.into_parts();
        let logic = move |input| record(logic(opener.open(input)));
        Flow::of_records(map(records, Box::new(logic)))
    }

    /// Makes any number of records of each.
    pub fn flat_map<I: IntoIterator<Item: 'static>>(
        self,
        mut logic: impl FnMut(D) -> I + 'static,
    ) -> Flow<'scope, I::Item> {
        let (records, opener) = self.into_parts();
        let logic = move |input| {
            let mut outputs = Vec::new();
            for output in logic(opener.open(input)) {
                outputs.push(record(output));
            }
            outputs
        };
        Flow::of_records(flat_map(records, Box::new(logic)))
    }

    /// Sends each record one of two ways. Neither need be an error.
    pub fn ok_err<T: 'static, U: 'static>(
        self,
        mut logic: impl FnMut(D) -> Result<T, U> + 'static,
    ) -> (Flow<'scope, T>, Flow<'scope, U>) {
        let (records, opener) = self.into_parts();
        let logic = move |input| logic(opener.open(input)).map(record).map_err(record);
        let (first, second) = ok_err(records, Box::new(logic));
        (Flow::of_records(first), Flow::of_records(second))
    }

    /// The records of both flows.
    pub fn concat(self, other: Self) -> Self {
        Self::concatenate(self.scope(), [self, other])
    }

    /// The records of all the `flows`.
    pub fn concatenate(scope: Scope<'scope, Step>, flows: impl IntoIterator<Item = Self>) -> Self {
        let mut all = Vec::new();
        let mut copy = None;
        for (records, opener) in flows.into_iter().map(Self::into_parts) {
            all.push(records);
            copy = copy.or(opener.copy);
        }
        Self {
            records: concatenate(scope, all),
            opener: Cell::new(Opener { copy }),
        }
    }

    /// A flow that brings, one step later, whatever is [connected](Self::connect_loop) to its loop.
    pub fn feedback(scope: Scope<'scope, Step>) -> (Loop<'scope, D>, Self) {
        let (handle, records) = scope.feedback(1);
        let next_step = Loop {
            handle,
            record: PhantomData,
        };
        (next_step, Self::of_records(records))
    }

    /// Sends the records round a [feedback](Self::feedback) edge.
    pub fn connect_loop(self, next_step: Loop<'scope, D>) {
        // The edge's other end was made for records that nothing else holds.
        let unshared = self.map(|value| value);
        unshared.records.connect_loop(next_step.handle);
    }
}

impl<D: ExchangeData> Flow<'_, D> {
    /// Moves each record to the worker whose number is its `route`, modulo the workers.
    pub fn exchange(self, route: impl FnMut(&D) -> u64 + 'static) -> Self {
        let route: Box<dyn FnMut(&D) -> u64> = Box::new(route);
        let stream = self.into_stream();
        Self::of_records(stream.unary(Exchange::new(route), "exchange", |_, _| {
            |input, output| {
                input.for_each(|time, values| {
                    output
                        .session(&time)
                        .give_iterator(values.drain(..).map(record));
                });
            }
        }))
    }

    /// Gives every worker a copy of each record.
    pub fn broadcast(self) -> Self
    where
        D: Clone,
    {
        let workers = self.scope().peers() as u64;
        let copies = self.flat_map(move |value| (0..workers).map(move |to| (to, value.clone())));
        copies.exchange(|&(to, _)| to).map(|(_, value)| value)
    }
}

/// The open end of a [feedback](Flow::feedback) edge.
pub struct Loop<'scope, D> {
    handle: Handle<'scope, Step, Vec<Record>>,
    record: PhantomData<D>,
}

// These are not generic, so they are compiled here and once.

fn map(records: Records<'_>, logic: Box<dyn FnMut(Record) -> Record>) -> Records<'_> {
    records.map(logic)
}

fn flat_map(records: Records<'_>, logic: Box<dyn FnMut(Record) -> Vec<Record>>) -> Records<'_> {
    records.flat_map(logic)
}

fn ok_err(
    records: Records<'_>,
    logic: Box<dyn FnMut(Record) -> Result<Record, Record>>,
) -> (Records<'_>, Records<'_>) {
    records.ok_err(logic)
}

fn concatenate<'scope>(scope: Scope<'scope, Step>, all: Vec<Records<'scope>>) -> Records<'scope> {
    scope.concatenate(all)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use crate::testing;

    /// A record can be megabytes of ciphertext.
    #[test]
    fn a_record_is_copied_once_for_each_clone_that_is_read() {
        static COPIES: AtomicUsize = AtomicUsize::new(0);
        struct Counted;
        impl Clone for Counted {
            fn clone(&self) -> Self {
                COPIES.fetch_add(1, Ordering::Relaxed);
                Self
            }
        }

        let [a, b] = testing::run(|worker| {
            let records = worker.flow(Counted).map(|record| record);
            let _unread = records.clone();
            let both = records.clone().concat(records);
            both.map(|record| record).map(|_| ())
        });
        assert_eq!([a.len(), b.len()], [2, 2]);
        assert_eq!(COPIES.load(Ordering::Relaxed), 2);
    }
}
