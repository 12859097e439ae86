//! Looking at one party's table, without a peer.

use caesar_io::data::{EncodeOptions, Profile, Table};
use caesar_io::diagnostic::Diagnostic;

use crate::diagnostics::Error;
use crate::report::Inspection;

/// Describes a table and the features that its columns would become. `wording` puts the warnings
/// into words.
///
/// It fails if the columns cannot be encoded in this way, as training would.
///
/// ```
/// use caesar_dataflow::{Diagnostic, EncodeOptions, ReadOptions, Table, inspect};
///
/// let file = "age,job\n30,cook\n41,pilot\n52,cook\n";
/// let table = Table::from_reader("people.csv", file.as_bytes(), &ReadOptions::default())?;
/// let inspection = inspect(&table, &EncodeOptions::default(), Diagnostic::to_string)?;
/// assert!(inspection.to_string().contains("2 values: cook, pilot"));
/// # Ok::<(), caesar_dataflow::Error>(())
/// ```
pub fn inspect(
    table: &Table,
    columns: &EncodeOptions,
    wording: impl Fn(&Diagnostic) -> String,
) -> Result<Inspection, Error> {
    let profile = Profile::of(table, columns, &wording)?;

    // A profile's warnings start with those from reading the table.
    let mut warnings = profile.warnings[table.warnings().len()..].to_vec();
    // Rows of one class cannot be trained on, but they can be scored, so they are not refused.
    if table.labels().is_some()
        && let Err(one_class) = table.require_both_classes()
    {
        warnings.push(wording(&one_class.diagnostic()));
    }
    Ok(Inspection { profile, warnings })
}
