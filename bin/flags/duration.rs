//! Lengths of time on the command line.

use std::time::Duration;

/// A century: beyond any real wait, and safe to add to an `Instant`.
const LONGEST: Duration = Duration::from_secs(100 * 365 * 24 * 3600);

/// Parses `90s`, `2m` or `1h 30m`. A bare number is seconds.
pub(crate) fn parse(text: &str) -> Result<Duration, String> {
    let duration = match text.parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => humantime::parse_duration(text).ok(),
    };
    match duration {
        Some(duration) if duration <= LONGEST => Ok(duration),
        _ => Err("write a time such as 500ms, 90s, 5m or 2h".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_parse_with_or_without_a_unit() {
        assert_eq!(parse("1m 30s"), Ok(Duration::from_secs(90)));
        assert_eq!(parse("0.5"), Ok(Duration::from_millis(500)));
        for wrong in ["", "-1", "nan", "inf", "1e18", "soon", "999999999999years"] {
            assert!(parse(wrong).is_err(), "{wrong}");
        }
    }
}
