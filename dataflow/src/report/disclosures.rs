//! What the parties learn in a run, a sentence each. `docs/security.md` has the same as a table.

use crate::settings::Settings;

/// The kind of run, with what sets its disclosures apart.
#[derive(Clone, Copy)]
pub(crate) enum RunKind {
    Batch { is_evaluated: bool },
    Stream { is_warm_started: bool },
}

/// One list serves both kinds of run, so that a setting cannot be disclosed by one and forgotten by the other.
pub(crate) fn disclosures(kind: RunKind, settings: &Settings, has_ids: bool) -> Vec<String> {
    let is_stream = matches!(kind, RunKind::Stream { .. });
    let holds_out = settings.holdout > 0.0;
    let is_evaluated = match kind {
        RunKind::Batch { is_evaluated } => is_evaluated,
        RunKind::Stream { .. } => holds_out,
    };
    sentences_that_hold([
        (
            true,
            "Each party learnt the other's number of rows and of workers, its number of features rounded up, and \
             the settings.",
        ),
        (
            has_ids,
            "Each party learnt which ids both hold, and none that only the other holds.",
        ),
        (
            is_stream,
            "Each party saw how many rows the other announced and withdrew, when, and which of them matched.",
        ),
        (
            is_stream,
            "A saw when each of B's matched rows had its label, unless that was within B's --label-delay.",
        ),
        (
            true,
            "Each party saw how long the other's steps took, which roughly follows the non-zeros in a batch.",
        ),
        (
            !settings.sealed,
            "Each party learnt the weights of its own features. The weight of a feature that few rows have tells its \
             owner about those rows' labels.",
        ),
        (
            is_stream && !settings.sealed,
            "Each party learnt its own weights at every publication, and so its gradient between any two.",
        ),
        (settings.sealed, "Neither party learnt any weight."),
        (
            holds_out && !is_stream,
            "A learnt which rows were held out: the latest, if B chose them by time.",
        ),
        (holds_out && is_stream, "A learnt which rows were held out."),
        (
            is_evaluated,
            "B learnt the score of each evaluation row, and so the sum of A's terms for it.",
        ),
        (
            settings.patience > 0,
            "B learnt those scores after every epoch, and A learnt whether the loss had improved.",
        ),
        (
            settings.balanced,
            "A learnt that the classes were weighed, but not their weights.",
        ),
        (
            matches!(
                kind,
                RunKind::Stream {
                    is_warm_started: true
                }
            ),
            "Each party learnt whether the other started from an earlier model.",
        ),
    ])
}

/// The sentences whose conditions hold.
pub(crate) fn sentences_that_hold<const N: usize>(sentences: [(bool, &str); N]) -> Vec<String> {
    sentences
        .into_iter()
        .filter(|&(holds, _)| holds)
        .map(|(_, sentence)| sentence.to_owned())
        .collect()
}
