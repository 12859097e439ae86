//! From matched rows to steps: the warm-up's scaling, columns that come later, and the limit on one
//! row's influence.

use caesar_crypto::Party;
use caesar_io::data::{Encoding, Record, Table};
use caesar_io::diagnostic::Parameter;
use caesar_io::phrase;
use caesar_operators::Targets;

use super::StreamOptions;
use super::agreement::Agreement;
use super::checkpoint::StoredTrainer;
use super::matcher::MatchedRow;
use super::reader::Row;
use super::schedule::{NextBatch, StreamSchedule, step_rule};
use crate::diagnostics::{Cause, Error, Notifier, Warning};
use crate::engine::{Engine, FirstWeights, ScoringWeights};
use crate::jobs::dataset::all_rows;
use crate::optimiser::{
    ClassWeights, Features, RowWeights, Scaling, ScalingOptions, balanced_class_weights,
};
use crate::privacy::ScoringOccasion;
use crate::settings::Settings;

/// In training, no value counts for more than this many times its column's usual size. A batch run
/// has seen its outliers before it scales. A stream has not, and one of them could undo all that it
/// has learnt.
const LARGEST_VALUE: f64 = 32.0;
/// A stream sees each row once, so it has no epochs to speak of.
const STEPS_PER_EPOCH: u64 = 1;

/// The plaintext side of a stream's training. The weights are in the engine.
pub(super) struct Trainer {
    settings: Settings,
    encoding: Encoding,
    schedule: StreamSchedule,
    class_weights: ClassWeights,
    /// Rows on this connection that had a value cut down to [`LARGEST_VALUE`].
    clipped_rows: u64,
}

/// The rows that the warm-up gathered.
pub(super) struct Warmup<'a> {
    pub(super) source: &'a str,
    pub(super) rows: Vec<&'a Record>,
    /// Empty for A.
    pub(super) labels: Vec<bool>,
    /// The label's column, if it is in another source and so must not be in this one.
    pub(super) label_column_elsewhere: Option<&'a str>,
}

impl Warmup<'_> {
    fn fit_encoding(
        &self,
        options: &StreamOptions,
        notifier: &Notifier,
    ) -> Result<Encoding, Error> {
        let table = Table::from_records(self.source, self.rows.iter().copied())?;
        if let Some(model) = options.warm_start {
            // Its warnings are about what is new to the model, and that is about to join it.
            model.encoding().accepts(&table)?;
            let mut encoding = model.encoding().clone();
            encoding.forget_counts();
            encoding.remember_column_gaps(&table, &options.read)?;
            return Ok(encoding);
        }
        for warning in Encoding::check(&table, &options.columns)? {
            notifier.warn(warning);
        }
        let mut encoding = Encoding::fit(&table, &all_rows(&table), &options.columns)?;
        encoding.remember_column_gaps(&table, &options.read)?;
        if self
            .label_column_elsewhere
            .is_some_and(|label| is_named_feature(&encoding, label))
        {
            let mistake = phrase!(
                "with {}, a column of {} that is named as the label",
                Parameter::Labels,
                Parameter::Data
            );
            return Err(Cause::needs(mistake, Parameter::Ignore).into());
        }
        Ok(encoding)
    }
}

/// Whether a column of this name has become a feature. A number is a position, and no name.
fn is_named_feature(encoding: &Encoding, column: &str) -> bool {
    let is_from_column = |feature: &String| feature.split('=').next() == Some(column);
    column.parse::<u32>().is_err() && encoding.feature_names().iter().any(is_from_column)
}

impl Trainer {
    /// Fits the encoding and the scaling, and sets the first weights.
    pub(super) fn start(
        engine: &mut Engine,
        agreement: &Agreement,
        options: &StreamOptions,
        warmup: &Warmup,
    ) -> Result<Self, Error> {
        let settings = agreement.settings;
        let mut encoding = warmup.fit_encoding(options, engine.notifier())?;
        let features = encode(&mut encoding, warmup.rows.iter().copied())?;

        let has_both_classes = warmup.labels.contains(&true) && warmup.labels.contains(&false);
        if engine.party() == Party::B && !has_both_classes {
            let labels = warmup.labels.len();
            engine.notifier().warn(Warning::OneClassWarmup { labels });
        }
        // One more row of each class keeps the odds finite.
        let labels = [&warmup.labels[..], &[false, true]].concat();

        let row_weights = RowWeights::of(settings.weighting, &labels, None);
        let first = FirstWeights {
            warm_start: options.warm_start,
            encoding: &encoding,
            mean_label: row_weights.mean_label(&labels),
        };
        let scaling_options = ScalingOptions {
            rule: step_rule(&settings),
            has_intercept: first.has_intercept(engine.party()),
            expects_fractions: true,
        };
        engine.start_weights(
            Scaling::fit(&features, scaling_options),
            &first,
            STEPS_PER_EPOCH,
        )?;
        Ok(Self {
            settings,
            encoding,
            schedule: StreamSchedule {
                is_warm: agreement.both_are_warm,
                ..StreamSchedule::default()
            },
            class_weights: balanced_class_weights(&labels),
            clipped_rows: 0,
        })
    }

    pub(super) fn resume(
        engine: &mut Engine,
        settings: Settings,
        stored: StoredTrainer,
    ) -> Result<Self, Error> {
        let StoredTrainer {
            encoding,
            weights,
            class_weights,
            schedule,
        } = stored;
        engine.restore_weights(weights, STEPS_PER_EPOCH)?;
        Ok(Self {
            settings,
            encoding,
            schedule,
            class_weights,
            clipped_rows: 0,
        })
    }

    pub(super) fn store(&self, engine: &mut Engine) -> Result<StoredTrainer, Error> {
        Ok(StoredTrainer {
            encoding: self.encoding.clone(),
            weights: engine.store_weights()?,
            class_weights: self.class_weights,
            schedule: self.schedule,
        })
    }

    pub(super) fn encoding(&self) -> &Encoding {
        &self.encoding
    }

    pub(super) fn schedule(&self) -> StreamSchedule {
        self.schedule
    }

    pub(super) fn clipped_rows(&self) -> u64 {
        self.clipped_rows
    }

    pub(super) fn next_batch(&self, queued: usize) -> NextBatch {
        self.schedule.next_batch(&self.settings, queued)
    }

    /// Moves those of the `next` batch's `rows` that are to be held out, and returns the others.
    pub(super) fn set_aside(
        &mut self,
        rows: Vec<MatchedRow<Row>>,
        next: &NextBatch,
        held_out: &mut Vec<MatchedRow<Row>>,
    ) -> Vec<MatchedRow<Row>> {
        let mut batch = Vec::new();
        for (row, &is_held_out) in rows.into_iter().zip(&next.is_held_out) {
            if is_held_out {
                self.schedule.held_out += 1;
                held_out.push(row);
            } else {
                batch.push(row);
            }
        }
        batch
    }

    pub(super) fn step(
        &mut self,
        engine: &mut Engine,
        batch: &[MatchedRow<Row>],
    ) -> Result<(), Error> {
        let mut features = self.encode_and_grow(engine, batch)?;
        self.clipped_rows += clip(&mut features, engine.scaling());

        let widths = engine.announced_widths();
        let step = self
            .schedule
            .step(&self.settings, batch.len(), widths.own + widths.peer);
        let labels: Vec<bool> = batch.iter().filter_map(|matched| matched.label).collect();
        let targets = Targets {
            weights: self.class_weights.of_rows(&labels),
            labels,
            rate_factor: step.rate_factor,
        };
        let every_row: Vec<u32> = (0..batch.len() as u32).collect();
        engine.step(&features, &every_row, targets)?;
        match step.decay {
            Some(strength) => engine.decay(strength),
            None => Ok(()),
        }
    }

    /// For B, the logits of some held-out rows.
    pub(super) fn score(
        &mut self,
        engine: &mut Engine,
        rows: &[MatchedRow<Row>],
    ) -> Result<Option<Vec<f64>>, Error> {
        let features = self.encode_and_grow(engine, rows)?;
        engine.score(&features, ScoringWeights::Secret, ScoringOccasion::Stream)
    }

    /// Encodes some rows, and makes room for the columns that are new in them.
    fn encode_and_grow(
        &mut self,
        engine: &mut Engine,
        rows: &[MatchedRow<Row>],
    ) -> Result<Features, Error> {
        let records = rows.iter().map(|matched| &*matched.row.value);
        let features = encode(&mut self.encoding, records)?;
        engine.add_columns(&features, step_rule(&self.settings));
        Ok(features)
    }
}

/// Cuts values down to [`LARGEST_VALUE`]. Returns how many rows had such a value.
fn clip(features: &mut Features, scaling: &Scaling) -> u64 {
    let mut clipped_rows = 0;
    for mut row in features.outer_iterator_mut() {
        let mut is_clipped = false;
        for (feature, value) in row.iter_mut() {
            let largest = (LARGEST_VALUE * scaling.usual_size(feature + 1)) as f32;
            is_clipped |= value.abs() > largest;
            *value = value.clamp(-largest, largest);
        }
        clipped_rows += u64::from(is_clipped);
    }
    clipped_rows
}

/// Encodes records, and adds to the `encoding` whatever is new in them.
pub(super) fn encode<'r>(
    encoding: &mut Encoding,
    records: impl IntoIterator<Item = &'r Record>,
) -> Result<Features, Error> {
    let mut row_starts = vec![0];
    let mut indices = Vec::new();
    let mut values = Vec::new();
    for record in records {
        for (feature, value) in encoding.grow(record)? {
            indices.push(feature);
            values.push(value);
        }
        row_starts.push(values.len());
    }
    let shape = (row_starts.len() - 1, encoding.width());
    Ok(Features::new(shape, row_starts, indices, values))
}
