//! The bounds are told of every step and decay that the weights take.

use caesar_crypto::{Party, SecretParts};
use caesar_io::data::Encoding;
use caesar_operators::Targets;
use sprs::CsMat;

use super::*;
use crate::diagnostics::RowPurpose;
use crate::engine::{Engine, FirstWeights};
use crate::jobs::Dataset;
use crate::optimiser::{Scaling, ScalingOptions, StepRule};
use crate::runtime::Task;
use crate::{Choices, Session, Table};

const ROWS: [u32; 4] = [0, 1, 2, 3];
const LABELS: [bool; 4] = [false, true, true, false];

/// An engine with its first weights, and the rows that it is for.
fn start(session: &Session, party: Party) -> (Engine, Dataset) {
    let mut table = Table::from_matrix(&CsMat::<f64>::eye(ROWS.len())).unwrap();
    if party == Party::B {
        table = table.with_labels(LABELS.to_vec()).unwrap();
    }
    let encoding = Encoding::fit(&table, &ROWS, &Default::default()).unwrap();
    let rows = Dataset::encode(&encoding, &table, &ROWS, RowPurpose::Shared).unwrap();
    let options = ScalingOptions {
        rule: StepRule::unlimited(ROWS.len() as u32, 2.0),
        has_intercept: party == Party::B,
        expects_fractions: false,
    };
    let scaling = Scaling::fit(&rows.features, options);

    let options = session.connect_options();
    let engine = session.connect_engine(Task::Stream, party, options);
    let mut engine = engine.unwrap();
    let setup = Choices::default().resolve(0).protocol_setup();
    let key = SecretParts::generate(setup.key, &mut rand::rng());
    engine.start_protocol(setup, key, None).unwrap();
    let first = FirstWeights {
        warm_start: None,
        encoding: &encoding,
        mean_label: 0.5,
    };
    engine.start_weights(scaling, &first, 1).unwrap();
    (engine, rows)
}

#[test]
fn a_step_raises_the_stored_bound_and_a_decay_its_growth() {
    crate::tests::both([1, 1], |session, side| {
        let (mut engine, rows) = start(session, [Party::A, Party::B][side]);
        let before = engine.snapshot().unwrap();
        let targets = Targets {
            labels: rows.labels.clone(),
            ..Targets::default()
        };
        engine.step(&rows.features, &ROWS, targets).unwrap();
        engine.decay(0.1).unwrap();
        let after = engine.snapshot().unwrap();
        engine.close().unwrap();

        // Each row adds at most a feature of 2^24 times a residual of 2^17.
        assert_eq!(after.weight_bound - before.weight_bound, 4 << 41);
        assert_eq!(after.growth - before.growth, DECAY_BITS);
    });
}
