//! Models in which B has its weights and A's stay sealed.

use super::*;
use crate::tests::largest_gap;
use crate::{ErrorKind, ReleaseOptions};

fn partner_sealed(protocol: Protocol) -> Choices {
    Choices {
        seal_partner: Some(true),
        ..short(protocol)
    }
}

fn values(model: &Model) -> Vec<f64> {
    model.weights().map(|(_, weight)| weight).collect()
}

#[test]
fn b_gets_the_weights_and_scores_of_a_plain_run_and_a_gets_no_weight() {
    for (protocol, tolerance) in [(Protocol::Resident, 0.01), (Protocol::Lattice, 0.05)] {
        let plain = models(&short(protocol));
        let train = |session: &Session, side| train_as(session, side, &partner_sealed(protocol));
        let [a, b] = within(Default::default(), train).map(Result::unwrap);

        assert!(a.model.is_sealed() && a.summary.sealed && a.summary.seal_partner);
        assert!(a.model.weights().next().is_none() && a.coefficients.is_empty());
        assert!(!b.model.is_sealed() && !b.summary.sealed && b.coefficients.len() == 12);
        assert!(largest_gap(values(&b.model), values(&plain[1])) < tolerance);

        let expected = logits(&plain, Default::default());
        assert!(expected.iter().any(|logit| logit.abs() > 1.0));
        let found = logits(&[a.model, b.model], Default::default());
        assert!(largest_gap(found, expected) < 2.0 * tolerance);
    }
}

/// Bytes show what happened, whatever the models say: a share of a weight is 16 of them.
#[test]
fn no_share_of_its_weights_reaches_a() {
    use caesar_crypto::scale::Weight;
    use caesar_crypto::{Party, RingShares};

    use crate::protocols::{Recipients, open_weights};

    let [a, b] = within(Default::default(), |session, side| {
        let party = [Party::A, Party::B][side];
        let shares = RingShares::<Weight>::new([5; 100]);
        let opening = session.run(crate::runtime::Task::Release, party, |engine| {
            let weights = open_weights(engine.peer(), Recipients::LabelParty, &shares, &shares)?;
            let lane = caesar_operators::Lane::WeightShares.number();
            let received = engine.peer().link().traffic().lanes[&lane].bytes_received;
            Ok((weights, received))
        });
        opening.unwrap()
    });
    assert!(a.0.is_none() && a.1 < 100);
    assert!(b.0 == Some(vec![10; 100]) && b.1 >= 1600);
}

#[test]
fn a_sealed_model_is_released_to_b_and_later_to_a_and_scores_alike_throughout() {
    let sealed = models(&Choices {
        sealed: Some(true),
        ..short(Protocol::Resident)
    });
    let release = |models: &[Model; 2], asked: [bool; 2]| {
        within(Default::default(), |session, side| {
            let seal_partner = asked[side];
            session.release_with(&models[side], &ReleaseOptions { seal_partner })
        })
    };
    for refusal in release(&sealed, [true, false]).map(Result::unwrap_err) {
        assert_eq!(refusal.kind(), ErrorKind::Settings);
        assert!(refusal.to_string().contains("`seal_partner`"), "{refusal}");
    }

    let folders = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let for_b = release(&sealed, [false, true]).map(Result::unwrap);
    let for_b = [0, 1].map(|side| {
        for_b[side].save(folders[side].path()).unwrap();
        Model::load(folders[side].path()).unwrap()
    });
    assert!(for_b[0].is_sealed() && !for_b[1].is_sealed());
    let for_both = released(&for_b);
    assert!(largest_gap(values(&for_b[1]), values(&for_both[1])) < 1e-9);
    let expected = logits(&sealed, Default::default());
    for models in [&for_b, &for_both] {
        assert!(largest_gap(logits(models, Default::default()), expected.clone()) < 1e-3);
    }

    for refusal in release(&for_b, [true, true]).map(Result::unwrap_err) {
        assert_eq!(refusal.kind(), ErrorKind::Model);
    }
    // A half pairs only with the half that was made with it.
    let mixed = [sealed[0].clone(), for_b[1].clone()];
    for refusal in release(&mixed, [false, false]).map(Result::unwrap_err) {
        assert!(refusal.to_string().contains("different runs"), "{refusal}");
    }
}

#[test]
fn it_goes_neither_with_sealing_both_nor_with_a_protocol_that_cannot_seal() {
    let both_sealed = Choices {
        sealed: Some(true),
        ..partner_sealed(Protocol::Resident)
    };
    for choices in [both_sealed, partner_sealed(Protocol::Paper)] {
        let [_, b] = sessions([1, 1]);
        let refusal = train_as(&b, 1, &choices).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::Options);
    }
}
