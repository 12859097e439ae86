//! The label party's model of its own columns, in plaintext: what a partner has to improve on.

use caesar_crypto::Party;
use caesar_io::data::{Encoding, Table};
use caesar_io::diagnostic::Parameter;

use super::TrainOptions;
use super::dataset::{
    Dataset, Split, all_rows, all_rows_by_id, choose_holdout, require_weight_in_both_classes,
};
use crate::diagnostics::{Cause, Error, RowPurpose, ensure};
use crate::report::Metrics;

const DEFAULT_HOLDOUT: f64 = 0.2;

/// Finds the best model of the table's columns alone, with no peer, and evaluates it on the
/// validation table or the holdout. Without either, a random fifth of the rows is held out.
///
/// The solver is exact, so the choices of epochs, batch size and rate have no effect.
pub fn baseline(table: &Table, options: &TrainOptions) -> Result<Metrics, Error> {
    ensure(
        table.labels().is_some(),
        Cause::needs("baseline", Parameter::Label),
    )?;
    let mut options = options.clone();
    if options.validation.is_none() {
        options.choices.holdout.get_or_insert(DEFAULT_HOLDOUT);
    }
    options.check(table, Party::B)?;
    let settings = options.choices.resolve(table.rows());

    let rows = all_rows_by_id(table);
    let split = Split::of(&rows, &choose_holdout(table, &rows, &settings));
    require_weight_in_both_classes(table, &split.training)?;
    let encoding = Encoding::fit(table, &split.training, &options.columns)?;
    let training = Dataset::encode(&encoding, table, &split.training, RowPurpose::Training)?;
    let evaluation = match options.validation {
        Some(other) => Dataset::encode(&encoding, other, &all_rows(other), RowPurpose::Validation)?,
        None => Dataset::encode(&encoding, table, &split.held_out, RowPurpose::HeldOut)?,
    };

    let scores = training.baseline_scores(&settings, &evaluation.features);
    let one_class = Cause::OneClass {
        rows: scores.len(),
        purpose: RowPurpose::HeldOut,
    };
    Ok(Metrics::of(&scores, &evaluation.labels).ok_or(one_class)?)
}
