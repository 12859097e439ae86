//! Standard errors, held against the Hessian in the clear.

use super::*;
use crate::ErrorKind;

fn with_errors(choices: Choices) -> TrainOptions<'static> {
    TrainOptions {
        choices,
        standard_errors: true,
        ..TrainOptions::default()
    }
}

impl Data {
    fn train_with_errors(&self, threads: [usize; 2], choices: &Choices) -> [Trained; 2] {
        let tables = self.tables();
        both(threads, |session, side| {
            let choices = [Choices::default(), choices.clone()][side].clone();
            session.train(&tables[side], &with_errors(choices)).unwrap()
        })
    }

    /// The standard error of each column's weight in the column's own units, A's first.
    fn exact_errors(&self, choices: &Choices) -> Vec<f64> {
        let matrix = self.matrix();
        let cells = |row: usize| self.cells[0][row].iter().chain(&self.cells[1][row]);
        let columns: Vec<Vec<f64>> = (0..matrix.len())
            .map(|row| cells(row).copied().collect())
            .collect();
        // A feature is its column over some scale, which any two different cells show.
        let sum = |column: usize| {
            let differs = |row: &usize| columns[*row][column] != columns[0][column];
            let row = (0..matrix.len()).find(differs).unwrap();
            let mut factors = vec![0.0; matrix[0].len()];
            factors[1 + column] = (matrix[row][1 + column] - matrix[0][1 + column])
                / (columns[row][column] - columns[0][column]);
            factors
        };
        let sums: Vec<_> = (0..columns[0].len()).map(sum).collect();
        let is_sandwich = self.weights.is_some() || choices.balanced == Some(true);
        self.solved(choices, |regression| {
            regression.standard_errors(&sums, is_sandwich)
        })
    }

    /// Checks that every standard error is within 2% of the exact one.
    #[track_caller]
    fn assert_errors(&self, threads: [usize; 2], choices: &Choices) {
        let found = errors_of(&self.train_with_errors(threads, choices));
        let exact = self.exact_errors(choices);
        assert_eq!(found.len(), exact.len());
        for (found, exact) in found.into_iter().zip(exact) {
            let found = found.expect("every weight is determined");
            assert!((found / exact - 1.0).abs() < 0.02, "{found} for {exact}");
        }
    }
}

fn errors_of(trained: &[Trained; 2]) -> Vec<Option<f64>> {
    let coefficients = trained.iter().flat_map(|trained| &trained.coefficients);
    coefficients
        .map(|coefficient| coefficient.std_error)
        .collect()
}

/// A's last column nearly repeats one of B's, which neither party can see alone. That makes both
/// errors some ten times larger.
#[test]
fn errors_are_those_of_the_whole_hessian_on_any_workers() {
    let mut data = Data::new(700, [18, 4]);
    data.add_column(0, |row, [_, b]| 1000.0 * (b[0] + 0.1 * (row as f64).sin()));
    data.add_column(1, |row, _| f64::from(row % 50 == 0));
    data.assert_errors([1, 1], &with_l2(0.0));
    data.assert_errors([3, 2], &with_l2(5.0));
}

#[test]
fn weighed_rows_get_the_sandwich() {
    let data = Data::new(900, [4, 3]);
    data.weighed_at_random(1.0)
        .assert_errors([2, 1], &lattice());
    let balanced = Choices {
        balanced: Some(true),
        ..with_l2(0.0)
    };
    data.assert_errors([1, 1], &balanced);
}

/// The positives' squared weights are then under the fixed point's last bit.
#[test]
fn undoing_heavy_undersampling_gives_good_errors_or_a_warning() {
    let undersampled =
        |rows, times| Data::new(rows, [1, 1]).weighed(|_, label| if label { 1.0 } else { times });
    let data = undersampled(12_000, 500.0);
    let trained = data.train_with_errors([1, 1], &lattice());
    assert!(!warns_of(&trained[1].summary, "may be off"));
    for (found, exact) in errors_of(&trained)
        .into_iter()
        .zip(data.exact_errors(&lattice()))
    {
        let ratio = found.unwrap() / exact;
        assert!((ratio - 1.0).abs() < 0.1, "{ratio}");
    }

    let [_, b] = undersampled(400, 1000.0).train_with_errors([1, 1], &lattice());
    assert!(warns_of(&b.summary, "may be off"));
}

/// It takes three slabs, and one wild cell holds most of its column's squares.
#[test]
fn a_long_table_is_summed_in_slabs() {
    let mut data = Data::new(70_000, [1, 1]);
    data.add_column(0, |row, _| if row == 7 { 1e4 } else { (row as f64).sin() });
    let choices = Choices {
        epochs: Some(2),
        batch_size: Some(4096),
        ..lattice()
    };
    let found = errors_of(&data.train_with_errors([2, 2], &choices));
    let exact = data.exact_errors(&choices);
    // Two epochs do not bring the wild column's weight to its optimum.
    for at in [0, 2] {
        let ratio = found[at].unwrap() / exact[at];
        assert!((ratio - 1.0).abs() < 0.02, "{ratio}");
    }
}

#[test]
fn a_column_that_both_parties_have_gets_no_error_and_spoils_no_other() {
    let mut plain = Data::new(600, [2, 2]);
    // Most of the doubled column's variance then comes from this one, and little of it is flat.
    plain.add_column(0, |row, [a, _]| a[0] + 0.05 * (row as f64).sin());
    for data in [plain.weighed_at_random(0.5), plain] {
        let mut doubled = data.clone();
        doubled.add_column(1, |_, [a, _]| a[0]);
        let found = errors_of(&doubled.train_with_errors([1, 1], &with_l2(0.0)));
        assert_eq!([found[0], found[5]], [None, None]);
        let exact = data.exact_errors(&with_l2(0.0));
        for at in 1..5 {
            let ratio = found[at].unwrap() / exact[at];
            assert!((ratio - 1.0).abs() < 0.02, "{ratio}");
        }
    }
}

#[test]
fn a_party_whose_weights_stay_sealed_gets_no_errors() {
    let data = Data::new(400, [3, 2]);
    let choices = Choices {
        seal_partner: Some(true),
        ..lattice()
    };
    let trained = data.train_with_errors([1, 1], &choices);
    assert_eq!(trained[0].intercept_std_error, None);
    let found = errors_of(&trained);
    assert_eq!(found.len(), 2);
    for (found, exact) in found.into_iter().zip(&data.exact_errors(&choices)[3..]) {
        assert!((found.unwrap() / exact - 1.0).abs() < 0.02);
    }
}

#[test]
fn traffic_depends_on_the_shape_alone() {
    let choices = Choices {
        epochs: Some(3),
        ..lattice()
    };
    let traffic = |data: &Data| {
        data.train_with_errors([1, 1], &choices).map(|trained| {
            let stages = trained.summary.stages.into_iter();
            let of_work = stages.filter(|stage| stage.name != "setup");
            Vec::from_iter(of_work.map(|stage| (stage.bytes_sent, stage.bytes_received)))
        })
    };
    let mut other = Data::new(300, [2, 7]);
    other.add_column(0, |_, [_, b]| b[0]);
    assert_eq!(traffic(&Data::new(300, [9, 1])), traffic(&other));
}

#[test]
fn both_parties_must_ask() {
    let tables = Data::new(100, [2, 2]).tables();
    for asking in [0, 1] {
        let errors = both([1, 1], |session, side| {
            let mut options = with_errors(Choices::default());
            options.standard_errors = side == asking;
            session.train(&tables[side], &options).unwrap_err()
        });
        let words = "only this side passes `standard_errors`";
        assert!(errors[asking].to_string().contains(words), "{errors:?}");
        assert_eq!(errors[1 - asking].kind(), ErrorKind::Settings);
    }
}

#[test]
fn a_run_that_cannot_have_errors_is_refused_before_its_first_step() {
    let tables = Data::new(100, [2, 2]).tables();
    let sealed = Choices {
        sealed: Some(true),
        ..Choices::default()
    };
    let for_resident = Choices {
        epochs: Some(3),
        ..Choices::default()
    };
    for choices in [sealed, for_resident] {
        let error = with_errors(choices).check(&tables[1], caesar_crypto::Party::B);
        assert_eq!(error.unwrap_err().kind(), ErrorKind::Options);
    }

    let tables = Data::new(40, [1030, 2]).tables();
    let options = with_errors(Choices::default());
    for error in both([1, 1], |session, side| {
        session.train(&tables[side], &options).unwrap_err()
    }) {
        assert!(
            error.to_string().contains("at most 1023 features"),
            "{error}"
        );
    }
}
