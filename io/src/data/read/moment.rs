//! Spells the typed dates and times of Parquet files and workbooks as pandas does in a CSV file.
//!
//! All values of a column are spelt with one [`Precision`], the coarsest that loses nothing. So a
//! column of midnights holds dates, and a midnight among other times keeps its `00:00:00`.

use jiff::SignedDuration;

use crate::data::value::date::EPOCH;

pub(super) const SECOND_NANOS: i64 = 1_000_000_000;
pub(super) const MILLISECOND_NANOS: i64 = 1_000_000;
pub(super) const MICROSECOND_NANOS: i64 = 1_000;
pub(super) const DAY_NANOS: i64 = 86_400 * SECOND_NANOS;

/// The calendar repeats after 400 years, which have this many days.
const CYCLE_DAYS: i64 = 146_097;
const CYCLE_YEARS: i64 = 400;

/// The smallest unit that is spelt.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Precision {
    #[default]
    Day,
    Second,
    Millisecond,
    Microsecond,
    Nanosecond,
}

/// A date and a time of day, in any year.
#[derive(Clone, Copy, Debug)]
pub(super) struct Moment {
    /// Since 1970 began.
    days: i64,
    /// Since midnight, and so less than a day.
    nanos: i64,
}

impl Moment {
    /// `nanos` may be negative, or more than a day.
    pub(super) fn new(days: i64, nanos: i64) -> Self {
        Self {
            days: days + nanos.div_euclid(DAY_NANOS),
            nanos: nanos.rem_euclid(DAY_NANOS),
        }
    }

    /// So many `ticks` after 1970 began. A tick, of `tick_nanos`, is a second or a part of one.
    pub(super) fn from_ticks(ticks: i64, tick_nanos: i64) -> Self {
        let day_ticks = DAY_NANOS / tick_nanos;
        Self {
            days: ticks.div_euclid(day_ticks),
            nanos: ticks.rem_euclid(day_ticks) * tick_nanos,
        }
    }

    /// The coarsest that loses nothing.
    pub(super) fn precision(self) -> Precision {
        match self.nanos {
            0 => Precision::Day,
            nanos if nanos % SECOND_NANOS == 0 => Precision::Second,
            nanos if nanos % MILLISECOND_NANOS == 0 => Precision::Millisecond,
            nanos if nanos % MICROSECOND_NANOS == 0 => Precision::Microsecond,
            _ => Precision::Nanosecond,
        }
    }

    /// Appends `2024-01-31` or `2024-01-31 10:30:05.120`.
    ///
    /// A year past 9999 or before 0 is spelt too, in a way that is not read as a date. It is then
    /// refused like any other word among dates, and can be declared a gap.
    pub(super) fn spell(self, precision: Precision, text: &mut String) {
        let into_cycle = SignedDuration::from_hours(24 * self.days.rem_euclid(CYCLE_DAYS));
        let date = EPOCH.saturating_add(into_cycle);
        let year = i64::from(date.year()) + CYCLE_YEARS * self.days.div_euclid(CYCLE_DAYS);
        // A minus sign would pass for one of the date's dashes. The year 0 is 1 BC.
        let year_of_era = if year < 0 { 1 - year } else { year };
        push_digits(text, year_of_era.unsigned_abs(), 4);
        for part in [date.month(), date.day()] {
            text.push('-');
            push_digits(text, part.unsigned_abs().into(), 2);
        }
        if year < 0 {
            text.push_str(" (BC)");
        }
        if precision > Precision::Day {
            text.push(' ');
            push_clock(text, SignedDuration::from_nanos(self.nanos), precision);
        }
    }
}

/// Appends a time of day or a duration: `10:30:05`, `10:30:05.120000` or `36:00:00`.
pub(super) fn spell_time(time: SignedDuration, text: &mut String) {
    let precision = match i64::from(time.subsec_nanos()) {
        0 => Precision::Second,
        nanos if nanos % MICROSECOND_NANOS == 0 => Precision::Microsecond,
        _ => Precision::Nanosecond,
    };
    if time.is_negative() {
        text.push('-');
    }
    push_clock(text, time, precision);
}

/// Appends `time` without its sign.
fn push_clock(text: &mut String, time: SignedDuration, precision: Precision) {
    let seconds = time.as_secs().unsigned_abs();
    push_digits(text, seconds / 3600, 2);
    for part in [seconds / 60 % 60, seconds % 60] {
        text.push(':');
        push_digits(text, part, 2);
    }
    let nanos = u64::from(time.subsec_nanos().unsigned_abs());
    let (fraction, places) = match precision {
        Precision::Day | Precision::Second => return,
        Precision::Millisecond => (nanos / 1_000_000, 3),
        Precision::Microsecond => (nanos / 1_000, 6),
        Precision::Nanosecond => (nanos, 9),
    };
    text.push('.');
    push_digits(text, fraction, places);
}

/// Appends `number`, with zeros in front up to `width`. `write!` takes several times as long.
fn push_digits(text: &mut String, number: u64, width: usize) {
    let mut room = itoa::Buffer::new();
    let digits = room.format(number);
    for _ in digits.len()..width {
        text.push('0');
    }
    text.push_str(digits);
}
