//! Standard error, as progress bars, plain lines or JSON lines.

use std::io::{self, Write};
use std::time::{Duration, Instant, SystemTime};

use caesar_dataflow::{Event, Phase};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Value, json};

use super::escape::{escape, is_active};
use super::progress::Progress;
use crate::failure::{Failure, Kind};

const REDRAW_EVERY: Duration = Duration::from_millis(100);
const LINE_EVERY: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Style {
    Bars,
    Lines,
    Json,
}

pub(super) struct Log {
    pub(super) style: Style,
    quiet: bool,
    /// The phase under way, and when it was last shown.
    current: Option<(Progress, Instant)>,
    bar: ProgressBar,
    concluded: Option<Kind>,
}

impl Log {
    pub(super) fn new(style: Style, quiet: bool) -> Self {
        Self {
            style,
            quiet,
            current: None,
            bar: ProgressBar::hidden(),
            concluded: None,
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
        match event {
            _ if self.concluded.is_some() => {}
            Event::Warning(text) => self.line("warning", &text, json!({})),
            _ if self.quiet => {}
            Event::Waiting(text) => self.line("waiting", &text, json!({})),
            Event::Note(text) => self.line("note", &text, json!({})),
            Event::Started { phase, total } => self.start(phase, total),
            Event::Advanced {
                done,
                sent,
                received,
            } => self.advance(done, (sent, received)),
            Event::Finished(phase) => self.finish(phase),
            _ => {}
        }
    }

    pub(super) fn conclude(&mut self, failure: &Failure) -> Kind {
        if self.concluded.is_none() {
            self.clear_bar();
            self.line(
                "error",
                &failure.message,
                json!({ "exit_code": failure.kind as u8 }),
            );
        }
        *self.concluded.get_or_insert(failure.kind)
    }

    fn start(&mut self, phase: Phase, total: Option<u64>) {
        let now = Instant::now();
        let progress = Progress::new(phase, total, now);
        self.clear_bar();
        if self.style == Style::Bars {
            let gauge = if total.is_some() {
                "{bar:12.cyan/blue}"
            } else {
                "{spinner:.cyan} {elapsed}"
            };
            let style = ProgressStyle::with_template(&format!("{phase} {gauge} {{wide_msg}}"));
            self.bar = ProgressBar::new(total.unwrap_or(0))
                .with_style(style.expect("the template is fixed"));
            self.bar.enable_steady_tick(REDRAW_EVERY);
        } else {
            self.line("started", &progress.opening(), progress.fields(now));
        }
        self.current = Some((progress, now));
    }

    fn advance(&mut self, done: u64, traffic: (u64, u64)) {
        let now = Instant::now();
        let Some((mut progress, mut shown)) = self.current.take() else {
            return;
        };
        progress.advance(done, traffic, now);
        if self.style == Style::Bars {
            self.bar.set_position(done);
            self.bar.set_message(progress.status());
        } else if now - shown >= LINE_EVERY {
            self.line(
                "progress",
                &format!("{}: {}", progress.phase, progress.status()),
                progress.fields(now),
            );
            shown = now;
        }
        self.current = Some((progress, shown));
    }

    fn finish(&mut self, phase: Phase) {
        if let Some((progress, _)) = self
            .current
            .take_if(|(progress, _)| progress.phase == phase)
        {
            let now = Instant::now();
            self.clear_bar();
            self.line("finished", &progress.closing(now), progress.fields(now));
        }
    }

    fn clear_bar(&mut self) {
        std::mem::replace(&mut self.bar, ProgressBar::hidden()).finish_and_clear();
    }

    /// One write for the whole line, so that the lines of several processes do not mix.
    fn line(&self, event: &str, message: &str, fields: Value) {
        let line = match (self.style, event) {
            (Style::Json, _) => json_line(event, message, fields),
            (_, "warning" | "error") => format!("{event}: {}\n", escape(message)),
            _ => escape(message) + "\n",
        };
        // There is nowhere to report that standard error is gone.
        let _ = self.bar.suspend(|| io::stderr().write_all(line.as_bytes()));
    }
}

fn json_line(event: &str, message: &str, mut fields: Value) -> String {
    fields["time"] = humantime::format_rfc3339_millis(SystemTime::now())
        .to_string()
        .into();
    fields["event"] = event.into();
    fields["message"] = message.into();
    // JSON itself escapes only the control characters of ASCII.
    let spell = |c: char| {
        if is_active(c) {
            format!("\\u{:04x}", u32::from(c))
        } else {
            c.into()
        }
    };
    fields.to_string().chars().map(spell).collect::<String>() + "\n"
}
