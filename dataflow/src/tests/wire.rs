//! Version 7 of what the coordinators say to each other. A change that fails here needs a new wire
//! version.

use caesar_crypto::lattice::{BlockShape, Orientation};
use caesar_crypto::scale::{Logit, Weight};
use caesar_crypto::{KeyKind, Packing, Party, offline};
use caesar_operators::{Chunk, Lane};

use crate::diagnostics::Limit;
use crate::engine::{IdNotice, LimitNotice, PositionNotice};
use crate::jobs::DeliverablesRequest;
use crate::optimiser::{Descent, Schedule, Tuning, WeightUnit};
use crate::protocols::ScoreStep;
use crate::runtime::{Greeting, Task};
use crate::settings::Sealing;
use crate::{Choices, IdFolding, KeyBits, Polynomial, Protocol, Scheme};

fn hex(value: &impl serde::Serialize) -> String {
    postcard::to_stdvec(value)
        .unwrap()
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect()
}

/// The steps after which weights decay.
fn decays(descent: Descent, rows: usize) -> Vec<u64> {
    let schedule = Schedule::new(descent, rows);
    let decays_after = |done: &u64| schedule.decay(*done).is_some();
    (1..=schedule.steps()).filter(decays_after).collect()
}

#[test]
fn messages_and_what_both_parties_derive_are_as_in_the_fixture() {
    let every_choice = Choices {
        protocol: Some(Protocol::Paper),
        scheme: Some(Scheme::Paillier),
        key_bits: Some(KeyBits::Bits3072),
        sigmoid: Some(Polynomial::LINEAR),
        ..Choices::default().resolve(100_000).choices()
    };
    let lanes = [
        Lane::Control,
        Lane::Tokens,
        Lane::Sigmoid(4),
        Lane::Residuals,
        Lane::Gradients,
        Lane::WeightShares,
    ];
    let blinder: caesar_crypto::psi::Blinder = postcard::from_bytes(&[7; 32]).unwrap();
    let cautious = Choices::default().resolve(400).descent(Tuning::Cautious);
    let resident = Choices::default().resolve_for(Tuning::Adaptive, 26_000);
    let lattice = Choices::default().with_protocol(Protocol::Lattice);
    let weighed = Choices {
        weight_unit: WeightUnit::fit(&[20.0]),
        ..lattice.clone()
    };
    let lattice_lanes = [
        Lane::LatticeInput(Orientation::Backward),
        Lane::LatticeReply(Orientation::Forward),
        Lane::LiftAnswer,
        Lane::Sealing,
    ];
    let notice = LimitNotice {
        score_step: ScoreStep::new(0.25),
        has_min_shared_rows: true,
    };
    let limits = [
        Limit::MaxScoredRows,
        Limit::MaxScorings,
        Limit::MinSharedRows,
        Limit::MaxPeerColumns,
        Limit::ProtectLabels,
    ];
    let sealings = [Sealing::Neither, Sealing::Both, Sealing::Partner];
    let mut folding = IdFolding::default();
    folding.zeros = true;
    let positions = PositionNotice {
        positions: 3,
        is_present: vec![true, false, true],
    };
    let lines = [
        (
            "greeting",
            hex(&Greeting {
                task: Task::Release,
                party: Party::B,
                workers: 300,
            }),
        ),
        ("choices", hex(&every_choice)),
        ("lanes", hex(&lanes.map(Lane::number))),
        ("chunks", hex(&Chunk::split(1000, 3, 1))),
        (
            "packings",
            hex(&(
                Packing::<Weight>::exact(KeyKind::default(), 171),
                Packing::<Logit>::windowed(KeyKind::default(), 116, 40),
            )),
        ),
        ("order", hex(&crate::optimiser::shuffled(16, 1, 2))),
        (
            "token",
            hex(&blinder.reblind(&blinder.blind("", ["007"])).unwrap()),
        ),
        ("decays", hex(&decays(cautious, 400))),
        ("lattice", hex(&lattice.resolve(100_000))),
        ("lattice-lanes", hex(&lattice_lanes.map(Lane::number))),
        (
            "blocks",
            hex(&BlockShape::cheapest(&[834, 833, 833], 160).width()),
        ),
        ("resident", hex(&(resident, Tuning::Adaptive))),
        (
            "resident-decays",
            hex(&decays(resident.descent(Tuning::Adaptive), 26_000)),
        ),
        (
            "masked-residuals",
            hex(&(Lane::MaskedResiduals.number(), offline::expected(3).size)),
        ),
        ("limit-notice", hex(&notice)),
        ("limits", hex(&limits)),
        ("sealings", hex(&sealings)),
        ("rounding", hex(&Lane::Rounding.number())),
        ("id-notice", hex(&IdNotice { ids: 300, folding })),
        ("position-notice", hex(&positions)),
        (
            "serving",
            hex(&(
                Task::Serve,
                [Lane::LookupTable, Lane::Lookups].map(Lane::number),
            )),
        ),
        ("rows-per-id", hex(&Limit::MaxRowsPerId)),
        ("row-weights", hex(&weighed.resolve(100_000))),
        ("deliverables", hex(&DeliverablesRequest::default())),
        (
            "standard-errors",
            hex(&(
                Lane::Squaring.number(),
                BlockShape::cheapest_for_vectors(800, 96, 32),
            )),
        ),
    ];
    let now: String = lines
        .iter()
        .map(|(name, bytes)| format!("{name} {bytes}\n"))
        .collect();
    assert_eq!(now, include_str!("wire-7.txt"));

    // Sealed models and checkpoints of earlier releases rest on these packings, this order of rows,
    // these decays and these settings. Only the choices, which nothing stores, have grown.
    for earlier in [
        include_str!("wire-1.txt"),
        include_str!("wire-2.txt"),
        include_str!("wire-3.txt"),
        include_str!("wire-4.txt"),
        include_str!("wire-5.txt"),
        include_str!("wire-6.txt"),
    ] {
        for (then, now) in earlier.lines().zip(now.lines()) {
            let has_grown = then.starts_with("choices") && now.starts_with(then);
            assert!(now == then || has_grown, "{now}");
        }
    }
}
