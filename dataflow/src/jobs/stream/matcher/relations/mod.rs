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
//! Only keys and serials flow here, never payloads. A correction therefore changes no relation, and
//! nothing is said about it.
//!
//! Matches follow from the tokens alone, not from the rows. A matched row that is deleted thus
//! keeps its match until its token is retracted. That is when the peer hears of it, so the two
//! parties count the same matches at all times.
//!
//! The dataflow has a worker of its own on the caller's thread, and does nothing between
//! [runs](Relations::run). Reading what derives from rows and labels runs it if there are edits,
//! which is why such reads take `&mut self`. A run has a fixed cost of many look-ups, so make all
//! the edits first and then read.

mod arrangement;
mod input;
mod views;

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use caesar_crypto::Party;
use differential_dataflow::VecCollection;
use differential_dataflow::consolidation::consolidate;
use timely::WorkerConfig;
use timely::communication::Allocator;
use timely::communication::allocator::thread::Thread;
use timely::dataflow::{ProbeHandle, Scope};
use timely::worker::Worker;

use self::arrangement::{Epoch, arrange};
use self::input::InputRelation;
use self::views::OrderedView;
pub(super) use self::views::WaitingItems;
use super::item::{ItemId, Key, Serial};

/// A token as an integer, which sorts several times faster than its bytes.
pub(super) type TokenValue = u128;

/// How many tokens a party had announced on this connection before a given one.
pub(super) type TokenNumber = u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum RowState {
    /// The row is held back for the label delay.
    Delayed,
    /// The row may be announced.
    Released,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct RowEntry {
    pub(super) serial: Serial,
    pub(super) state: RowState,
}

/// The token of a row that this party has announced.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct OwnToken {
    pub(super) row: ItemId,
    /// The row has been removed, and the token is yet to be retracted. Without this mark it would
    /// take another join to tell which matches still have a row.
    pub(super) row_is_gone: bool,
    pub(super) value: TokenValue,
    pub(super) announced: Announced,
}

/// When a token was announced, in its party's order and by this party's clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Announced {
    pub(super) number: TokenNumber,
    pub(super) at: Duration,
}

/// A token that both parties have announced.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Match {
    pub(super) own: OwnToken,
    pub(super) peer: Announced,
}

impl Match {
    /// The number of B's announcement, which both parties know and so can order their matches by.
    fn number(&self, party: Party) -> TokenNumber {
        match party {
            Party::A => self.peer.number,
            Party::B => self.own.announced.number,
        }
    }

    /// The later of the two announcements made the match.
    fn made_at(&self) -> Duration {
        self.own.announced.at.max(self.peer.at)
    }
}

/// The rows that became fit to announce and those that ceased to be, each in order of arrival.
#[derive(Default)]
pub(super) struct ReadyChanges {
    pub(super) added: Vec<ItemId>,
    pub(super) removed: Vec<ItemId>,
}

/// The relations, and the worker that maintains them.
pub(super) struct Relations {
    pub(super) inputs: Inputs,
    outputs: Outputs,
    epoch: Epoch,
    probe: ProbeHandle<Epoch>,
    worker: Worker,
}

/// The relations that the matcher edits.
pub(super) struct Inputs {
    pub(super) rows: InputRelation<Key, RowEntry>,
    pub(super) labels: InputRelation<Key, Serial>,
    /// By the serial of their row.
    pub(super) own_tokens: InputRelation<Serial, OwnToken>,
    pub(super) peer_tokens: InputRelation<TokenValue, Announced>,
}

/// The relations that the dataflow derives.
struct Outputs {
    delayed_rows: OrderedView<Serial, Key>,
    /// The updates of the ready rows since they were last taken.
    ready_updates: Rc<RefCell<Vec<(ItemId, isize)>>>,
    matches: OrderedView<TokenNumber, Match>,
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
        let (inputs, outputs) = worker.dataflow(|scope| build(scope, party, &probe));
        Self {
            inputs,
            outputs,
            epoch: 0,
            probe,
            worker,
        }
    }

    /// Hands the inputs' edits to the dataflow, and works until every output reflects them.
    pub(super) fn run(&mut self) {
        self.epoch += 1;
        let epoch = self.epoch;
        self.inputs.submit(epoch);
        self.worker.step_while(|| self.probe.less_than(&epoch));
        self.inputs.advance_to(epoch);
        self.outputs.advance_to(epoch);
    }

    pub(super) fn run_if_edited(&mut self) {
        if self.inputs.have_edits() {
            self.run();
        }
    }

    pub(super) fn delayed_rows(&mut self) -> &OrderedView<Serial, Key> {
        self.run_if_edited();
        &self.outputs.delayed_rows
    }

    pub(super) fn waiting_rows(&mut self) -> &mut WaitingItems {
        self.run_if_edited();
        &mut self.outputs.waiting_rows
    }

    pub(super) fn waiting_labels(&mut self) -> &mut WaitingItems {
        self.run_if_edited();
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

    /// The matches as of the latest run. Whoever adds or removes tokens runs the dataflow at once,
    /// so only [`OwnToken::row_is_gone`] can be out of date.
    pub(super) fn matches(&self) -> &OrderedView<TokenNumber, Match> {
        &self.outputs.matches
    }

    pub(super) fn earliest_match_time(&self) -> Option<Duration> {
        self.outputs.match_times.first_key()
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

impl Inputs {
    fn have_edits(&self) -> bool {
        self.rows.has_edits()
            || self.labels.has_edits()
            || self.own_tokens.has_edits()
            || self.peer_tokens.has_edits()
    }

    fn submit(&mut self, epoch: Epoch) {
        self.rows.submit(epoch);
        self.labels.submit(epoch);
        self.own_tokens.submit(epoch);
        self.peer_tokens.submit(epoch);
    }

    fn advance_to(&mut self, epoch: Epoch) {
        self.rows.advance_to(epoch);
        self.labels.advance_to(epoch);
        self.own_tokens.advance_to(epoch);
        self.peer_tokens.advance_to(epoch);
    }
}

impl Outputs {
    fn advance_to(&mut self, epoch: Epoch) {
        self.delayed_rows.advance_to(epoch);
        self.match_times.advance_to(epoch);
        self.waiting_rows.advance_to(epoch);
        self.waiting_labels.advance_to(epoch);
        for update in self.matches.advance_to(epoch) {
            if update.diff > 0 {
                self.waiting_rows.note_paired(update.value.own.row.serial);
            }
        }
    }
}

/// Builds the dataflow that the table at the top of this module describes.
fn build(scope: Scope<'_, Epoch>, party: Party, probe: &ProbeHandle<Epoch>) -> (Inputs, Outputs) {
    let (rows_input, rows) = InputRelation::<Key, RowEntry>::new(scope, probe);
    let (labels_input, labels) = InputRelation::<Key, Serial>::new(scope, probe);
    let (own_input, own_tokens) = InputRelation::<Serial, OwnToken>::new(scope, probe);
    let (peer_input, peer_tokens) = InputRelation::<TokenValue, Announced>::new(scope, probe);

    let delayed_rows = rows
        .records
        .clone()
        .filter(|(_, row)| row.state == RowState::Delayed)
        .map(|(key, row)| (row.serial, key));

    let labelled_rows = rows
        .arranged
        .join_core(labels.arranged, |&key, &row, &label| {
            Some((key, row, label))
        });
    let paired_labels = labelled_rows.clone().map(|(key, _, label)| (label, key));
    let all_labels = labels.records.map(|(key, label)| (label, key));
    let waiting_labels = all_labels.concat(paired_labels.negate());

    let complete_rows = match party {
        Party::A => rows.records.clone(),
        Party::B => labelled_rows.map(|(key, row, _)| (key, row)),
    };
    let ready_rows = complete_rows
        .filter(|(_, row)| row.state == RowState::Released)
        .map(|(key, row)| ItemId::new(row.serial, key));

    let own_by_value = arrange(own_tokens.records.map(|(_, own)| (own.value, own)));
    let matches = own_by_value.join_core(peer_tokens.arranged, |_, &own, &peer| {
        Some(Match { own, peer })
    });
    let numbered_matches = matches
        .clone()
        .map(move |found| (found.number(party), found));
    let match_times = matches.clone().map(|found| (found.made_at(), ()));

    let matched_rows = matches
        .filter(|found| !found.own.row_is_gone)
        .map(|found| (found.own.row.serial, found.own.row.key));
    let all_rows = rows.records.map(|(key, row)| (row.serial, key));
    let waiting_rows = all_rows.concat(matched_rows.negate());

    let inputs = Inputs {
        rows: rows_input,
        labels: labels_input,
        own_tokens: own_input,
        peer_tokens: peer_input,
    };
    let outputs = Outputs {
        delayed_rows: OrderedView::new(delayed_rows, probe),
        ready_updates: collect_updates(ready_rows, probe),
        matches: OrderedView::new(numbered_matches, probe),
        match_times: OrderedView::new(match_times, probe),
        waiting_rows: WaitingItems::new(waiting_rows, probe),
        waiting_labels: WaitingItems::new(waiting_labels, probe),
    };
    (inputs, outputs)
}

/// Returns a list to which the dataflow appends every update of `rows`.
fn collect_updates(
    rows: VecCollection<'_, Epoch, ItemId>,
    probe: &ProbeHandle<Epoch>,
) -> Rc<RefCell<Vec<(ItemId, isize)>>> {
    let updates = Rc::new(RefCell::new(Vec::new()));
    let sink = Rc::clone(&updates);
    rows.inspect(move |&(row, _, diff)| sink.borrow_mut().push((row, diff)))
        .probe_with(probe);
    updates
}
