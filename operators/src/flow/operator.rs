//! Operators with state, on the records of one worker.
//!
//! Each time that such an operator runs, its logic is given the records that have come. Each has the
//! right to emit at its step, and that step is not complete for as long as the logic keeps it.

use std::marker::PhantomData;

use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::{Capability, InputCapability, Operator};
use timely::progress::frontier::MutableAntichain;
use timely::scheduling::Activator;

use super::{Flow, Opener, Record, Records, record};
use crate::Step;
use crate::steps::hold;

type Arrivals = Vec<(Capability<Step>, Record)>;
type Give<'a> = &'a mut dyn FnMut(&Capability<Step>, Record);

/// The records that have come to one input, in their order.
pub(crate) struct Input<D> {
    arrivals: std::vec::IntoIter<(Capability<Step>, Record)>,
    opener: Opener<D>,
}

impl<D: 'static> Iterator for Input<D> {
    type Item = (Capability<Step>, D);

    fn next(&mut self) -> Option<Self::Item> {
        let (capability, record) = self.arrivals.next()?;
        Some((capability, self.opener.open(record)))
    }
}

impl<D> Opener<D> {
    fn input(self, arrivals: Arrivals) -> Input<D> {
        Input {
            arrivals: arrivals.into_iter(),
            opener: self,
        }
    }
}

pub(crate) struct Output<'a, R> {
    give: Give<'a>,
    record: PhantomData<R>,
}

impl<'a, R: 'static> Output<'a, R> {
    fn new(give: Give<'a>) -> Self {
        Self {
            give,
            record: PhantomData,
        }
    }

    pub(crate) fn give(&mut self, step: &Capability<Step>, value: R) {
        (self.give)(step, record(value));
    }
}

impl<'scope, D: 'static> Flow<'scope, D> {
    /// An operator with one input. Its logic is made from what can make it run again.
    pub(crate) fn unary<R: 'static, L: FnMut(Input<D>, Output<R>) + 'static>(
        self,
        name: &str,
        make_logic: impl FnOnce(Activator) -> L + 'static,
    ) -> Flow<'scope, R> {
        let (records, opener) = self.into_parts();
        let make_logic = move |activator| -> UnaryLogic {
            let mut logic = make_logic(activator);
            Box::new(move |arrivals, give| logic(opener.input(arrivals), Output::new(give)))
        };
        Flow::of_records(unary(records, name, Box::new(make_logic)))
    }

    /// An operator with two inputs.
    pub(crate) fn binary<U: 'static, R: 'static>(
        self,
        other: Flow<'scope, U>,
        name: &str,
        mut logic: impl FnMut(Input<D>, Input<U>, Output<R>) + 'static,
    ) -> Flow<'scope, R> {
        let (left, left_opener) = self.into_parts();
        let (right, right_opener) = other.into_parts();
        let logic: BinaryLogic = Box::new(move |left, right, give| {
            let output = Output::new(give);
            logic(left_opener.input(left), right_opener.input(right), output);
        });
        Flow::of_records(binary(left, right, name, logic))
    }

    /// As [`binary`](Self::binary), and the logic is also given the steps at which the `other` input
    /// may yet bring records. It runs whenever those change.
    pub(crate) fn binary_frontier<U: 'static, R: 'static>(
        self,
        other: Flow<'scope, U>,
        name: &str,
        mut logic: impl FnMut(Input<D>, Input<U>, &MutableAntichain<Step>, Output<R>) + 'static,
    ) -> Flow<'scope, R> {
        let (left, left_opener) = self.into_parts();
        let (right, right_opener) = other.into_parts();
        let logic: FrontierLogic = Box::new(move |left, right, frontier, give| {
            let output = Output::new(give);
            logic(
                left_opener.input(left),
                right_opener.input(right),
                frontier,
                output,
            );
        });
        Flow::of_records(binary_frontier(left, right, name, logic))
    }
}

type UnaryLogic = Box<dyn FnMut(Arrivals, Give)>;
type BinaryLogic = Box<dyn FnMut(Arrivals, Arrivals, Give)>;
type FrontierLogic = Box<dyn FnMut(Arrivals, Arrivals, &MutableAntichain<Step>, Give)>;

/// What timely calls with each batch of an input, to put its records among the `arrivals`.
fn add_to(arrivals: &mut Arrivals) -> impl FnMut(InputCapability<Step>, &mut Vec<Record>) {
    |time, records| arrivals.extend(records.drain(..).map(|record| (hold(&time), record)))
}

fn unary<'scope>(
    records: Records<'scope>,
    name: &str,
    make_logic: Box<dyn FnOnce(Activator) -> UnaryLogic>,
) -> Records<'scope> {
    let scope = records.scope();
    records.unary(Pipeline, name, |_, info| {
        let mut logic = make_logic(scope.activator_for(info.address));
        move |input, output| {
            let mut arrivals = Vec::new();
            input.for_each(add_to(&mut arrivals));
            logic(arrivals, &mut |step, record| {
                output.session(step).give(record)
            });
        }
    })
}

fn binary<'scope>(
    left: Records<'scope>,
    right: Records<'scope>,
    name: &str,
    mut logic: BinaryLogic,
) -> Records<'scope> {
    left.binary(right, Pipeline, Pipeline, name, |_, _| {
        move |left, right, output| {
            let [mut lefts, mut rights] = Default::default();
            left.for_each(add_to(&mut lefts));
            right.for_each(add_to(&mut rights));
            logic(lefts, rights, &mut |step, record| {
                output.session(step).give(record)
            });
        }
    })
}

fn binary_frontier<'scope>(
    left: Records<'scope>,
    right: Records<'scope>,
    name: &str,
    mut logic: FrontierLogic,
) -> Records<'scope> {
    left.binary_frontier(right, Pipeline, Pipeline, name, |_, _| {
        move |(left, _), (right, frontier), output| {
            let [mut lefts, mut rights] = Default::default();
            left.for_each(add_to(&mut lefts));
            right.for_each(add_to(&mut rights));
            let give = &mut |step: &Capability<Step>, record| output.session(step).give(record);
            logic(lefts, rights, frontier, give);
        }
    })
}
