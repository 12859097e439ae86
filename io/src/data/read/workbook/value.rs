//! What a cell holds, whatever the kind of workbook.

use calamine::{Data, ExcelDateTime};
use jiff::SignedDuration;
use jiff::civil::DateTime;

use crate::data::read::moment::{DAY_NANOS, MILLISECOND_NANOS, Moment};
use crate::data::value::date::EPOCH;

const DAY_MILLIS: f64 = (DAY_NANOS / MILLISECOND_NANOS) as f64;
/// The serial number of 1970-01-01 in each system.
const EPOCH_SERIAL_1900: f64 = 25_569.0;
const EPOCH_SERIAL_1904: f64 = 24_107.0;
/// The serial number that Excel gives to 1900-02-29, a day that never was.
const FALSE_LEAP_DAY: f64 = 60.0;

/// The day from which a workbook counts its dates.
#[derive(Clone, Copy)]
pub(super) enum DateSystem {
    From1900,
    From1904,
}

pub(super) enum Value {
    Number(f64),
    /// Never blank. Truth values and errors are text too.
    Text(Box<str>),
    Moment(Moment),
    /// A time of day, or a duration.
    Time(SignedDuration),
    /// A formula whose result was not stored.
    Uncalculated,
}

impl Value {
    /// `None` if the cell is empty or blank.
    pub(super) fn of(data: Data, dates: DateSystem) -> Option<Self> {
        match data {
            Data::Empty => None,
            Data::Int(number) => Some(Self::Number(number as f64)),
            Data::Float(number) => Some(Self::Number(number)),
            Data::String(text) => Self::text(text),
            Data::Bool(true) => Self::text("TRUE".into()),
            Data::Bool(false) => Self::text("FALSE".into()),
            Data::Error(error) => Self::text(error.to_string()),
            Data::DateTime(serial) => Some(Self::of_serial(serial, dates)),
            Data::DateTimeIso(text) => match text.parse::<DateTime>() {
                Ok(moment) if !has_offset(&text) => Some(Self::of_civil(moment)),
                _ => Self::text(text),
            },
            Data::DurationIso(text) => match text.parse() {
                Ok(time) => Some(Self::Time(time)),
                Err(_) => Self::text(text),
            },
        }
    }

    fn text(text: String) -> Option<Self> {
        let is_blank = text.trim().is_empty();
        (!is_blank).then(|| Self::Text(text.into()))
    }

    /// A serial number counts days. As an `f64`, it is only good to a millisecond.
    ///
    /// `calamine` would give the nearest date that Excel can show, for one that it cannot.
    fn of_serial(serial: ExcelDateTime, dates: DateSystem) -> Self {
        let days = serial.as_f64();
        if !days.is_finite() {
            return Self::Number(days);
        }
        let millis = |days: f64| (days * DAY_MILLIS).round() as i64;
        if serial.is_duration() || (0.0..1.0).contains(&days) {
            return Self::Time(SignedDuration::from_millis(millis(days)));
        }
        let epoch = match dates {
            DateSystem::From1904 => EPOCH_SERIAL_1904,
            DateSystem::From1900 if (1.0..FALSE_LEAP_DAY).contains(&days) => {
                EPOCH_SERIAL_1900 - 1.0
            }
            // Excel has no earlier dates. Other programs count them without the false leap day.
            DateSystem::From1900 => EPOCH_SERIAL_1900,
        };
        Self::Moment(Moment::from_ticks(millis(days - epoch), MILLISECOND_NANOS))
    }

    fn of_civil(moment: DateTime) -> Self {
        let days = moment.date().duration_since(EPOCH).as_hours() / 24;
        let since_midnight = moment.duration_since(moment.date().into());
        Self::Moment(Moment::new(days, since_midnight.as_nanos() as i64))
    }
}

/// Whether an ISO 8601 text ends in an offset from UTC, which a civil time would drop.
fn has_offset(text: &str) -> bool {
    text.split_once('T')
        .is_some_and(|(_, time)| time.contains(['+', '-']))
}
