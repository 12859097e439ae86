//! Standard error, as progress bars, plain lines or JSON lines.

use std::io::{self, Write};
use std::mem;
use std::time::{Duration, Instant, SystemTime};

use caesar_dataflow::show::escape;
use caesar_dataflow::{Event, Phase};
use indicatif::{ProgressBar, ProgressStyle};
use rustix::termios::tcgetwinsize;
use serde_json::{Value, json};

use super::escape::escape_json;
use super::progress::{Advance, PhaseProgress};
use crate::failure::{Failure, FailureKind};

const REDRAW_EVERY: Duration = Duration::from_millis(100);
const LINE_EVERY: Duration = Duration::from_secs(5);
const GAUGE_WIDTH: usize = 12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LogStyle {
    Bars,
    Lines,
    Json,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verbosity {
    /// Warnings and the error only.
    Quiet,
    Everything,
}

pub(super) struct Log {
    pub(super) style: LogStyle,
    verbosity: Verbosity,
    current: Option<CurrentPhase>,
    /// Hidden unless the style is [`LogStyle::Bars`] and a phase is under way.
    bar: ProgressBar,
    /// The status that was printed last.
    status_line: String,
    /// The failure that has been printed, after which nothing else is.
    failure: Option<FailureKind>,
}

/// The phase that is under way.
struct CurrentPhase {
    progress: PhaseProgress,
    last_line_at: Instant,
}

impl Log {
    pub(super) fn new(style: LogStyle, verbosity: Verbosity) -> Self {
        Self {
            style,
            verbosity,
            current: None,
            bar: ProgressBar::hidden(),
            status_line: String::new(),
            failure: None,
        }
    }

    /// The bar on the screen, or else one that shares no lock with the log.
    pub(super) fn bar(&self) -> ProgressBar {
        if self.bar.is_hidden() {
            ProgressBar::hidden()
        } else {
            self.bar.clone()
        }
    }

    pub(super) fn show(&mut self, event: Event) {
        let is_wanted =
            self.verbosity == Verbosity::Everything || matches!(event, Event::Warning(_));
        if !is_wanted || self.failure.is_some() {
            return;
        }
        match event {
            Event::Warning(text) => self.write_line("warning", &text, json!({})),
            Event::Waiting(text) => self.write_line("waiting", &text, json!({})),
            Event::Note(text) => self.write_line("note", &text, json!({})),
            Event::Started { phase, total } => self.start(phase, total),
            Event::Advanced {
                done,
                sent,
                received,
            } => self.advance(Advance {
                done,
                sent,
                received,
            }),
            Event::Finished(phase) => self.finish(phase),
            Event::Status { text, json } => self.show_status(text, &json),
            // A later release of the library may have other events.
            _ => {}
        }
    }

    /// Prints a failure unless one has been printed already, and gives the kind of the first.
    pub(super) fn fail(&mut self, failure: &Failure) -> FailureKind {
        if let Some(first) = self.failure {
            return first;
        }
        self.clear_bar();
        let fields = json!({ "exit_code": failure.kind as u8 });
        self.write_line("error", &failure.message, fields);
        self.failure = Some(failure.kind);
        failure.kind
    }

    /// A run that is idle adds nothing to the log.
    fn show_status(&mut self, text: String, json: &str) {
        if text == self.status_line {
            return;
        }
        let fields = serde_json::from_str(json).unwrap_or_default();
        self.write_line("status", &text, Value::Object(fields));
        self.status_line = text;
    }

    fn start(&mut self, phase: Phase, total: Option<u64>) {
        let now = Instant::now();
        let progress = PhaseProgress::new(phase, total, now);
        self.clear_bar();
        if self.style == LogStyle::Bars {
            self.bar = start_bar(phase, total);
        } else {
            self.write_line("started", &progress.opening(), progress.fields(now));
        }
        self.current = Some(CurrentPhase {
            progress,
            last_line_at: now,
        });
    }

    fn advance(&mut self, advance: Advance) {
        let Some(current) = &mut self.current else {
            return;
        };
        let now = Instant::now();
        let progress = &mut current.progress;
        progress.advance(advance, now);
        if self.style == LogStyle::Bars {
            self.bar.set_position(advance.done);
            self.bar
                .set_message(progress.status(room_beside_bar(progress.phase)));
        } else if now - current.last_line_at >= LINE_EVERY {
            current.last_line_at = now;
            let message = format!("{}: {}", progress.phase, progress.status(usize::MAX));
            let fields = progress.fields(now);
            self.write_line("progress", &message, fields);
        }
    }

    fn finish(&mut self, phase: Phase) {
        let finished = self
            .current
            .take_if(|current| current.progress.phase == phase);
        if let Some(CurrentPhase { progress, .. }) = finished {
            let now = Instant::now();
            self.clear_bar();
            self.write_line("finished", &progress.closing(now), progress.fields(now));
        }
    }

    fn clear_bar(&mut self) {
        let bar = mem::replace(&mut self.bar, ProgressBar::hidden());
        bar.finish_and_clear();
    }

    /// One write for the whole line, so that the lines of several processes do not mix. `event` and
    /// `fields` are for the JSON log.
    fn write_line(&self, event: &str, message: &str, fields: Value) {
        let line = if self.style == LogStyle::Json {
            json_line(event, message, fields)
        } else if matches!(event, "warning" | "error") {
            format!("{event}: {}\n", escape(message))
        } else {
            escape(message) + "\n"
        };
        // There is nowhere to report that standard error is gone.
        let _ = self.bar.suspend(|| io::stderr().write_all(line.as_bytes()));
    }
}

/// Draws a bar for a phase of known size, and a spinner for any other.
fn start_bar(phase: Phase, total: Option<u64>) -> ProgressBar {
    let gauge = match total {
        Some(_) => format!("{{bar:{GAUGE_WIDTH}.cyan/blue}}"),
        None => "{spinner:.cyan} {elapsed}".to_owned(),
    };
    let template = format!("{phase} {gauge} {{wide_msg}}");
    let style = ProgressStyle::with_template(&template).expect("the template is fixed");
    let bar = ProgressBar::new(total.unwrap_or(0)).with_style(style);
    bar.enable_steady_tick(REDRAW_EVERY);
    bar
}

/// The characters that the terminal has left, after a phase's name and its gauge.
fn room_beside_bar(phase: Phase) -> usize {
    let size = tcgetwinsize(io::stderr()).ok();
    let columns = size.map(|size| usize::from(size.ws_col));
    let columns = columns.filter(|&columns| columns > 0).unwrap_or(80);
    columns.saturating_sub(format!("{phase} ").len() + GAUGE_WIDTH + 1)
}

fn json_line(event: &str, message: &str, mut fields: Value) -> String {
    let time = humantime::format_rfc3339_millis(SystemTime::now());
    fields["time"] = time.to_string().into();
    fields["event"] = event.into();
    fields["message"] = message.into();
    escape_json(&fields.to_string()) + "\n"
}
