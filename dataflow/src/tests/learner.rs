//! What only an endless run asks of the learner: more decays than the scale has room for, and new columns.

use caesar_crypto::{KeyKind, Party, SecretParts, sigmoid};
use caesar_io::data::Encoding;
use caesar_operators::Targets;

use super::*;
use crate::engine::learner::Learner;
use crate::jobs::train::Sample;
use crate::optimiser::{PlainLearner, Scaling, StepRule};
use crate::protocols::Design;
use crate::session::Task;

const ROUNDS: usize = 11;
const RATE: u32 = 50_000;
const STRENGTH: f64 = 0.2;

#[test]
fn weights_survive_refreshes() {
    let (tables, rows): (_, Vec<u32>) = (tables(40, 0.2, 1), (0..40).collect());
    let samples = tables.each_ref().map(|table| {
        Sample::of(
            &Encoding::fit(table, &rows, &Default::default()).unwrap(),
            table,
            &rows,
            "shared",
        )
        .unwrap()
    });
    // The scaling has seen only the first columns; the rest join later.
    let first = |side: usize| samples[side].features.to_csc().slice_outer(0..7).to_csr();
    let rule = StepRule::unlimited(40, 2.0);
    let fitted = [0, 1].map(|side| Scaling::fit(&first(side), side == 1, rule, true));

    let encrypted = both([3, 2], |session, side| {
        let released = session.run(Task::Stream, Some([Party::A, Party::B][side]), |meeting| {
            let secrets = meeting
                .exchange_keys(SecretParts::generate(KeyKind::default(), &mut rand::rng()))?;
            let crew = meeting.launch(Some((secrets, Design::default())))?;
            let mut learner = Learner::new(
                meeting,
                &crew,
                KeyKind::default(),
                Design::default(),
                fitted[side].clone(),
                1,
            )?;
            learner.start(&[]);
            learner.grow(&samples[side].features, rule);
            for _ in 0..ROUNDS {
                learner.step(
                    &samples[side].features,
                    &rows,
                    Targets {
                        labels: samples[side].labels.clone(),
                        rate: RATE,
                        ..Targets::default()
                    },
                )?;
                learner.decay(STRENGTH)?;
            }
            let weights = learner.release()?;
            crew.finish().map(|()| weights)
        });
        released.unwrap()
    });

    let mut grown = fitted.clone();
    grown
        .iter_mut()
        .zip(&samples)
        .for_each(|(scaling, sample)| scaling.grow(&sample.features, rule));
    let mut plain = [0, 1].map(|side| PlainLearner::new(&samples[side].features, &grown[side]));
    for _ in 0..ROUNDS {
        PlainLearner::step(&mut plain, &rows, RATE, |row, z| {
            f64::from(samples[1].labels[row]) - sigmoid::plain(z)
        });
        plain.iter_mut().for_each(|part| part.decay(STRENGTH));
    }
    assert!(
        encrypted[0][8..].iter().any(|weight| weight.abs() > 0.05),
        "new columns learn"
    );
    assert!(largest_gap(encrypted.concat(), plain.map(|part| part.weights).concat()) < 0.002);
}
