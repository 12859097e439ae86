//! What a run cost, and the warning that its weights would tell too much.

use caesar_crypto::Party;
use caesar_io::net::Traffic;
use caesar_operators::{Lane, Stage, WorkerCost};

use crate::settings::Settings;
use crate::{StageCost, Summary};

/// With fewer rows than this for each of A's columns, A's released weights say much about single labels.
const ROWS_PER_COLUMN: usize = 10;

impl Summary {
    /// Fills in processor time and traffic.
    pub(crate) fn record_costs(&mut self, work: &[WorkerCost], traffic: &Traffic) {
        let cost = |stage: Stage| {
            let lanes = traffic
                .lanes
                .iter()
                .filter(|&(&lane, _)| Lane::stage_of(lane) == stage)
                .map(|(_, lane)| lane);
            StageCost {
                name: stage.name().to_owned(),
                seconds: work
                    .iter()
                    .map(|work| work.time[stage as usize].as_secs_f64())
                    .sum(),
                bytes_sent: lanes.clone().map(|lane| lane.bytes_sent).sum(),
                bytes_received: lanes.map(|lane| lane.bytes_received).sum(),
            }
        };
        self.stages = Stage::ALL.map(cost).into();
        self.workers = work.len();
        self.bytes_sent = traffic.sent;
        self.bytes_received = traffic.received;
    }
}

/// B's warning, if releasing A's weights would tell A much about the labels.
pub(super) fn leak_warning(
    party: Party,
    settings: &Settings,
    rows: usize,
    peer_columns: usize,
) -> Option<String> {
    // The least that a party announces is 16, which says nothing.
    (party == Party::B && !settings.sealed && peer_columns > 16 && peer_columns * ROWS_PER_COLUMN > rows).then(|| {
        format!(
            "the peer has about {peer_columns} columns for {rows} rows, so the weights that it learns at the end \
             will tell it much about the labels; --sealed releases no weights"
        )
    })
}
