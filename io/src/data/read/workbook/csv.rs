//! Spells a sheet as comma-separated text, with a record for each of its rows.
//!
//! A typed number has one meaning, and must keep it as text. Its column's notation will be the one
//! that the user states, or else one that the text shows. So a number is spelt with the stated
//! mark, or with the one that the text cells of its column show.

use std::fmt::Write;

use super::sheet::{Sheet, UNCALCULATED};
use super::value::Value;
use crate::data::limits::MAX_MAGNITUDE;
use crate::data::options::DecimalMark;
use crate::data::read::moment::{self, Precision};
use crate::data::read::typed::evident_mark;

/// How one column's typed values are spelt.
#[derive(Clone, Copy)]
struct ColumnStyle {
    mark: DecimalMark,
    /// Whether 1.234 is spelt 1.2340, which no notation reads as over a thousand. That changes it
    /// as a category, so it is done only where some text has a decimal comma.
    avoids_three_places: bool,
    precision: Precision,
}

/// What the cells of one column show.
#[derive(Clone, Copy, Default)]
struct Evidence {
    points: usize,
    commas: usize,
    precision: Precision,
}

pub(super) fn spell(sheet: &Sheet, stated: Option<DecimalMark>) -> String {
    let styles = column_styles(sheet, stated);
    // After a byte-order mark, no first cell can pass for the start of some other format.
    let mut text = String::from('\u{feff}');
    let mut next_row = 0;
    for cells in sheet.rows() {
        let ((row, _), _) = cells[0];
        for _ in next_row..row {
            end_record(&mut text, sheet.width() - 1);
        }
        next_row = row.saturating_add(1);

        let mut field = 0;
        // If a cell is given twice, the last counts.
        for repeats in cells.chunk_by(|(one, _), (other, _)| one == other) {
            let ((_, column), value) = &repeats[repeats.len() - 1];
            push_commas(&mut text, sheet.field(*column) - field);
            field = sheet.field(*column);
            push_value(&mut text, value, styles[field]);
        }
        end_record(&mut text, sheet.width() - 1 - field);
    }
    text
}

fn column_styles(sheet: &Sheet, stated: Option<DecimalMark>) -> Vec<ColumnStyle> {
    let mut evidence = vec![Evidence::default(); sheet.width()];
    for ((_, column), value) in &sheet.cells {
        let column = &mut evidence[sheet.field(*column)];
        match value {
            Value::Moment(moment) => column.precision = column.precision.max(moment.precision()),
            Value::Text(text) => match evident_mark(text) {
                Some(DecimalMark::Point) => column.points += 1,
                Some(DecimalMark::Comma) => column.commas += 1,
                None => {}
            },
            _ => {}
        }
    }
    let has_commas = evidence.iter().any(|column| column.commas > 0);
    let style = |column: &Evidence| {
        let shown = if column.commas > column.points {
            DecimalMark::Comma
        } else {
            DecimalMark::Point
        };
        ColumnStyle {
            mark: stated.unwrap_or(shown),
            avoids_three_places: stated.is_none() && has_commas,
            precision: column.precision,
        }
    };
    evidence.iter().map(style).collect()
}

fn push_commas(text: &mut String, count: usize) {
    text.extend(std::iter::repeat_n(',', count));
}

fn end_record(text: &mut String, empty_fields: usize) {
    push_commas(text, empty_fields);
    text.push('\n');
}

fn push_value(text: &mut String, value: &Value, style: ColumnStyle) {
    match value {
        Value::Number(number) => push_number(text, *number, style),
        Value::Text(field) => push_field(text, field),
        Value::Moment(moment) => moment.spell(style.precision, text),
        Value::Time(time) => moment::spell_time(*time, text),
        Value::Uncalculated => push_quoted(text, UNCALCULATED),
    }
}

fn push_number(text: &mut String, number: f64, style: ColumnStyle) {
    let start = text.len();
    let is_extreme =
        number != 0.0 && !(1.0 / MAX_MAGNITUDE..=MAX_MAGNITUDE).contains(&number.abs());
    let written = if is_extreme {
        write!(text, "{number:e}")
    } else {
        write!(text, "{number}")
    };
    written.expect("writing to memory cannot fail");

    let Some((_, fraction)) = text[start..].split_once('.') else {
        return;
    };
    if style.avoids_three_places && fraction.len() == 3 && !is_extreme {
        text.push('0');
    }
    if style.mark == DecimalMark::Comma {
        let with_comma = text.split_off(start).replace('.', ",");
        push_quoted(text, &with_comma);
    }
}

fn push_field(text: &mut String, field: &str) {
    if field.contains([',', '"', '\n', '\r']) {
        push_quoted(text, field);
    } else {
        text.push_str(field);
    }
}

fn push_quoted(text: &mut String, field: &str) {
    text.push('"');
    text.push_str(&field.replace('"', "\"\""));
    text.push('"');
}
