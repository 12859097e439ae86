//! Threads that share one connection, and end together.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope};

use caesar_io::net::{Link, Reason};

use crate::diagnostics::{Cause, Error};

/// The first of the threads to fail aborts the link. That wakes those that wait for the peer, and the
/// others see [`has_ended`](Self::has_ended).
pub(super) struct ConnectionThreads {
    link: Link,
    has_ended: AtomicBool,
    first_failure: Mutex<Option<Error>>,
}

impl ConnectionThreads {
    pub(super) fn new(link: &Link) -> Self {
        Self {
            link: link.clone(),
            has_ended: AtomicBool::new(false),
            first_failure: Mutex::new(None),
        }
    }

    pub(super) fn link(&self) -> &Link {
        &self.link
    }

    pub(super) fn has_ended(&self) -> bool {
        self.has_ended.load(Ordering::Relaxed)
    }

    /// Does `work` on a new thread.
    pub(super) fn spawn<'scope>(
        &'scope self,
        scope: &'scope Scope<'scope, '_>,
        name: &str,
        work: impl FnOnce() -> Result<(), Error> + Send + 'scope,
    ) {
        let thread = thread::Builder::new().name(name.into());
        if let Err(cause) = thread.spawn_scoped(scope, || self.run(work)) {
            self.run(|| Err(Cause::spawn(cause).into()));
        }
    }

    /// Does `work` on this thread. It may succeed only once the others have ended.
    pub(super) fn run(&self, work: impl FnOnce() -> Result<(), Error>) {
        // Even a panic must end the other threads, or their scope would wait for them for ever.
        let _end_all = OnDrop(|| {
            self.has_ended.store(true, Ordering::Relaxed);
            let reason = lock(&self.first_failure).as_ref().map(Error::reason);
            self.link.abort(reason.unwrap_or(Reason::Internal));
        });
        if let Err(error) = work() {
            lock(&self.first_failure).get_or_insert(error);
        }
    }

    pub(super) fn outcome(&self) -> Result<(), Error> {
        lock(&self.first_failure).take().map_or(Ok(()), Err)
    }
}

/// Calls its function when it goes out of scope, however that happens.
pub(super) struct OnDrop<F: FnMut()>(pub(super) F);

impl<F: FnMut()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        (self.0)();
    }
}

/// What these locks guard is only ever replaced whole, so a panic cannot leave it half changed.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
