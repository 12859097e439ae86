//! The operator that holds a shard's weights, and where the training loop closes.

use crate::steps::HeldRecords;
use crate::{Context, Fault, Flow, Keys, Stage};

/// Keeps state from step to step.
///
/// ```
/// use caesar_operators::{Flow, Weights, testing};
///
/// // There is one order in each of three steps. Its answer is the state, and comes back as an
/// // update, so the state doubles from step to step.
/// let [a, _] = testing::run(|worker| {
///     let (next_step, updates) = Flow::feedback(worker.scope);
///     let answers = worker.steps(3).weights(
///         &worker.cx,
///         5,
///         updates,
///         |_keys, state, update: i32| Ok(*state += update),
///         |_keys, state, _order| Ok(*state),
///     );
///     answers.clone().connect_loop(next_step);
///     answers
/// });
/// assert_eq!(a, [5, 10, 20]);
/// ```
pub trait Weights<'scope, O> {
    /// Owns `state`, which `apply` changes by each of the `updates`, and from which `serve` answers
    /// each order. An order waits until the feedback edge has delivered every update that earlier
    /// steps gave rise to. A worker gets at most one order in a step.
    fn weights<W: 'static, U: 'static, R: 'static>(
        self,
        cx: &Context,
        state: W,
        updates: Flow<'scope, U>,
        apply: impl Fn(&Keys, &mut W, U) -> Result<(), Fault> + 'static,
        serve: impl Fn(&Keys, &mut W, O) -> Result<R, Fault> + 'static,
    ) -> Flow<'scope, R>;
}

impl<'scope, O: 'static> Weights<'scope, O> for Flow<'scope, O> {
    fn weights<W: 'static, U: 'static, R: 'static>(
        self,
        cx: &Context,
        mut state: W,
        updates: Flow<'scope, U>,
        apply: impl Fn(&Keys, &mut W, U) -> Result<(), Fault> + 'static,
        serve: impl Fn(&Keys, &mut W, O) -> Result<R, Fault> + 'static,
    ) -> Flow<'scope, R> {
        let cx = cx.clone();
        let mut waiting = HeldRecords::new();
        // Once an update is lost the state is wrong, and nothing more may be answered from it.
        let mut is_intact = true;
        self.binary_frontier(
            updates,
            "weights",
            move |orders, updates, frontier, mut output| {
                for (step, order) in orders {
                    waiting.insert(step, order);
                }
                // An update comes from an order that has been served, and later orders are held back, so
                // it is due now.
                for (step, update) in updates {
                    let work = || apply(&cx.keys, &mut state, update);
                    if let Err(fault) = cx.timed(Stage::Gradient, work) {
                        cx.fail(fault, step);
                        is_intact = false;
                    }
                }
                while is_intact && let Some((step, order)) = waiting.pop_ready(frontier) {
                    let work = || serve(&cx.keys, &mut state, order);
                    match cx.timed(Stage::SparseMultiply, work) {
                        Ok(answer) => output.give(&step, answer),
                        Err(fault) => cx.fail(fault, step),
                    }
                }
            },
        )
    }
}
