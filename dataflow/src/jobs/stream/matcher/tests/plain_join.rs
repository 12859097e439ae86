//! Whatever comes and goes, the batches hold what a join of the two tables in the clear would.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use caesar_crypto::Party;
use proptest::prelude::*;

use super::super::Arrival;
use super::{Both, JoinedRow, Matchers, START, fixed_cases, key};

#[derive(Clone, Copy, Debug)]
enum TestAction {
    PutRow { party: Party, id: u32, value: u8 },
    PutLabel { id: u32, value: bool },
    DeleteRow { party: Party, id: u32 },
    DeleteLabel { id: u32 },
    Tick(TickPlan),
}

#[derive(Clone, Copy, Debug)]
struct TickPlan {
    seconds_later: u64,
    batch_size: usize,
    restarts_first: bool,
}

fn actions() -> impl Strategy<Value = Vec<TestAction>> {
    let party = || (0..2usize).prop_map(|index| [Party::A, Party::B][index]);
    let id = || 0..16u32;
    let put_row = (party(), id(), any::<u8>()).prop_map(|(party, id, value)| TestAction::PutRow {
        party,
        id,
        value,
    });
    let put_label =
        (id(), any::<bool>()).prop_map(|(id, value)| TestAction::PutLabel { id, value });
    let delete_row = (party(), id()).prop_map(|(party, id)| TestAction::DeleteRow { party, id });
    let delete_label = id().prop_map(|id| TestAction::DeleteLabel { id });
    let action = prop_oneof![
        8 => put_row,
        4 => put_label,
        1 => delete_row,
        1 => delete_label,
        3 => tick_plans().prop_map(TestAction::Tick),
    ];
    prop::collection::vec(action, 0..250)
}

fn tick_plans() -> impl Strategy<Value = TickPlan> {
    let fields = (0..4u64, 0..4usize, prop::bool::weighted(0.1));
    fields.prop_map(|(seconds_later, batch_size, restarts_first)| TickPlan {
        seconds_later,
        batch_size,
        restarts_first,
    })
}

/// Both parties' tables in the clear, by id.
#[derive(Default)]
struct PlainTables {
    rows: Both<BTreeMap<u32, Arrival<u8>>>,
    labels: BTreeMap<u32, Arrival<bool>>,
    taken_at: BTreeMap<u32, Duration>,
    /// The rows that were matched at the last tick, and so do not expire.
    matched: Both<BTreeSet<u32>>,
}

impl PlainTables {
    fn join(&self) -> BTreeSet<JoinedRow> {
        let mut joined = BTreeSet::new();
        for (&id, a) in &self.rows.a {
            if let Some(b) = self.rows.b.get(&id)
                && let Some(label) = self.labels.get(&id)
            {
                joined.insert(JoinedRow {
                    id,
                    a_value: a.value,
                    b_value: b.value,
                    label: label.value,
                });
            }
        }
        joined
    }

    fn put_row(&mut self, party: Party, id: u32, value: u8, at: Duration) {
        if !self.taken_at.contains_key(&id) {
            let row = self.rows.of(party).entry(id);
            row.or_insert(Arrival { value, at }).value = value;
        }
    }

    fn put_label(&mut self, id: u32, value: bool, at: Duration) {
        if !self.taken_at.contains_key(&id) {
            let label = self.labels.entry(id);
            label.or_insert(Arrival { value, at }).value = value;
        }
    }

    fn delete_row(&mut self, party: Party, id: u32) {
        self.rows.of(party).remove(&id);
        self.matched.of(party).remove(&id);
        if party == Party::B {
            self.labels.remove(&id);
        }
    }

    fn take(&mut self, id: u32, now: Duration) {
        self.delete_row(Party::A, id);
        self.delete_row(Party::B, id);
        self.taken_at.insert(id, now);
    }

    fn expire(&mut self, cutoff: Duration) {
        for party in [Party::A, Party::B] {
            for (id, row) in self.rows.of(party).clone() {
                if row.at < cutoff && !self.matched.of(party).contains(&id) {
                    self.delete_row(party, id);
                }
            }
        }
        self.labels
            .retain(|id, label| label.at >= cutoff || self.rows.b.contains_key(id));
        self.taken_at.retain(|_, at| *at >= cutoff);
    }
}

/// The matchers and the plain tables, which are given the same actions.
struct Comparison {
    matchers: Matchers,
    plain: PlainTables,
    window: Duration,
    now: Duration,
}

impl Comparison {
    fn apply(&mut self, action: TestAction) {
        match action {
            TestAction::PutRow { party, id, value } => {
                self.matchers.put_row(party, id, value, self.now);
                self.plain.put_row(party, id, value, self.now);
            }
            TestAction::PutLabel { id, value } => {
                self.matchers.b.put_label(key(id), value, self.now);
                self.plain.put_label(id, value, self.now);
            }
            TestAction::DeleteRow { party, id } => {
                self.matchers.of(party).delete_row(key(id));
                self.plain.delete_row(party, id);
            }
            TestAction::DeleteLabel { id } => {
                self.matchers.b.delete_label(key(id));
                self.plain.labels.remove(&id);
            }
            TestAction::Tick(plan) => self.tick_and_compare(plan),
        }
    }

    fn tick_and_compare(&mut self, plan: TickPlan) {
        if plan.restarts_first {
            self.matchers.restart(Party::A);
            self.matchers.restart(Party::B);
            self.plain.matched = Both::default();
        }
        self.now += Duration::from_secs(plan.seconds_later);
        self.matchers.exchange(self.now);
        self.plain.expire(self.now.saturating_sub(self.window));

        let mut joined = self.plain.join();
        let batch = self.matchers.take(plan.batch_size, self.now);
        assert_eq!(batch.len(), plan.batch_size.min(joined.len()));
        for row in batch {
            assert!(joined.remove(&row), "{row:?} is not in the join");
            self.plain.take(row.id, self.now);
        }

        for party in [Party::A, Party::B] {
            *self.plain.matched.of(party) = joined.iter().map(|row| row.id).collect();
            let waiting = self.plain.rows.of(party).len() - joined.len();
            let counts = self.matchers.of(party).counts();
            assert_eq!(counts.queued, joined.len() as u64);
            assert_eq!(counts.waiting, waiting as u64);
        }
    }
}

proptest! {
    #![proptest_config(fixed_cases())]

    #[test]
    fn batches_hold_the_plain_join(
        actions in actions(),
        window in prop_oneof![1..30u64, Just(u64::MAX)],
    ) {
        let window = Duration::from_secs(window);
        let mut comparison = Comparison {
            matchers: Matchers::new(100, window),
            plain: PlainTables::default(),
            window,
            now: START,
        };
        for action in actions {
            comparison.apply(action);
        }
        comparison.tick_and_compare(TickPlan {
            seconds_later: 0,
            batch_size: usize::MAX,
            restarts_first: false,
        });
    }
}
