//! Agreeing on the unit of B's row weights, which is all that A hears of them.

use caesar_crypto::Party;
use caesar_io::data::Table;
use caesar_io::diagnostic::Parameter;

use crate::diagnostics::{Cause, Error, RowPurpose, Violation, ensure};
use crate::engine::Engine;
use crate::jobs::dataset::{given_weights, labels_of_both_classes, require_weight_in_both_classes};
use crate::optimiser::{WeightUnit, exact_row_weights};
use crate::settings::Choices;

/// B fits the unit to its training `rows`, and tells A. `of_b` are B's choices.
pub(super) fn agree_on_weight_unit(
    engine: &Engine,
    table: &Table,
    rows: &[u32],
    of_b: &Choices,
) -> Result<WeightUnit, Error> {
    let check = |unit| {
        let choices = Choices {
            weight_unit: Some(unit),
            ..of_b.clone()
        };
        choices.validate(Party::B)
    };
    if engine.party() == Party::A {
        let unit = engine.peer().hear_from_b()?;
        ensure(check(unit).is_ok(), Violation::InvalidSettings)?;
        return Ok(unit);
    }

    require_weight_in_both_classes(table, rows)?;
    let labels = labels_of_both_classes(table, rows, RowPurpose::Shared)?;
    let given = given_weights(table, rows);
    let weights = exact_row_weights(&labels, given.as_deref(), of_b.balanced == Some(true));
    let too_small = Cause::out_of_range(Parameter::Weight, "over 1e-38 on average");
    let unit = WeightUnit::fit(&weights).ok_or(too_small)?;
    check(unit)?;
    engine.peer().decided_by_b(|| unit)
}
