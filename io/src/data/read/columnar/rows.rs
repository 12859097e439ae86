//! Puts rows together from columns, which come a batch at a time.

use super::batch::Batch;
use super::in_column;
use super::meaning::Meaning;
use super::stored::Stored;
use crate::data::error::DataError;
use crate::data::problem::ContainerProblem;
use crate::data::quote::quoted;
use crate::data::read::roles::FieldRoles;
use crate::data::read::typed::may_have_lost_digits;
use crate::data::table::TableBuilder;
use crate::data::value::Cell;

/// The batches of all columns have about this many fields, so that they stay in the cache.
const BATCH_FIELDS: usize = 1 << 15;
/// With fewer rows than this, starting a batch would cost more than decoding it.
const MIN_BATCH_ROWS: usize = 64;

/// The batches in hand, and what is checked in each of their rows.
pub(in crate::data::read) struct RowAssembler {
    /// One for each field.
    meanings: Vec<Meaning>,
    batches: Vec<Batch>,
    /// Each id field that holds floating-point numbers, with the bits of their mantissa.
    float_ids: Vec<(usize, u32)>,
}

/// Takes the values of one field's next batch.
pub(in crate::data::read) struct BatchFiller<'a> {
    meaning: Meaning,
    batch: &'a mut Batch,
    room: String,
    /// The place in the batch of the first value that the column's type does not allow.
    misfit: Option<usize>,
}

impl RowAssembler {
    pub(in crate::data::read) fn new(
        meanings: Vec<Meaning>,
        roles: &FieldRoles,
        builder: &TableBuilder,
    ) -> Self {
        let mut float_ids = Vec::new();
        for (index, meaning) in meanings.iter().enumerate() {
            if let Some(bits) = meaning.mantissa_bits()
                && builder.origin.id_columns.contains(&roles.fields[index])
            {
                float_ids.push((index, bits));
            }
        }
        Self {
            batches: meanings.iter().map(|_| Batch::default()).collect(),
            meanings,
            float_ids,
        }
    }

    /// How many rows a batch should have.
    pub(in crate::data::read) fn batch_rows(&self) -> usize {
        (BATCH_FIELDS / self.batches.len().max(1)).max(MIN_BATCH_ROWS)
    }

    /// Empties the batch of the field with this `index`, for its next values.
    pub(in crate::data::read) fn refill(&mut self, index: usize) -> BatchFiller<'_> {
        let batch = &mut self.batches[index];
        batch.clear();
        BatchFiller {
            meaning: self.meanings[index],
            batch,
            room: String::new(),
            misfit: None,
        }
    }

    /// Reads the keys of a `row` of the batches, and pushes its cells. The caller ends the row.
    pub(in crate::data::read) fn push_row(
        &self,
        row: usize,
        roles: &mut FieldRoles,
        builder: &mut TableBuilder,
    ) -> Result<(), DataError> {
        for &(index, bits) in &self.float_ids {
            if let id @ Cell::Number(value) = self.batches[index].cell(row)
                && may_have_lost_digits(value, bits)
            {
                let problem = ContainerProblem::InexactId(quoted(&id.text()));
                return Err(in_column(problem, &roles.fields[index]));
            }
        }
        roles.read_keys(|index| self.batches[index].text(row))?;
        for (column, &index) in roles.others.iter().enumerate() {
            let cell = self.batches[index]
                .cell(row)
                .or_gap(roles.gaps.of_field(index));
            builder.push(Some(column), &roles.fields[index], cell)?;
        }
        Ok(())
    }
}

impl BatchFiller<'_> {
    #[inline]
    pub(in crate::data::read) fn push(&mut self, value: Stored<'_>) {
        if self
            .meaning
            .push(value, self.batch, &mut self.room)
            .is_err()
        {
            self.misfit.get_or_insert(self.batch.len());
        }
    }

    /// The error says which value was the first to be wrong, given the `rows_before` this batch.
    pub(in crate::data::read) fn finish(self, rows_before: u64) -> Result<(), String> {
        let Some(place) = self.misfit else {
            return Ok(());
        };
        let row = rows_before + place as u64 + 1;
        let kind = if self.meaning.is_text() {
            "UTF-8"
        } else {
            "of the column's type"
        };
        Err(format!("the value in row {row} is not {kind}"))
    }
}
