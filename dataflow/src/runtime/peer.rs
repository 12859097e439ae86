//! One connection's worth of a run: the conversation between the two coordinators.

use std::cell::Cell;

use caesar_crypto::{Party, SecretParts};
use caesar_io::net::{Cancel, Link, NetError, Tag, Violation};
use caesar_operators::{FaultLatch, KeyMaterial, Lane};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::diagnostics::error::{Cause, Error};
use crate::protocols::Design;
use crate::runtime::cluster::{Crew, MAX_WORKERS, Members};
use crate::{Event, Observer, Phase};

/// What the parties meet for.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Task {
    Train,
    Predict,
    Align,
    Release,
    Stream,
}

impl Task {
    fn name(self) -> &'static str {
        ["train", "predict", "align", "release", "stream"][self as usize]
    }
}

/// The first message of `caesar ping`, which sends nothing on the control lane.
const PING: Tag = Tag {
    lane: u16::MAX,
    step: 0,
    chunk: 0,
};

pub(crate) struct Meeting {
    pub(crate) link: Link,
    pub(crate) party: Party,
    /// The larger of the two parties' numbers of workers.
    pub(crate) breadth: usize,
    members: Members,
    alarm: FaultLatch,
    observer: Observer,
    /// Control messages so far. Both coordinators take the same turns, so the counts agree.
    turns: Cell<u64>,
}

impl Meeting {
    pub(crate) fn new(link: Link, members: Members, party: Party, observer: Observer) -> Self {
        Self {
            link,
            party,
            breadth: 1,
            members,
            alarm: FaultLatch::default(),
            observer,
            turns: Cell::new(0),
        }
    }

    pub(crate) fn greet(&mut self, task: Task) -> Result<(), Error> {
        let greeting = self.swap(&(task, self.party, self.members.workers()));
        let pinged = || {
            self.link
                .poll(PING, &(std::sync::Arc::new(|| ()) as _))
                .is_ok_and(|message| message.is_some())
        };
        let (their_task, their_party, workers): (Task, Party, usize) =
            greeting.map_err(|error| {
                if pinged() {
                    Cause::OtherTask {
                        ours: task.name(),
                        theirs: "ping",
                    }
                    .into()
                } else {
                    error
                }
            })?;
        if their_task != task {
            return Err(Cause::OtherTask {
                ours: task.name(),
                theirs: their_task.name(),
            }
            .into());
        }
        if their_party == self.party {
            return Err(Cause::Roles(if self.party == Party::B {
                "each party"
            } else {
                "neither party"
            })
            .into());
        }
        self.require(workers <= MAX_WORKERS)?;
        self.breadth = workers.max(self.members.workers());
        Ok(())
    }

    /// Ends the meeting in good order, or tells everybody that it failed. Returns the error that came first.
    pub(crate) fn conclude<T>(self, result: Result<T, Error>, cancel: &Cancel) -> Result<T, Error> {
        let error = match result {
            Ok(value) => {
                // This side has all that it needs. If the peer does not, it says so itself.
                _ = self.link.close();
                return Ok(value);
            }
            Err(_) if cancel.is_cancelled() => NetError::Cancelled.into(),
            Err(error) if matches!(*error.0, Cause::Fault(_)) => {
                self.alarm.check().map_or_else(Error::from, |()| error)
            }
            Err(error) => error,
        };
        // An abort overtakes what is queued, and the peer needs that to see a disagreement for itself.
        if error.is_mutual() {
            _ = self.link.close();
        }
        self.link.abort(error.reason());
        self.members.abort(error.reason());
        Err(error)
    }

    /// A tag that no other message has. Both coordinators must ask at the same points.
    pub(crate) fn next_tag(&self, lane: Lane) -> Tag {
        lane.tag(self.turns.replace(self.turns.get() + 1), 0)
    }

    /// Tells the peer one thing, and hears its counterpart.
    pub(crate) fn swap<T: Serialize + DeserializeOwned>(&self, own: &T) -> Result<T, Error> {
        self.swap_on(Lane::Control, own)
    }

    pub(crate) fn swap_on<T: Serialize + DeserializeOwned>(
        &self,
        lane: Lane,
        own: &T,
    ) -> Result<T, Error> {
        let tag = self.next_tag(lane);
        self.link.send_message(tag, own)?;
        Ok(self.link.receive_message(tag)?)
    }

    /// B works something out, and both get it.
    pub(crate) fn decided_by_b<T: Serialize + DeserializeOwned>(
        &self,
        decide: impl FnOnce() -> Result<T, Error>,
    ) -> Result<T, Error> {
        let tag = self.next_tag(Lane::Control);
        match self.party {
            Party::A => Ok(self.link.receive_message(tag)?),
            Party::B => {
                let decision = decide()?;
                self.link.send_message(tag, &decision)?;
                Ok(decision)
            }
        }
    }

    /// A sends its parts of some logits. B gets them, and A gets `None`.
    pub(crate) fn reveal_to_b<T: Serialize + DeserializeOwned>(
        &self,
        own: &[T],
    ) -> Result<Option<Vec<T>>, Error> {
        const SLAB: usize = 1 << 20;
        let mut theirs = Vec::new();
        for slab in own.chunks(SLAB) {
            let tag = self.next_tag(Lane::Scores);
            match self.party {
                Party::A => self.link.send_message(tag, &slab)?,
                Party::B => theirs.extend(self.link.receive_message::<Vec<T>>(tag)?),
            }
        }
        self.require(self.party == Party::A || theirs.len() == own.len())?;
        Ok((self.party == Party::B).then_some(theirs))
    }

    /// Orders a pair of this party's and the peer's as A's and B's.
    pub(crate) fn by_party<T>(&self, own: T, peer: T) -> (T, T) {
        if self.party == Party::A {
            (own, peer)
        } else {
            (peer, own)
        }
    }

    /// Stops both parties if only one of them passes a flag.
    pub(crate) fn both_or_neither(&self, flag: &'static str, passed: bool) -> Result<(), Error> {
        if self.swap(&passed)? == passed {
            return Ok(());
        }
        Err(Cause::OneSided {
            side: if passed { "this side" } else { "the peer" },
            flag,
        }
        .into())
    }

    /// Refuses the peer's last message unless what it said `holds`.
    pub(crate) fn require(&self, holds: bool) -> Result<(), Error> {
        let last = Lane::Control.tag(self.turns.get().saturating_sub(1), 0);
        if holds {
            Ok(())
        } else {
            Err(NetError::from(Violation::Undecodable(last)).into())
        }
    }

    /// Swaps public keys, and sets up oblivious transfer afresh.
    pub(crate) fn exchange_keys(&self, own: SecretParts) -> Result<KeyMaterial, Error> {
        Ok(KeyMaterial::exchange(self.party, own, &self.link)?)
    }

    /// Starts this party's workers: once in a meeting.
    pub(crate) fn launch(&self, model: Option<(KeyMaterial, Design)>) -> Result<Crew, Error> {
        Crew::launch(&self.members, &self.link, &self.alarm, model)
    }

    pub(crate) fn tell(&self, event: Event) {
        (self.observer)(event);
    }

    /// Runs one phase, telling the observer when it starts and ends.
    pub(crate) fn phase<T>(
        &self,
        phase: Phase,
        total: Option<usize>,
        work: impl FnOnce() -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.tell(Event::Started {
            phase,
            total: total.map(|total| total as u64),
        });
        work().inspect(|_| self.tell(Event::Finished(phase)))
    }

    pub(crate) fn advance(&self, done: usize) {
        let traffic = self.link.traffic();
        self.tell(Event::Advanced {
            done: done as u64,
            sent: traffic.sent,
            received: traffic.received,
        });
    }
}
