//! The operator that holds a shard's weights, and where the training loop closes.

use std::collections::BTreeMap;

use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;

use crate::combinators::hold;
use crate::{Context, Fault, Flow, Kit, Stage};

/// Keeps state from step to step.
pub trait Weights<'scope, O> {
    /// Owns `state`. An order at step `t` waits until the feedback edge has delivered the last of the `updates` from
    /// earlier steps and each has been `apply`d; then `serve` answers it. A worker gets at most one order in a step.
    fn weights<W: 'static, U: 'static, R: 'static>(
        self,
        cx: &Context,
        state: W,
        updates: Flow<'scope, U>,
        apply: impl Fn(&Kit, &mut W, U) + 'static,
        serve: impl Fn(&Kit, &mut W, O) -> Result<R, Fault> + 'static,
    ) -> Flow<'scope, R>;
}

impl<'scope, O: 'static> Weights<'scope, O> for Flow<'scope, O> {
    fn weights<W: 'static, U: 'static, R: 'static>(
        self,
        cx: &Context,
        mut state: W,
        updates: Flow<'scope, U>,
        apply: impl Fn(&Kit, &mut W, U) + 'static,
        serve: impl Fn(&Kit, &mut W, O) -> Result<R, Fault> + 'static,
    ) -> Flow<'scope, R> {
        let cx = cx.clone();
        let mut waiting = BTreeMap::new();
        self.binary_frontier(updates, Pipeline, Pipeline, "weights", |_, _| {
            move |(orders, _), (updates, frontier), output| {
                orders.for_each(|time, records| {
                    waiting.extend(
                        records
                            .drain(..)
                            .map(|order| (*hold(&time).time(), (hold(&time), order))),
                    );
                });
                // An update comes from an order that has been served, and later ones are held back, so it is due now.
                updates.for_each(|time, records| {
                    cx.timed(Stage::Gradient, &hold(&time), || {
                        records
                            .drain(..)
                            .for_each(|update| apply(&cx.kit, &mut state, update));
                        Ok(())
                    });
                });
                while let Some(entry) = waiting
                    .first_entry()
                    .filter(|entry| !frontier.less_equal(entry.key()))
                {
                    let (time, order) = entry.remove();
                    let (answer, _) = cx.timed(Stage::SparseMultiply, &time, || {
                        serve(&cx.kit, &mut state, order)
                    });
                    output.session(&time).give_iterator(answer.into_iter());
                }
            }
        })
    }
}
