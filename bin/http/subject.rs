//! The run that the health, status and metrics routes report on.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use caesar_dataflow::{Event, Observer, Phase, Service, ServiceStatus, Status};
use serde::Serialize;

/// A handle on a run, which can be asked at any time and answers at once.
pub(crate) enum Subject {
    Service(Service),
    Stream(StreamWatch),
}

/// How a run stands. As JSON, it is the answer of `/v1/status`.
#[derive(Serialize)]
#[serde(untagged)]
pub(super) enum Snapshot {
    Service(ServiceStatus),
    Stream(StreamState),
}

impl Subject {
    pub(super) fn snapshot(&self) -> Snapshot {
        match self {
            Self::Service(service) => Snapshot::Service(service.status()),
            Self::Stream(watch) => Snapshot::Stream(watch.state().clone()),
        }
    }
}

impl Snapshot {
    pub(super) fn is_ready(&self) -> bool {
        match self {
            Self::Service(status) => status.ready,
            Self::Stream(state) => state.ready,
        }
    }
}

/// What a stream's events have said so far.
#[derive(Clone, Default, Serialize)]
pub(super) struct StreamState {
    /// Whether it is streaming with its peer.
    ready: bool,
    /// `None` until the first report.
    #[serde(flatten)]
    pub(super) status: Option<Status>,
}

/// Follows a stream through its events.
#[derive(Clone, Default)]
pub(crate) struct StreamWatch(Arc<Mutex<StreamState>>);

impl StreamWatch {
    /// An observer that takes note of each event, and passes it on to `next`.
    pub(crate) fn observer(&self, next: Observer) -> Observer {
        let watch = self.clone();
        Arc::new(move |event| {
            watch.note(&event);
            next(event);
        })
    }

    fn note(&self, event: &Event) {
        match event {
            Event::Started { phase, .. } => self.state().ready = *phase == Phase::Streaming,
            Event::Waiting(_) | Event::Finished(Phase::Streaming) => self.state().ready = false,
            Event::Status { json, .. } => self.state().status = serde_json::from_str(json).ok(),
            _ => {}
        }
    }

    fn state(&self) -> MutexGuard<'_, StreamState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
