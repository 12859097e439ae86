//! The operators that derive the outputs from the inputs, as the [parent module](super) lists them.
//!
//! There are two joins, rows with labels and own tokens with the peer's. What waits is then a
//! difference: all the rows less the matched ones, and all the labels less those that have a row.

use std::cell::RefCell;
use std::rc::Rc;

use caesar_crypto::Party;
use differential_dataflow::VecCollection;
use timely::dataflow::{ProbeHandle, Scope};

use super::super::item::{ItemId, Key, Serial};
use super::arrangement::{LogicalTime, arrange};
use super::input::InputRelation;
use super::records::{Announced, Match, OwnToken, RowEntry, RowState, TokenValue};
use super::views::{OrderedView, WaitingItems};
use super::{InputRelations, OutputRelations};

pub(super) fn build(
    scope: Scope<'_, LogicalTime>,
    party: Party,
    probe: &ProbeHandle<LogicalTime>,
) -> (InputRelations, OutputRelations) {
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
        .filter(|(_, row)| row.state == RowState::Due)
        .map(|(key, row)| ItemId::new(row.serial, key));

    let own_by_value = arrange(own_tokens.records.map(|(_, own)| (own.value, own)));
    let matches = own_by_value.join_core(peer_tokens.arranged, |_, &own, &peer| {
        Some(Match { own, peer })
    });
    let ranked_matches = matches.clone().map(move |found| (found.rank(party), found));
    let match_times = matches.clone().map(|found| (found.made_at(), ()));

    let matched_rows = matches
        .filter(|found| !found.own.row_is_gone)
        .map(|found| (found.own.row.serial, found.own.row.key));
    let all_rows = rows.records.map(|(key, row)| (row.serial, key));
    let waiting_rows = all_rows.concat(matched_rows.negate());

    let inputs = InputRelations {
        rows: rows_input,
        labels: labels_input,
        own_tokens: own_input,
        peer_tokens: peer_input,
    };
    let outputs = OutputRelations {
        delayed_rows: OrderedView::new(delayed_rows, probe),
        ready_updates: collect_updates(ready_rows, probe),
        matches: OrderedView::new(ranked_matches, probe),
        match_times: OrderedView::new(match_times, probe),
        waiting_rows: WaitingItems::new(waiting_rows, probe),
        waiting_labels: WaitingItems::new(waiting_labels, probe),
    };
    (inputs, outputs)
}

/// Returns a list to which the dataflow appends every update of `rows`.
fn collect_updates(
    rows: VecCollection<'_, LogicalTime, ItemId>,
    probe: &ProbeHandle<LogicalTime>,
) -> Rc<RefCell<Vec<(ItemId, isize)>>> {
    let updates = Rc::new(RefCell::new(Vec::new()));
    let sink = Rc::clone(&updates);
    rows.inspect(move |&(row, _, diff)| sink.borrow_mut().push((row, diff)))
        .probe_with(probe);
    updates
}
