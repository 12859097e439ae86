//! The coordinator's side of a `lattice` run, from the first weights to the last.
//!
//! The peer must make the same calls in the same order.

use caesar_crypto::lattice::{CELL_BITS, PrimeShares};
use caesar_crypto::scale::WhitenedWeight;
use caesar_crypto::{Party, from_fixed};
use caesar_operators::RowWeighting;

use super::covariance::{self, TrainedRows, Variances};
use super::inputs::{blur, first_shares};
use super::layout::Layout;
use super::momentum::{Momentum, Rule, Weights};
use super::rows::{RowSource, WhitenedRows};
use super::schedule::{Schedule, halved};
use super::state::{SolverState, Standing};
use super::step::{StepData, penalty_cells};
use super::stopping::Sketch;
use super::{bounds, sealing};
use crate::diagnostics::{Error, Violation, ensure};
use crate::optimiser::{Descent, RowWeights, Scaling};
use crate::protocols::common::{DIVERGED_LOGITS, open_weights};
use crate::protocols::{AnnouncedWidths, ProtocolSetup, Recipients, Snapshot};
use crate::runtime::Runtime;

/// If one party's part of a logit is beyond this, the whole may have wrapped.
const WILD_LOGIT: f64 = 512.0;

/// What one party brings to a run.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a, 'source> {
    pub(crate) source: RowSource<'source>,
    /// Empty for A.
    pub(crate) labels: &'a [bool],
    pub(crate) row_weights: &'a RowWeights,
    pub(crate) setup: ProtocolSetup,
    pub(crate) descent: Descent,
}

/// A party's plain weights.
pub(crate) struct Released {
    /// On the encoded features, intercept first.
    pub(crate) weights: Vec<f64>,
    /// Each feature's standard deviation.
    pub(crate) deviations: Vec<f64>,
    /// Training rows whose logits may have been beyond the sigmoid's range.
    pub(crate) wild_rows: usize,
}

pub(crate) struct Solver<'a> {
    state: SolverState,
    data: StepData<'a>,
    schedule: Schedule,
    rule: Rule,
    sketch: Sketch,
    stops_by_itself: bool,
    weighting: RowWeighting,
    /// The curvature that the penalty gives the mean loss in each of this party's columns.
    penalties: Vec<f64>,
}

impl<'a> Solver<'a> {
    /// Whitens the rows, and starts from `first_weights`. Those are on the encoded features,
    /// intercept first, and any that are left out are zero.
    pub(crate) fn start(
        runtime: Runtime,
        problem: Problem<'a, '_>,
        first_weights: &[f64],
    ) -> Result<Self, Error> {
        let shape = Shape::agree(runtime, problem)?;
        let party = runtime.peer.own_party();
        let l2 = problem.descent.l2;
        let fitted = WhitenedRows::fit(problem.source, party, shape.schedule.batches(), l2)?;
        let weights = first_shares(party, &shape.layout, &fitted, l2, first_weights);
        let state = SolverState {
            steps: 0,
            standing: Standing::Running,
            fit: fitted.fit,
            momentum: Momentum::new(weights.clone()),
            residuals: PrimeShares::zeros(problem.source.rows),
            earlier_weights: vec![(0, weights)],
        };
        Ok(Self::new(party, problem, shape, fitted.rows, state))
    }

    /// Goes on from the [`state`](Self::state) of an earlier solver.
    pub(crate) fn resume(
        runtime: Runtime,
        problem: Problem<'a, '_>,
        state: SolverState,
    ) -> Result<Self, Error> {
        let shape = Shape::agree(runtime, problem)?;
        let is_as_before = shape.layout.width() == state.momentum.weights.len();
        ensure(is_as_before, Violation::ChangedWidth)?;
        let party = runtime.peer.own_party();
        let rows = WhitenedRows::apply(problem.source, party, &state.fit.whitening)?;
        Ok(Self::new(party, problem, shape, rows, state))
    }

    fn new(
        party: Party,
        problem: Problem<'a, '_>,
        shape: Shape,
        whitened: WhitenedRows,
        state: SolverState,
    ) -> Self {
        let rows = problem.source.rows;
        let batch_rows = shape.schedule.batch_rows();
        let longest_batch = shape.schedule.longest_batch();
        let columns = shape.layout.widths().own;
        let residual_bits = bounds::residual_bits(rows, longest_batch, problem.setup.weighting);
        let offset_bits = bounds::offset_bits(residual_bits, longest_batch);
        let sum_bits = CELL_BITS + residual_bits;
        let rule = Rule {
            party,
            batches: shape.schedule.batches(),
            sum_to_mean: from_fixed(1 << WhitenedWeight::FRACTION_BITS, sum_bits) / batch_rows,
        };
        let penalties = state
            .fit
            .penalties(party, problem.descent.l2, rows, columns);
        let penalty = penalty_cells(
            &shape.layout,
            &penalties,
            batch_rows,
            residual_bits,
            offset_bits,
        );
        let tame = problem.source.longest_tame_row(rule.batches);
        Self {
            state,
            sketch: Sketch::of(party, &whitened, rows, columns, tame),
            data: StepData {
                layout: shape.layout,
                rows: whitened,
                labels: problem.labels,
                row_weights: problem.row_weights,
                penalty,
                residual_bits,
                offset_bits,
            },
            schedule: shape.schedule,
            rule,
            stops_by_itself: problem.setup.protocol.stops_by_itself(),
            weighting: problem.setup.weighting,
            penalties,
        }
    }

    pub(crate) fn state(&self) -> &SolverState {
        &self.state
    }

    pub(crate) fn standing(&self) -> Standing {
        self.state.standing
    }

    pub(crate) fn steps_done(&self) -> u64 {
        self.state.steps
    }

    pub(crate) fn most_steps(&self) -> u64 {
        self.schedule.steps()
    }

    /// Takes one step, and any test that is then due. `meanwhile` runs while the workers are busy.
    pub(crate) fn step<T>(
        &mut self,
        runtime: Runtime,
        meanwhile: impl FnOnce() -> Result<T, Error>,
    ) -> Result<T, Error> {
        assert!(self.state.standing.is_running(), "the run is over");
        let slowing = halved(self.state.standing.halvings());
        let SolverState {
            steps,
            momentum,
            residuals,
            ..
        } = &mut self.state;
        let ahead = momentum.look_ahead(self.rule, self.schedule.momentum(*steps))?;
        let batch = self.schedule.batch(*steps);
        let pending = self.data.submit(runtime, batch, &ahead, residuals);
        let outcome = meanwhile()?;

        // A whole table needs no control variate, whose sums would only gather the lattice's noise.
        // Its earlier residuals and its anchor stay at zero.
        let has_batches = self.rule.batches > 1;
        let change = self
            .data
            .collect(runtime, pending, has_batches.then_some(residuals))?;
        let rate = self.schedule.rate(*steps) * slowing;
        let acceleration = momentum.advance(self.rule, &ahead, &change, rate)?;
        *steps += 1;
        if has_batches && steps.is_multiple_of(self.rule.batches as u64) {
            momentum.end_epoch(self.rule);
        }
        self.test_if_due(runtime, &acceleration)?;
        Ok(outcome)
    }

    /// `acceleration` is how the latest step differed from the one before.
    fn test_if_due(&mut self, runtime: Runtime, acceleration: &Weights) -> Result<(), Error> {
        let done = self.state.steps;
        let Some(test) = self.schedule.test(done) else {
            return Ok(());
        };
        let weights = self.state.momentum.weights.clone();
        let earlier_weights = &mut self.state.earlier_weights;
        earlier_weights.retain(|&(steps, _)| steps >= test.since);
        let movement = weights.subtract(&earlier_weights[0].1)?;
        earlier_weights.push((done, weights));

        let is_last = done == self.schedule.steps();
        if !is_last && !self.stops_by_itself {
            return Ok(());
        }
        let halvings = self.state.standing.halvings();
        if !is_last && self.is_swinging(runtime, acceleration)? {
            self.state.momentum.halt();
            self.state.standing = Standing::Slowed(halvings + 1);
            return Ok(());
        }
        // Shorter steps move the weights less.
        let tolerance = test.tolerance * halved(halvings);
        if self.are_logits_within(runtime, &movement, tolerance)? {
            self.end(runtime, Standing::Converged)?;
        } else if is_last {
            self.end(runtime, Standing::Unconverged)?;
        }
        Ok(())
    }

    /// Whether the rate has turned out too high for the rows' weights.
    fn is_swinging(&self, runtime: Runtime, acceleration: &Weights) -> Result<bool, Error> {
        let limit = Schedule::largest_swing(self.state.steps, self.state.standing.halvings());
        match limit.filter(|_| self.weighting == RowWeighting::ByRow) {
            Some(limit) => Ok(!self.are_logits_within(runtime, acceleration, limit)?),
            None => Ok(false),
        }
    }

    /// Blurs the weights here, and not at their release. A checkpoint then holds them blurred, and
    /// a run that is resumed from it releases the same ones again, which cannot be averaged.
    fn end(&mut self, runtime: Runtime, standing: Standing) -> Result<(), Error> {
        if !self.are_logits_within(runtime, &self.state.momentum.weights, DIVERGED_LOGITS)? {
            self.state.standing = Standing::Diverged;
            return Ok(());
        }
        let weights = &mut self.state.momentum.weights;
        *weights = weights.add(&blur(weights.len(), self.schedule.batch_rows()))?;
        self.state.earlier_weights.clear();
        self.state.standing = standing;
        Ok(())
    }

    fn are_logits_within(
        &self,
        runtime: Runtime,
        weights: &Weights,
        limit: f64,
    ) -> Result<bool, Error> {
        let layout = &self.data.layout;
        self.sketch
            .are_logits_within(runtime, layout, weights, limit)
    }

    /// The only way to the weights from outside this file.
    fn blurred_weights(&self) -> &Weights {
        let is_blurred = matches!(self.standing(), Standing::Converged | Standing::Unconverged);
        assert!(is_blurred, "weights leave their shares only once blurred");
        &self.state.momentum.weights
    }

    /// Gives each of the `recipients` its own weights.
    pub(crate) fn release(
        &self,
        runtime: Runtime,
        recipients: Recipients,
    ) -> Result<Option<Released>, Error> {
        let weights = self.blurred_weights();
        let columns = &self.data.layout.columns;
        let shares = columns.map(|columns| weights.pick(columns.clone()));
        let Some(integers) = open_weights(runtime.peer, recipients, &shares.own, &shares.peer)?
        else {
            return Ok(None);
        };
        let to_real = |weight| from_fixed(weight, WhitenedWeight::FRACTION_BITS);
        let whitened: Vec<f64> = integers.into_iter().map(to_real).collect();

        let fit = &self.state.fit;
        let weight = |column| {
            let parts = fit.parts_of_column(self.rule.party, column).into_iter();
            parts
                .zip(&whitened)
                .map(|(part, weight)| part * weight)
                .sum()
        };
        let logits = self
            .data
            .rows
            .iter()
            .map(|(piece, row)| piece.row_times(row, &whitened));
        Ok(Some(Released {
            weights: (0..=fit.whitening.width()).map(weight).collect(),
            deviations: fit.deviations.clone(),
            wild_rows: logits.filter(|logit| logit.abs() > WILD_LOGIT).count(),
        }))
    }

    /// The rows in all the passes that the [`variances`](Self::variances) take. A sandwich takes two.
    pub(crate) fn rows_for_variances(&self) -> usize {
        let passes = if self.weighting == RowWeighting::Uniform {
            1
        } else {
            2
        };
        passes * self.data.rows.len()
    }

    /// Gives each of the `recipients` the variances of some `estimates` of its own.
    ///
    /// The estimates must be linear in the weights of the encoded features, intercept first, and at
    /// most twice as many. `rows_done` hears how far the passes over the rows have come.
    pub(crate) fn variances(
        &self,
        runtime: Runtime,
        recipients: Recipients,
        estimates: impl Fn(&[f64]) -> Vec<f64>,
        rows_done: &dyn Fn(usize),
    ) -> Result<Option<Variances>, Error> {
        let rows = TrainedRows {
            rows: &self.data.rows,
            widths: self.data.layout.widths(),
            labels: self.data.labels,
            row_weights: self.data.row_weights,
            weighting: self.weighting,
            penalties: &self.penalties,
            weights: self.blurred_weights(),
        };
        let sums = self.state.fit.as_whitened_sums(self.rule.party, estimates);
        covariance::variances(runtime, rows, &sums, recipients, rows_done)
    }

    /// Gives each party its weights as a sealed model holds them.
    pub(crate) fn seal(&self, runtime: Runtime) -> Result<(Scaling, Snapshot), Error> {
        sealing::seal(
            runtime,
            &self.data.layout,
            &self.state.fit,
            self.blurred_weights(),
        )
    }
}

/// What follows from both parties' widths.
struct Shape {
    schedule: Schedule,
    layout: Layout,
}

impl Shape {
    fn agree(runtime: Runtime, problem: Problem) -> Result<Self, Error> {
        let RowSource { rows, features, .. } = problem.source;
        let widths = AnnouncedWidths::swap(runtime.peer, 1 + features)?;
        bounds::check_shape(rows, widths)?;
        let schedule = Schedule::new(problem.descent, rows, widths.own + widths.peer);
        Ok(Self {
            layout: Layout::new(runtime, widths, schedule.longest_batch()),
            schedule,
        })
    }
}
