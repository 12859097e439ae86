//! A's step, under every kind of model.

use super::*;

const STEP: f64 = 0.5;

fn rounding() -> [Limits; 2] {
    of_a(Limits {
        score_step: Some(STEP),
        ..Limits::default()
    })
}

/// Each of the `found` values is a multiple of the step, and the nearest to the `exact` one. In
/// shares, a value that is all but halfway may go either way.
#[track_caller]
fn assert_rounded(found: &[f64], exact: &[f64]) {
    assert!(found.len() == ROWS && exact.len() == ROWS);
    assert!(exact.iter().any(|value| value.abs() > 2.0 * STEP));
    for (found, exact) in found.iter().zip(exact) {
        let steps = found / STEP;
        assert!((steps - steps.round()).abs() < 1e-6, "{found}");
        assert!((found - exact).abs() < 0.505 * STEP, "{found} for {exact}");
    }
}

fn without(logits: Vec<f64>, parts: Vec<f64>) -> Vec<f64> {
    let pairs = logits.into_iter().zip(parts);
    pairs.map(|(logit, part)| logit - part).collect()
}

#[test]
fn b_sees_only_the_rounded_part_of_a_if_it_has_its_own_weights() {
    for protocol in [Protocol::Resident, Protocol::Lattice] {
        let partner_sealed = models(&Choices {
            seal_partner: Some(true),
            ..short(protocol)
        });
        let plain = released(&partner_sealed);
        for models in [&partner_sealed, &plain] {
            let parts_of_a = without(logits(models, rounding()), parts(&models[1], 1));
            assert_rounded(&parts_of_a, &parts(&plain[0], 0));
        }
    }
}

/// Were A's part alone rounded, a score would show B the low bits of its own part.
#[test]
fn the_whole_logit_is_rounded_if_b_has_no_weights() {
    let sealed = models(&Choices {
        sealed: Some(true),
        ..short(Protocol::Resident)
    });
    let exact = logits(&sealed, Default::default());
    assert_rounded(&logits(&sealed, rounding()), &exact);
}

/// At so low a rate, a step of 4 rounds every logit to 0, whose loss is ln 2.
#[test]
fn the_scores_of_every_epoch_are_rounded_too() {
    let losses = |protocol, score_step| {
        let choices = Choices {
            holdout: Some(0.2),
            patience: Some(5),
            learning_rate: Some(0.2),
            ..short(protocol)
        };
        let limits = of_a(Limits {
            score_step,
            ..Limits::default()
        });
        let [_, b] = within(limits, |session, side| train_as(session, side, &choices));
        let summary = b.unwrap().summary;
        let is_disclosed = summary.disclosed.concat().contains("a multiple of 4");
        assert_eq!(is_disclosed, score_step.is_some());
        let history = summary.evaluation.unwrap().history;
        Vec::from_iter(history.into_iter().map(|(_, loss)| loss))
    };
    let is_of_even_odds = |loss: &f64| (loss - std::f64::consts::LN_2).abs() < 1e-9;
    for protocol in [Protocol::Resident, Protocol::Paper] {
        let rounded = losses(protocol, Some(4.0));
        assert!(rounded.len() == 2 && rounded.iter().all(is_of_even_odds));
    }
    assert!(!losses(Protocol::Resident, None).iter().any(is_of_even_odds));
}
