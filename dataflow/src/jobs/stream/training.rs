//! From matched rows to steps: the warm-up's scaling, columns that come later, and the bounds on a row's influence.

use caesar_crypto::Party;
use caesar_crypto::weighing::RowWeight;
use caesar_io::data::{Encoding, Record, Table};
use caesar_operators::Targets;
use serde::{Deserialize, Serialize};

use super::StreamOptions;
use super::course::{Course, step_rule};
use super::intake::Row;
use super::matcher::MatchedRow;
use super::options::Agreement;
use crate::Event;
use crate::diagnostics::error::{Cause, Error};
use crate::engine::learner::{Image, Learner};
use crate::jobs::train::first_intercept;
use crate::optimiser::{Decay, Features, Scaling, class_weights};
use crate::runtime::cluster::Crew;
use crate::session::Meeting;
use crate::settings::Settings;
use crate::storage::stored;

/// In training, no value counts for more than this many times its column's usual size. A batch run has seen its
/// outliers before it scales; a stream has not, and one of them could undo all that it has learnt.
const LARGEST_VALUE: f64 = 32.0;

/// What a checkpoint holds once the warm-up is over.
#[derive(Serialize, Deserialize)]
pub(super) struct Learnt {
    #[serde(with = "stored::json")]
    pub(super) encoding: Encoding,
    pub(super) scaling: Scaling,
    pub(super) decay: Decay,
    pub(super) image: Image,
    pub(super) class_weights: [RowWeight; 2],
    pub(super) course: Course,
}

pub(super) struct Training<'a> {
    pub(super) learner: Learner<'a>,
    pub(super) encoding: Encoding,
    pub(super) course: Course,
    /// Rows of this meeting that had a value cut down to [`LARGEST_VALUE`].
    pub(super) clipped_rows: u64,
    class_weights: [RowWeight; 2],
    settings: Settings,
}

/// The rows that the warm-up gathered.
pub(super) struct Warmup<'a> {
    pub(super) source: &'a str,
    pub(super) rows: Vec<&'a Record>,
    /// Empty for A.
    pub(super) labels: Vec<bool>,
    /// The label's column, if it is in another source and must not be in this one.
    pub(super) foreign_label: Option<&'a str>,
}

impl Warmup<'_> {
    fn encoding(&self, meeting: &Meeting, options: &StreamOptions) -> Result<Encoding, Error> {
        let table = Table::from_records(self.source, self.rows.iter().copied())?;
        if let Some(model) = options.warm_start {
            // What it warns of is new to the model, and is about to join it.
            model.encoding().accepts(&table)?;
            return Ok(model.encoding().clone());
        }
        Encoding::check(&table, &options.columns)?
            .into_iter()
            .for_each(|text| meeting.tell(Event::Warning(text)));
        let encoding = Encoding::fit(
            &table,
            &(0..table.rows() as u32).collect::<Vec<_>>(),
            &options.columns,
        )?;
        let is_feature = |label: &str| {
            encoding
                .feature_names()
                .iter()
                .any(|name| name.split('=').next() == Some(label))
        };
        if self
            .foreign_label
            .is_some_and(|label| label.parse::<u32>().is_err() && is_feature(label))
        {
            return Err(Cause::Needs(
                "with --labels, a column of --data that is named as the label",
                "--ignore",
            )
            .into());
        }
        Ok(encoding)
    }
}

impl<'a> Training<'a> {
    /// Fits the encoding and the scaling, and sets the first weights.
    pub(super) fn begin(
        meeting: &'a Meeting,
        crew: &'a Crew,
        agreement: &Agreement,
        options: &StreamOptions,
        warmup: &Warmup,
    ) -> Result<Self, Error> {
        let settings = agreement.settings;
        let mut encoding = warmup.encoding(meeting, options)?;
        let features = encode(&mut encoding, warmup.rows.iter().copied())?;
        let intercept = meeting.party == Party::B || options.warm_start.is_some();
        let scaling = Scaling::fit(&features, intercept, step_rule(&settings), true);
        let mut learner = Learner::new(meeting, crew, settings.key, settings.design(), scaling, 1)?;

        let positives = warmup.labels.iter().filter(|&&label| label).count();
        if meeting.party == Party::B && [0, warmup.labels.len()].contains(&positives) {
            let text = format!(
                "the {} labels of the warm-up are all of one class",
                warmup.labels.len()
            );
            meeting.tell(Event::Warning(format!(
                "{text}; check --label and --positive, or raise --warmup"
            )));
        }
        // One more row of each class keeps the odds finite.
        let labels = [&warmup.labels[..], &[false, true]].concat();
        let cold = || {
            Vec::from_iter((meeting.party == Party::B).then(|| first_intercept(&labels, &settings)))
        };
        learner.start(
            &options
                .warm_start
                .and_then(|model| model.weights_on(&encoding))
                .unwrap_or_else(cold),
        );
        let course = Course::new(agreement.is_warm);
        let class_weights = class_weights(&labels);
        Ok(Self {
            learner,
            encoding,
            course,
            clipped_rows: 0,
            class_weights,
            settings,
        })
    }

    pub(super) fn resume(
        meeting: &'a Meeting,
        crew: &'a Crew,
        settings: Settings,
        learnt: Learnt,
    ) -> Result<Self, Error> {
        let Learnt {
            encoding,
            scaling,
            decay,
            image,
            class_weights,
            course,
        } = learnt;
        let mut learner = Learner::new(meeting, crew, settings.key, settings.design(), scaling, 1)?;
        learner.decay = decay;
        learner.restore(&image);
        Ok(Self {
            learner,
            encoding,
            course,
            clipped_rows: 0,
            class_weights,
            settings,
        })
    }

    pub(super) fn snapshot(&mut self) -> Result<Learnt, Error> {
        Ok(Learnt {
            encoding: self.encoding.clone(),
            scaling: self.learner.scaling.clone(),
            decay: self.learner.decay.clone(),
            image: self.learner.snapshot()?,
            class_weights: self.class_weights,
            course: self.course,
        })
    }

    pub(super) fn step(&mut self, batch: &[MatchedRow<Row>]) -> Result<(), Error> {
        let mut features = self.features(batch)?;
        for mut row in features.outer_iterator_mut() {
            let mut is_clipped = false;
            for (feature, value) in row.iter_mut() {
                let largest = (LARGEST_VALUE * self.learner.scaling.usual_size(feature + 1)) as f32;
                is_clipped |= value.abs() > largest;
                *value = value.clamp(-largest, largest);
            }
            self.clipped_rows += u64::from(is_clipped);
        }
        let (rate, decay) = self.course.step(
            &self.settings,
            batch.len(),
            self.learner.announced_columns(),
        );
        let labels = batch.iter().filter_map(|sample| sample.label).collect();
        let targets = Targets {
            labels,
            class_weights: caesar_operators::ClassWeights {
                negative: self.class_weights[0],
                positive: self.class_weights[1],
            },
            rate,
        };
        self.learner.step(
            &features,
            &(0..batch.len() as u32).collect::<Vec<_>>(),
            targets,
        )?;
        decay.map_or(Ok(()), |strength| self.learner.decay(strength))
    }

    /// For B, the logits of some held-out rows.
    pub(super) fn score(&mut self, rows: &[MatchedRow<Row>]) -> Result<Option<Vec<f64>>, Error> {
        let features = self.features(rows)?;
        self.learner
            .score(&features, &(0..rows.len() as u32).collect::<Vec<_>>(), drop)
    }

    /// Encodes some rows, and makes room for what is new in them.
    fn features(&mut self, samples: &[MatchedRow<Row>]) -> Result<Features, Error> {
        let features = encode(
            &mut self.encoding,
            samples.iter().map(|sample| &*sample.row.value),
        )?;
        self.learner.grow(&features, step_rule(&self.settings));
        Ok(features)
    }
}

pub(super) fn encode<'r>(
    encoding: &mut Encoding,
    records: impl IntoIterator<Item = &'r Record>,
) -> Result<Features, Error> {
    let mut ends = vec![0];
    let mut cells = (Vec::new(), Vec::new());
    for record in records {
        cells.extend(encoding.grow(record)?);
        ends.push(cells.0.len());
    }
    Ok(Features::new(
        (ends.len() - 1, encoding.width()),
        ends,
        cells.0,
        cells.1,
    ))
}
