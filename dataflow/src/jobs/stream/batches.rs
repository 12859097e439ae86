//! Taking matched rows out of the matcher: for the warm-up, for steps, and for evaluation.

use super::Cadence;
use super::matcher::MatchedRow;
use super::reader::Row;
use super::run::StreamRun;
use super::trainer::{Trainer, Warmup};
use crate::diagnostics::Error;
use crate::privacy::LabelCounts;

/// Which batches to take of the rows that are queued.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Take {
    FullBatches,
    /// The full ones, and then a short one with the rest.
    All,
}

/// What became of the rows that were read before there was an encoding to check them against.
pub(super) enum WarmupEnd {
    /// They fit it, or were skipped.
    AllRowsFit,
    /// One does not, and the user has not allowed skipping. The stream must end.
    UnfitRow(Error),
}

impl StreamRun<'_> {
    /// Fits the encoding to the rows that have matched, and starts the weights.
    pub(super) fn end_warmup(&mut self) -> Result<WarmupEnd, Error> {
        // The stream may be ending before its warm-up is over.
        let matched = self.matcher.counts().queued as usize;
        self.engine.admit_shared_rows(matched)?;
        let mut warmup = Warmup {
            source: self.sources.name(),
            rows: Vec::new(),
            labels: Vec::new(),
            label_column_elsewhere: None,
        };
        for (row, label) in self.matcher.matched() {
            warmup.rows.push(row);
            warmup.labels.extend(label);
        }
        if self.sources.has_label_source() {
            warmup.label_column_elsewhere = self.options.read.label.as_deref();
        }
        let trainer = Trainer::start(self.engine, &self.agreement, self.options, &warmup)?;
        let labels = LabelCounts::of(&warmup.labels);
        self.check_limits_before_steps(labels)?;
        let check = self
            .sources
            .delete_unfit_rows(&mut self.matcher, trainer.encoding());
        self.trainer = Some(trainer);
        Ok(match check {
            Ok(()) => WarmupEnd::AllRowsFit,
            Err(mistake) => WarmupEnd::UnfitRow(mistake),
        })
    }

    /// Takes batches of matched rows. Returns whether there was any.
    pub(super) fn train(&mut self, take: Take) -> Result<bool, Error> {
        let now = self.clock.now();
        let mut has_taken_rows = false;
        let mut held_out = Vec::new();
        while let Some(trainer) = &mut self.trainer {
            let next = trainer.next_batch(self.matcher.counts().queued as usize);
            if next.is_held_out.is_empty() || (take == Take::FullBatches && !next.is_full) {
                break;
            }
            has_taken_rows = true;
            let rows = self.matcher.take(next.is_held_out.len(), now);
            let batch = trainer.set_aside(rows, &next, &mut held_out);
            self.step(&batch)?;
        }
        self.evaluate(&held_out)?;
        Ok(has_taken_rows)
    }

    fn step(&mut self, batch: &[MatchedRow<Row>]) -> Result<(), Error> {
        let oldest_arrival = batch.iter().map(|matched| matched.row.at).min();
        let (Some(trainer), Some(oldest_arrival)) = (&mut self.trainer, oldest_arrival) else {
            return Ok(());
        };
        let before = trainer.schedule().trained;
        trainer.step(self.engine, batch)?;
        let after = trainer.schedule().trained;
        let labels: Vec<bool> = batch.iter().filter_map(|matched| matched.label).collect();
        self.labels.add(&labels);
        #[cfg(test)]
        if let Some(witness) = self.options.witness {
            witness(
                batch
                    .iter()
                    .map(|matched| matched.row.value.id.clone())
                    .collect(),
            );
        }
        self.engine.report_progress(after);
        self.lag = self.clock.now().saturating_sub(oldest_arrival);
        match self.agreement.publish_every {
            Cadence::Rows(rows) if after / rows > before / rows => self.publish(),
            _ => Ok(()),
        }
    }

    /// Scores held-out rows, which B adds to its window.
    fn evaluate(&mut self, held_out: &[MatchedRow<Row>]) -> Result<(), Error> {
        if let Some(trainer) = &mut self.trainer
            && !held_out.is_empty()
            && let Some(logits) = trainer.score(self.engine, held_out)?
        {
            let labels = held_out.iter().filter_map(|matched| matched.label);
            for (logit, label) in logits.into_iter().zip(labels) {
                self.window.push(logit, label);
            }
        }
        Ok(())
    }
}
