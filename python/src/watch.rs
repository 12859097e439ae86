//! How Python follows a call that runs on another thread, and stops it.
//!
//! The library's threads never enter the interpreter. They leave their events here, and the thread
//! that made the call collects them. So warnings and Ctrl-C arrive where Python expects them.

use std::mem;
use std::panic;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use caesar_dataflow::{Cancel, Event, Observer, panic_is_handled, show};
use pyo3::prelude::*;

/// The place and the text of every panic so far.
static PANICS: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// Records panics in place of printing them. The hook is this extension's own, since each has its
/// own copy of the standard library.
pub(crate) fn record_panics() {
    panic::set_hook(Box::new(|info| {
        if !panic_is_handled() {
            lock(&PANICS).push(show::escape(&info.to_string().replace('\n', " ")));
        }
    }));
}

/// The events and the stop flag of one call.
#[pyclass(frozen, module = "caesar._native")]
pub(crate) struct Watch {
    pub(crate) cancel: Cancel,
    events: Arc<Mutex<Vec<Event>>>,
    earlier_panics: usize,
}

/// An event's kind, its text or its phase, and its figures.
type FlatEvent = (&'static str, String, Vec<u64>);

#[pymethods]
impl Watch {
    #[new]
    fn new() -> Self {
        Self {
            cancel: Cancel::default(),
            events: Arc::default(),
            earlier_panics: lock(&PANICS).len(),
        }
    }

    /// Asks the call to stop.
    fn cancel(&self) {
        self.cancel.cancel();
    }

    /// The events since the last time.
    fn take_events(&self) -> Vec<FlatEvent> {
        let events = mem::take(&mut *lock(&self.events));
        events.into_iter().filter_map(flatten).collect()
    }

    /// The first panic since the call began. The call may be waiting for the thread that is gone.
    fn panic(&self) -> Option<String> {
        lock(&PANICS).get(self.earlier_panics).cloned()
    }
}

impl Watch {
    pub(crate) fn tell(&self, event: Event) {
        record(&self.events, event);
    }

    pub(crate) fn warn(&self, text: String) {
        self.tell(Event::Warning(text));
    }

    pub(crate) fn observer(&self) -> Observer {
        let events = Arc::clone(&self.events);
        Arc::new(move |event| record(&events, event))
    }
}

/// Of several advances in a row only the last is kept, so the queue stays short.
fn record(events: &Mutex<Vec<Event>>, event: Event) {
    let mut events = lock(events);
    if let (Some(Event::Advanced { .. }), Event::Advanced { .. }) = (events.last(), &event) {
        events.pop();
    }
    events.push(event);
}

fn flatten(event: Event) -> Option<FlatEvent> {
    let message = |kind, text: &str| (kind, show::escape(text), Vec::new());
    Some(match event {
        Event::Waiting(text) => message("waiting", &text),
        Event::Note(text) => message("note", &text),
        Event::Warning(text) => message("warning", &text),
        Event::Started { phase, total } => ("started", phase.to_string(), Vec::from_iter(total)),
        Event::Advanced {
            done,
            sent,
            received,
        } => ("advanced", String::new(), vec![done, sent, received]),
        Event::Finished(phase) => ("finished", phase.to_string(), Vec::new()),
        _ => return None,
    })
}

/// Nothing that is locked in this crate can be left half changed by a panic.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
