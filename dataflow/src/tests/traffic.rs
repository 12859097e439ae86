//! What crosses the link depends on public parameters alone.

use super::*;
use crate::{Protocol, Summary};

/// Bytes sent by stage. Control messages hold counts and flags, whose encodings vary by a byte or
/// two.
fn bytes(summary: &Summary) -> Vec<(String, u64)> {
    summary.stages[1..]
        .iter()
        .map(|stage| (stage.name.clone(), stage.bytes_sent))
        .collect()
}

#[test]
fn equal_shapes_of_different_sparsity_send_the_same() {
    for &protocol in Protocol::ALL {
        // The holdout is there for scoring's messages.
        let choices = Choices {
            protocol: Some(protocol),
            holdout: Some(0.2),
            ..brief(2, 64)
        };
        let [sparse, dense] = [0.01, 0.45].map(|density| {
            train(&tables(100, density, 1), [2, 1], &choices).map(|trained| bytes(&trained.summary))
        });
        assert_eq!(sparse, dense);
        assert!(sparse[0].iter().map(|(_, bytes)| bytes).sum::<u64>() > 160 * 256);
    }
}

#[test]
fn a_step_of_algorithm_1_takes_no_more_ciphertexts_than_the_paper_counts() {
    // Everything that a step of this protocol sends is a ciphertext. The second term dominates when
    // the batch is 1.
    for (rows, batch) in [(128, 64), (14, 1)] {
        let choices = Choices {
            protocol: Some(Protocol::Paper),
            l2: Some(0.0),
            learning_rate: Some(0.1),
            ..brief(1, batch)
        };
        let trained = train(&tables(rows, 0.2, 1), [1, 1], &choices);
        let stages = trained.iter().flat_map(|trained| bytes(&trained.summary));
        let ciphertexts = stages
            .filter(|(stage, _)| stage != "release")
            .map(|(_, bytes)| bytes)
            .sum::<u64>()
            / 256
            / trained[0].summary.steps;
        let columns = trained
            .iter()
            .map(|trained| trained.summary.features as u64)
            .sum::<u64>()
            + 1;
        assert!(
            (5 * u64::from(batch) + columns..=7 * u64::from(batch) + 2 * columns)
                .contains(&ciphertexts),
            "{ciphertexts}"
        );
    }
}
