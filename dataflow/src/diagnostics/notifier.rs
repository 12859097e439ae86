//! The sending end of a run's events.

use std::sync::Arc;

use caesar_io::diagnostic::Diagnostic;

use super::{Error, Event, Observer, Phase, Wording};

/// An observer, with the wording that its user reads. Clones are cheap.
#[derive(Clone)]
pub(crate) struct Notifier {
    pub(crate) observer: Observer,
    pub(crate) wording: Wording,
}

impl Default for Notifier {
    /// Tells nobody, and names options as the library does.
    fn default() -> Self {
        Self {
            observer: Arc::new(drop),
            wording: Arc::new(Diagnostic::to_string),
        }
    }
}

impl Notifier {
    pub(crate) fn tell(&self, event: Event) {
        (self.observer)(event);
    }

    pub(crate) fn note(&self, text: impl Into<String>) {
        self.tell(Event::Note(text.into()));
    }

    pub(crate) fn warn(&self, warning: impl Into<Diagnostic>) {
        self.tell(Event::Warning(self.word(warning)));
    }

    /// Warns, and returns the text for a summary too.
    pub(crate) fn warn_and_word(&self, warning: impl Into<Diagnostic>) -> String {
        let text = self.word(warning);
        self.tell(Event::Warning(text.clone()));
        text
    }

    /// Runs one phase of a job, and says when it starts and when it has ended well.
    pub(crate) fn phase<T>(
        &self,
        phase: Phase,
        total: Option<usize>,
        work: impl FnOnce() -> Result<T, Error>,
    ) -> Result<T, Error> {
        let total = total.map(|total| total as u64);
        self.tell(Event::Started { phase, total });
        let outcome = work()?;
        self.tell(Event::Finished(phase));
        Ok(outcome)
    }

    /// The text of a warning, for a summary.
    pub(crate) fn word(&self, warning: impl Into<Diagnostic>) -> String {
        (self.wording)(&warning.into())
    }
}
