//! What the parties learn in a run, a sentence each. `docs/security.md` has the same as a table.

use caesar_io::diagnostic::{Diagnostic, Parameter, Phrase};
use caesar_io::phrase;

use crate::optimiser::Weighting;
use crate::protocols::ScoreStep;
use crate::settings::{Sealing, Settings};

/// The kind of run, with what sets its disclosures apart.
#[derive(Clone, Copy)]
pub(crate) enum RunKind {
    Batch {
        is_evaluated: bool,
        /// Whether B had several rows for some shared id.
        has_repeated_ids: bool,
        /// Whether rows were matched by position, and some were left out.
        has_omitted_positions: bool,
        /// Whether this party has cut its columns into bins by the labels.
        has_monotone_bins: bool,
        has_standard_errors: bool,
    },
    Stream {
        is_warm_started: bool,
    },
}

/// All that decides what a run discloses.
pub(crate) struct Disclosures<'a> {
    pub(crate) kind: RunKind,
    pub(crate) settings: &'a Settings,
    pub(crate) has_ids: bool,
    pub(crate) score_step: Option<ScoreStep>,
}

impl Disclosures<'_> {
    /// One list serves both kinds of run, so that a setting cannot be disclosed by one and
    /// forgotten by the other.
    pub(crate) fn sentences(&self) -> Vec<Diagnostic> {
        let Self {
            kind,
            settings,
            has_ids,
            score_step,
        } = *self;
        let is_stream = matches!(kind, RunKind::Stream { .. });
        let is_evaluated = match kind {
            RunKind::Batch { is_evaluated, .. } => is_evaluated,
            RunKind::Stream { .. } => settings.holds_out(),
        };

        let mut list = Sentences::default();
        list.add(
            "Each party learnt the other's number of rows and of workers, its number of features \
             rounded up, and the settings.",
        );
        if has_ids {
            list.add("Each party learnt which ids both hold, and none that only the other holds.");
        }
        if let RunKind::Batch {
            has_repeated_ids,
            has_omitted_positions,
            has_monotone_bins,
            ..
        } = kind
        {
            if has_repeated_ids {
                list.add(phrase!(
                    "A learnt how many rows B has for each shared id. Its {} limits or refuses that.",
                    Parameter::MaxRowsPerId
                ));
            }
            if has_monotone_bins {
                list.add(
                    "B chose its bins by the labels, so its number of features depends on them.",
                );
            }
            if has_omitted_positions {
                list.add("Each party learnt the positions of the rows that the other left out.");
            }
        }
        if is_stream {
            list.add(
                "Each party saw how many rows the other announced and withdrew, when, and which of \
                 them matched.",
            );
            list.add(phrase!(
                "A saw when each of B's matched rows had its label, unless that was within B's {}.",
                Parameter::LabelDelay
            ));
        }
        if settings.protocol.as_descent().is_some() {
            list.add(
                "Each party saw how long the other's steps took, which roughly follows the \
                 non-zeros in a batch.",
            );
        } else {
            list.add(
                "Each party saw how long the other took to whiten or seal its features, which roughly \
                 follows their number and their non-zeros, and shows whether it has wild rows.",
            );
            list.add(if settings.protocol.stops_by_itself() {
                phrase!(
                    "Each party learnt at every test whether the weights had settled, and so how \
                     many steps that took. With {} {}, only the last is made.",
                    Parameter::Protocol.set_to("lattice"),
                    Parameter::Epochs
                )
            } else {
                "Each party learnt whether the weights had settled by the last step.".into()
            });
            list.add("Each party learnt that the weights had not diverged.");
        }

        list.add_of_weights(settings.sealing, is_stream);
        if let RunKind::Batch {
            has_standard_errors: true,
            ..
        } = kind
        {
            list.add_of_errors(settings);
        }

        if settings.holds_out() && is_stream {
            list.add("A learnt which rows were held out.");
        } else if settings.holds_out() {
            list.add("A learnt which rows were held out: the latest, if B chose them by time.");
        }
        if is_evaluated {
            // These score with secret weights, even if they go on to release them.
            let scores_while_training = is_stream || settings.patience > 0;
            let is_whole_rounded = scores_while_training || settings.sealing == Sealing::Both;
            list.add_of_scores(score_step, is_whole_rounded);
        }
        if settings.patience > 0 {
            list.add(
                "B learnt those scores after every epoch, and A learnt whether the loss had \
                 improved.",
            );
        }
        list.add_of_weighting(settings);
        if let RunKind::Stream {
            is_warm_started: true,
        } = kind
        {
            list.add("Each party learnt whether the other started from an earlier model.");
        }
        list.0
    }
}

#[derive(Default)]
struct Sentences(Vec<Diagnostic>);

impl Sentences {
    fn add(&mut self, sentence: impl Into<Phrase>) {
        self.0.push(Diagnostic::new(sentence));
    }

    fn add_of_weights(&mut self, sealing: Sealing, is_stream: bool) {
        match sealing {
            Sealing::Both => self.add(
                "Neither party learnt any weight. But from the scores of more rows than it has \
                 features, B can estimate its own.",
            ),
            Sealing::Partner => self.add(
                "B learnt the weights of its own features. Nobody learnt A's, so they cannot show \
                 A the labels.",
            ),
            Sealing::Neither => {
                self.add(
                    "Each party learnt the weights of its own features. The weight of a feature \
                     that few rows have tells its owner about those rows' labels.",
                );
                self.add(phrase!(
                    "Each of A's weights is an equation in the labels. With many columns for few \
                     positives, A can solve them: on generated data, 1,100 columns showed it \
                     nearly all of 120 positives among 12,000 rows. B is warned well before \
                     that, and {} prevents it.",
                    Parameter::SealPartner
                ));
            }
        }
        if sealing == Sealing::Neither && is_stream {
            self.add(
                "Each party learnt its own weights at every publication, and so its gradient \
                 between any two.",
            );
        }
    }

    fn add_of_errors(&mut self, settings: &Settings) {
        self.add(match settings.sealing {
            Sealing::Neither => {
                "Each party learnt the standard errors of its own weights. They show how well the \
                 other's columns can stand in for each of its own, and they show A roughly how \
                 many positives there are, in all and in each of its categories."
            }
            _ => {
                "B learnt the standard errors of its own weights, which show how well A's columns \
                 can stand in for each of its own."
            }
        });
        self.add(
            "B learnt the eigenvalues of the Hessian, but not its directions. They show how many \
             independent features A has, and how strongly those follow B's as a whole. A learnt \
             whether any eigenvalue was too small to invert.",
        );
        if settings.weighting != Weighting::Uniform {
            self.add(
                "A learnt what the heaviest row weighs, to within a factor of two. With balanced \
                 classes, that shows the rarer one's share as closely.",
            );
        }
        if settings.weighting != Weighting::Uniform && settings.sealing == Sealing::Neither {
            self.add(phrase!(
                "For a feature of A's that only one row has, its weight and its error together show \
                 what that row weighs, and its score. {} prevents that.",
                Parameter::SealPartner
            ));
        }
    }

    fn add_of_weighting(&mut self, settings: &Settings) {
        if settings.weighting.is_balanced() {
            self.add("A learnt that the classes were weighed, but was not sent their weights.");
        }
        let Some(unit) = settings.weighting.unit() else {
            return;
        };
        self.add(format!(
            "A learnt that the rows were weighed, and the weights' unit of {}: the power of two \
             nearest to their mean, or a larger one if a few are very heavy. It was sent no row's weight.",
            unit.size()
        ));
        if settings.protocol.stops_by_itself() {
            self.add(
                "Each party learnt at every test whether the steps were too long for those weights.",
            );
        }
    }

    fn add_of_scores(&mut self, step: Option<ScoreStep>, is_whole_rounded: bool) {
        let Some(step) = step else {
            self.add(phrase!(
                "B learnt the score of each evaluation row, and so the sum of A's terms for it. \
                 Such a sum can show the values themselves: on generated data, all of 12 yes-or-no \
                 columns. A's {} blurs it.",
                Parameter::ScoreStep
            ));
            return;
        };
        let rounded = if is_whole_rounded {
            "its logit"
        } else {
            "the sum of A's terms for it"
        };
        self.add(format!(
            "B learnt the score of each evaluation row, with {rounded} rounded to a multiple of \
             {step}."
        ));
    }
}
