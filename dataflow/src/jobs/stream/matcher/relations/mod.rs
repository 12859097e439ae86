//! The matcher's relations, as one differential dataflow.
//!
//! The matcher edits four inputs: `rows`, `labels`, `own_tokens` and `peer_tokens`. The dataflow
//! derives the rest from them.
//!
//! | Relation | Holds | Is read |
//! |---|---|---|
//! | delayed rows | the rows that are held back | in order of arrival |
//! | ready rows | the other rows; for B, only those that have a label | as its changes |
//! | matches | the own tokens that are the peer's too | in the order of B's announcements |
//! | match times | when each match was made | for the earliest |
//! | waiting rows | the rows that are in no match | in order of arrival |
//! | waiting labels | the labels that have no row | in order of arrival |
//!
//! Only keys, serials and tokens flow here, never payloads. A correction therefore changes no
//! relation, and nothing is said about it.
//!
//! Matches follow from the tokens alone, not from the rows. A matched row that is deleted thus
//! keeps its match until its token is retracted. That is when the peer hears of it, so the two
//! parties count the same matches at all times.
//!
//! The dataflow has a worker of its own on the caller's thread, and does nothing between
//! [runs](Relations::run). Reading what derives from rows and labels runs it if there are edits,
//! which is why such reads take `&mut self`. A run has a fixed cost, even if little changed, so
//! make all the edits first and then read.

mod arrangement;
mod graph;
mod input;
mod records;
mod views;

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use caesar_crypto::Party;
use differential_dataflow::consolidation::consolidate;
use timely::WorkerConfig;
use timely::communication::Allocator;
use timely::communication::allocator::thread::Thread;
use timely::dataflow::ProbeHandle;
use timely::worker::Worker;

use self::arrangement::LogicalTime;
use self::input::InputRelation;
pub(super) use self::records::{Announced, OwnToken, RowEntry, RowState, TokenNumber, TokenValue};
use self::records::{Match, MatchRank};
use self::views::OrderedView;
pub(super) use self::views::WaitingItems;
use super::item::{ItemId, Key, Serial};

/// The rows that became fit to announce and those that ceased to be, each in order of arrival.
#[derive(Default)]
pub(super) struct ReadyChanges {
    pub(super) added: Vec<ItemId>,
    pub(super) removed: Vec<ItemId>,
}

/// The row and the label that were removed under a key, if there were any.
pub(super) struct Removed {
    pub(super) key: Key,
    pub(super) row: Option<Serial>,
    pub(super) label: Option<Serial>,
}

/// The relations, and the worker that maintains them.
pub(super) struct Relations {
    pub(super) inputs: InputRelations,
    outputs: OutputRelations,
    /// The version of the inputs that the dataflow has seen.
    run_version: u64,
    /// The version of the inputs for which the delayed rows, the waiting items and the matches are
    /// right. [Taking matches](Self::take_matches) puts it ahead of `run_version`.
    views_version: u64,
    time: LogicalTime,
    probe: ProbeHandle<LogicalTime>,
    worker: Worker,
}

/// The relations that the matcher edits.
pub(super) struct InputRelations {
    pub(super) rows: InputRelation<Key, RowEntry>,
    pub(super) labels: InputRelation<Key, Serial>,
    /// By the serial of their row.
    pub(super) own_tokens: InputRelation<Serial, OwnToken>,
    pub(super) peer_tokens: InputRelation<TokenValue, Announced>,
}

/// The relations that the dataflow derives.
struct OutputRelations {
    delayed_rows: OrderedView<Serial, Key>,
    /// The updates of the ready rows since they were last taken.
    ready_updates: Rc<RefCell<Vec<(ItemId, isize)>>>,
    matches: OrderedView<MatchRank, Match>,
    /// A time is here once for every match that was made at it.
    match_times: OrderedView<Duration, ()>,
    waiting_rows: WaitingItems,
    waiting_labels: WaitingItems,
}

impl Relations {
    pub(super) fn new(party: Party) -> Self {
        let allocator = Allocator::Thread(Thread::default());
        let mut worker = Worker::new(WorkerConfig::default(), allocator, None);
        let probe = ProbeHandle::new();
        let (inputs, outputs) = worker.dataflow(|scope| graph::build(scope, party, &probe));
        Self {
            inputs,
            outputs,
            run_version: 0,
            views_version: 0,
            time: 0,
            probe,
            worker,
        }
    }

    /// Hands the inputs' edits to the dataflow, and works until every output reflects them.
    pub(super) fn run(&mut self) {
        self.time += 1;
        let time = self.time;
        self.inputs.submit(time);
        self.worker.step_while(|| self.probe.less_than(&time));
        self.inputs.advance_to(time);
        self.outputs.advance_to(time);
        self.run_version = self.inputs.version();
        self.views_version = self.run_version;
    }

    pub(super) fn run_if_edited(&mut self) {
        if self.run_version != self.inputs.version() {
            self.run();
        }
    }

    fn update_views(&mut self) {
        if self.views_version != self.inputs.version() {
            self.run();
        }
    }

    pub(super) fn delayed_rows(&mut self) -> &OrderedView<Serial, Key> {
        self.update_views();
        &self.outputs.delayed_rows
    }

    pub(super) fn waiting_rows(&mut self) -> &mut WaitingItems {
        self.update_views();
        &mut self.outputs.waiting_rows
    }

    pub(super) fn waiting_labels(&mut self) -> &mut WaitingItems {
        self.update_views();
        &mut self.outputs.waiting_labels
    }

    /// Notes that a label has found its row. The dataflow would miss it if either were deleted
    /// again before the next run.
    pub(super) fn note_label_paired(&mut self, label: Serial) {
        self.outputs.waiting_labels.note_paired(label);
    }

    /// How the ready rows have changed since the last call. Changes that undo each other are left
    /// out, such as a label that was deleted and came again.
    pub(super) fn take_ready_changes(&mut self) -> ReadyChanges {
        self.run_if_edited();
        let mut updates = self.outputs.ready_updates.take();
        consolidate(&mut updates);
        let mut changes = ReadyChanges::default();
        for (row, diff) in updates {
            if diff > 0 {
                changes.added.push(row);
            } else {
                changes.removed.push(row);
            }
        }
        changes
    }

    /// The matches. The caller has to run the dataflow after adding or retracting tokens.
    pub(super) fn matches(&self) -> &OrderedView<MatchRank, Match> {
        &self.outputs.matches
    }

    pub(super) fn earliest_match_time(&mut self) -> Option<Duration> {
        self.run_if_edited();
        self.outputs.match_times.first_key()
    }

    /// Removes the first `count` matches, each with its two tokens, its row and its label.
    ///
    /// A tick can take many small batches, and a run for each would cost more than the rows do. No
    /// run is needed, because a matched row and its label are neither delayed nor waiting.
    pub(super) fn take_matches(&mut self, count: usize) -> Vec<Removed> {
        self.update_views();
        let mut removed = Vec::new();
        let mut views_stay_right = true;
        for (_, Match { own, peer }) in self.outputs.matches.pop_front(count) {
            self.inputs.own_tokens.remove(own.row.serial, own);
            self.inputs.peer_tokens.remove(own.value, peer);
            removed.push(self.inputs.remove_row_and_label(own.row.key));
            // If the matched row was gone, its key may have passed to an item that was waiting.
            views_stay_right &= !own.row_is_gone;
        }
        if views_stay_right {
            self.views_version = self.inputs.version();
        }
        removed
    }

    /// How many updates the traces that are read from outside hold, cancelled or not.
    #[cfg(test)]
    pub(super) fn stored_updates(&self) -> usize {
        self.inputs.rows.stored_updates()
            + self.inputs.labels.stored_updates()
            + self.inputs.own_tokens.stored_updates()
            + self.inputs.peer_tokens.stored_updates()
            + self.outputs.delayed_rows.stored_updates()
            + self.outputs.matches.stored_updates()
            + self.outputs.match_times.stored_updates()
            + self.outputs.waiting_rows.stored_updates()
            + self.outputs.waiting_labels.stored_updates()
    }
}

impl InputRelations {
    pub(super) fn remove_label(&mut self, key: Key) -> Option<Serial> {
        let label = self.labels.get(key)?;
        self.labels.remove(key, label);
        Some(label)
    }

    pub(super) fn remove_row_and_label(&mut self, key: Key) -> Removed {
        Removed {
            key,
            row: self.remove_row(key),
            label: self.remove_label(key),
        }
    }

    fn remove_row(&mut self, key: Key) -> Option<Serial> {
        let row = self.rows.get(key)?;
        self.rows.remove(key, row);
        if let Some(token) = self.own_tokens.get(row.serial) {
            let marked = OwnToken {
                row_is_gone: true,
                ..token
            };
            self.own_tokens.replace(row.serial, token, marked);
        }
        Some(row.serial)
    }

    /// A number that grows with every edit.
    fn version(&self) -> u64 {
        self.rows.version()
            + self.labels.version()
            + self.own_tokens.version()
            + self.peer_tokens.version()
    }

    fn submit(&mut self, time: LogicalTime) {
        self.rows.submit(time);
        self.labels.submit(time);
        self.own_tokens.submit(time);
        self.peer_tokens.submit(time);
    }

    fn advance_to(&mut self, time: LogicalTime) {
        self.rows.advance_to(time);
        self.labels.advance_to(time);
        self.own_tokens.advance_to(time);
        self.peer_tokens.advance_to(time);
    }
}

impl OutputRelations {
    fn advance_to(&mut self, time: LogicalTime) {
        self.delayed_rows.advance_to(time);
        self.match_times.advance_to(time);
        self.waiting_rows.advance_to(time);
        self.waiting_labels.advance_to(time);
        for update in self.matches.advance_to(time) {
            if update.diff > 0 {
                self.waiting_rows.note_paired(update.value.own.row.serial);
            }
        }
    }
}
