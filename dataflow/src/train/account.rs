//! What a run cost, and what it disclosed.

use caesar_crypto::Party;
use caesar_io::net::Traffic;
use caesar_operators::{Lane, Stage, Work};

use crate::settings::Settings;
use crate::{StageCost, Summary};

/// With fewer rows than this for each of A's columns, A's released weights say much about single labels.
const ROWS_PER_COLUMN: usize = 10;

impl Summary {
    /// Fills in processor time and traffic.
    pub(crate) fn record_costs(&mut self, work: &[Work], traffic: &Traffic) {
        let cost = |stage: Stage| {
            let lanes = traffic.lanes.iter().filter(|&(&lane, _)| Lane::stage_of(lane) == stage).map(|(_, lane)| lane);
            StageCost {
                name: stage.name().to_owned(),
                seconds: work.iter().map(|work| work.time[stage as usize].as_secs_f64()).sum(),
                bytes_sent: lanes.clone().map(|lane| lane.bytes_sent).sum(),
                bytes_received: lanes.map(|lane| lane.bytes_received).sum(),
            }
        };
        self.stages = Stage::ALL.map(cost).into();
        self.workers = work.len();
        (self.bytes_sent, self.bytes_received) = (traffic.sent, traffic.received);
    }
}

/// B's warning, if releasing A's weights would tell A much about the labels.
pub(super) fn leak_warning(party: Party, settings: &Settings, rows: usize, peer_columns: usize) -> Option<String> {
    // The least that a party announces is 16, which says nothing.
    (party == Party::B && !settings.sealed && peer_columns > 16 && peer_columns * ROWS_PER_COLUMN > rows).then(|| {
        format!(
            "the peer has about {peer_columns} columns for {rows} rows, so the weights that it learns at the end \
             will tell it much about the labels; --sealed releases no weights"
        )
    })
}

/// What the parties learnt, a sentence each.
pub(super) fn disclosures(settings: &Settings, has_ids: bool, evaluated: bool) -> Vec<String> {
    let sentences = [
        (
            true,
            "Each party learnt the other's number of rows and of workers, its number of features rounded up, and \
             the settings.",
        ),
        (has_ids, "Each party learnt which ids both hold, and none that only the other holds."),
        (true, "Each party saw how long the other's steps took, which roughly follows the non-zeros in a batch."),
        (
            !settings.sealed,
            "Each party learnt the weights of its own features. The weight of a feature that few rows have tells its \
             owner about those rows' labels.",
        ),
        (settings.sealed, "Neither party learnt any weight."),
        (settings.holdout > 0.0, "A learnt which rows were held out: the latest, if B chose them by time."),
        (evaluated, "B learnt the score of each evaluation row, and so the sum of A's terms for it."),
        (settings.patience > 0, "B learnt those scores after every epoch, and A learnt whether the loss had improved."),
        (settings.balanced, "A learnt that the classes were weighed, but not their weights."),
    ];
    sentences.into_iter().filter(|&(applies, _)| applies).map(|(_, sentence)| sentence.to_owned()).collect()
}
