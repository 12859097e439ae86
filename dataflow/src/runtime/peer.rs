//! The conversation between the two parties' coordinators.
//!
//! Both run the same code, so they come to the same exchanges in the same order. Each exchange is a
//! *turn*, and a message is named by the number of its turn. The trap is that a call which only
//! one party makes puts the two counts out of step, and both then wait for ever. Whatever depends
//! on one party's data or clock must first be swapped, so that both take the same branch.

use std::cell::Cell;
use std::sync::Arc;

use caesar_crypto::{Content, Incoming, Outgoing, Party};
use caesar_io::diagnostic::Term;
use caesar_io::net::{Link, Tag, Waker};
use caesar_operators::Lane;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::cluster::MAX_WORKERS;
use crate::diagnostics::{Cause, Error, Violation, Who, ensure};

/// The first message of a ping, which sends nothing on the control lane.
pub(crate) const PING: Tag = Tag {
    lane: u16::MAX,
    step: 0,
    chunk: 0,
};

/// The most parts of scores in one message, which keeps it at 16 MiB.
const SCORES_IN_A_MESSAGE: usize = 1 << 20;

/// What the parties meet for. The order of the variants is part of the wire format.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Task {
    Train,
    Predict,
    Align,
    Release,
    Stream,
    Serve,
}

impl Task {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Train => "train",
            Self::Predict => "predict",
            Self::Align => "align",
            Self::Release => "release",
            Self::Stream => "stream",
            Self::Serve => "serve",
        }
    }
}

/// A coordinator's first message.
#[derive(Serialize, Deserialize)]
pub(crate) struct Greeting {
    pub(crate) task: Task,
    pub(crate) party: Party,
    pub(crate) workers: usize,
}

/// What each party said in one turn.
pub(crate) struct ByParty<T> {
    pub(crate) a: T,
    pub(crate) b: T,
}

/// The connection to the other party, as the coordinator uses it.
pub(crate) struct Peer {
    link: Link,
    own_party: Party,
    most_workers: usize,
    turns_taken: Cell<u64>,
}

impl Peer {
    /// [`greet`](Self::greet) must come next.
    pub(crate) fn new(link: Link, own_party: Party) -> Self {
        Self {
            link,
            own_party,
            most_workers: 1,
            turns_taken: Cell::new(0),
        }
    }

    /// Checks that both parties have come for the same task, and that they play different parts.
    pub(crate) fn greet(&mut self, task: Task, workers: usize) -> Result<(), Error> {
        let own = Greeting {
            task,
            party: self.own_party,
            workers,
        };
        let other_task = |peer| Cause::OtherTask {
            own: task.name(),
            peer,
        };
        let peer = match self.swap(&own) {
            Ok(greeting) => greeting,
            Err(_) if self.was_pinged() => return Err(other_task("ping").into()),
            Err(error) => return Err(error),
        };
        ensure(peer.task == task, other_task(peer.task.name()))?;
        match (own.party, peer.party) {
            (Party::A, Party::A) => return Err(Cause::NeitherHasLabels.into()),
            (Party::B, Party::B) => return Err(Cause::BothHaveLabels.into()),
            _ => {}
        }
        ensure(peer.workers <= MAX_WORKERS, Violation::TooManyWorkers)?;
        self.most_workers = workers.max(peer.workers);
        Ok(())
    }

    fn was_pinged(&self) -> bool {
        let no_waker: Waker = Arc::new(|| ());
        matches!(self.link.poll(PING, &no_waker), Ok(Some(_)))
    }

    pub(crate) fn link(&self) -> &Link {
        &self.link
    }

    /// The part that this side plays.
    pub(crate) fn own_party(&self) -> Party {
        self.own_party
    }

    /// The larger of the two parties' numbers of workers.
    pub(crate) fn most_workers(&self) -> usize {
        self.most_workers
    }

    /// Takes a turn, and returns its number, which no other turn has.
    pub(crate) fn take_turn(&self) -> u64 {
        self.turns_taken.replace(self.turns_taken.get() + 1)
    }

    /// Tells the peer one thing, and hears its counterpart.
    pub(crate) fn swap<T: Serialize + DeserializeOwned>(&self, own: &T) -> Result<T, Error> {
        self.swap_on(Lane::Control, own)
    }

    /// As [`swap`](Self::swap), with the traffic counted for another lane.
    pub(crate) fn swap_on<T: Serialize + DeserializeOwned>(
        &self,
        lane: Lane,
        own: &T,
    ) -> Result<T, Error> {
        let tag = lane.tag(self.take_turn(), 0);
        self.link.send_message(tag, own)?;
        Ok(self.link.receive_message(tag)?)
    }

    /// As [`swap`](Self::swap), for code that cares which is A's and which is B's.
    pub(crate) fn swap_by_party<T: Serialize + DeserializeOwned>(
        &self,
        own: T,
    ) -> Result<ByParty<T>, Error> {
        let peer = self.swap(&own)?;
        Ok(match self.own_party {
            Party::A => ByParty { a: own, b: peer },
            Party::B => ByParty { a: peer, b: own },
        })
    }

    /// Sends a message of a cryptographic protocol, which the peer must [`receive`](Self::receive).
    pub(crate) fn send<C: Content>(&self, lane: Lane, message: Outgoing<C>) -> Result<(), Error> {
        let tag = lane.tag(self.take_turn(), 0);
        Ok(self.link.send(tag, message.into_bytes())?)
    }

    /// Takes the message that the peer has [sent](Self::send) in this turn.
    pub(crate) fn receive<C: Content>(&self, lane: Lane) -> Result<Incoming<C>, Error> {
        let tag = lane.tag(self.take_turn(), 0);
        Ok(Incoming::from_bytes(self.link.receive(tag)?))
    }

    /// Sends a message of a cryptographic protocol, and takes its counterpart.
    pub(crate) fn swap_messages<C: Content>(
        &self,
        lane: Lane,
        own: Outgoing<C>,
    ) -> Result<Incoming<C::AtPeer>, Error> {
        let tag = lane.tag(self.take_turn(), 0);
        self.link.send(tag, own.into_bytes())?;
        Ok(Incoming::from_bytes(self.link.receive(tag)?))
    }

    /// Waits until the peer has come as far as this.
    pub(crate) fn barrier(&self) -> Result<(), Error> {
        self.swap(&())
    }

    /// Whether something holds for at least one party. Each learns the other's answer.
    pub(crate) fn either(&self, holds_here: bool) -> Result<bool, Error> {
        let holds_there = self.swap(&holds_here)?;
        Ok(holds_here || holds_there)
    }

    /// Whether something holds for both parties. Each learns the other's answer.
    pub(crate) fn both(&self, holds_here: bool) -> Result<bool, Error> {
        let holds_there = self.swap(&holds_here)?;
        Ok(holds_here && holds_there)
    }

    /// Stops both parties if only one of them has asked for `term`.
    pub(crate) fn both_or_neither(&self, term: Term, asked_here: bool) -> Result<(), Error> {
        let asked_there = self.swap(&asked_here)?;
        let who = if asked_here { Who::ThisSide } else { Who::Peer };
        ensure(asked_here == asked_there, Cause::OneSided { who, term })
    }

    /// B works something out, and both get it. A does not run `decide`.
    pub(crate) fn decided_by_b<T: Serialize + DeserializeOwned>(
        &self,
        decide: impl FnOnce() -> T,
    ) -> Result<T, Error> {
        match self.own_party {
            Party::A => self.hear_from_b(),
            Party::B => {
                let tag = Lane::Control.tag(self.take_turn(), 0);
                let decision = decide();
                self.link.send_message(tag, &decision)?;
                Ok(decision)
            }
        }
    }

    /// For A, what B has [decided](Self::decided_by_b) in this turn.
    pub(crate) fn hear_from_b<T: DeserializeOwned>(&self) -> Result<T, Error> {
        let tag = Lane::Control.tag(self.take_turn(), 0);
        Ok(self.link.receive_message(tag)?)
    }

    /// Fails if the link has. It is for a party that expects no message.
    pub(crate) fn require_alive(&self) -> Result<(), Error> {
        self.link
            .failure()
            .map_or(Ok(()), |failure| Err(failure.into()))
    }

    /// Each party passes its parts of some logits. B gets A's, and A gets `None`.
    pub(crate) fn reveal_to_b<T: Serialize + DeserializeOwned>(
        &self,
        own: &[T],
    ) -> Result<Option<Vec<T>>, Error> {
        let messages = own.chunks(SCORES_IN_A_MESSAGE);
        let next_tag = || Lane::Scores.tag(self.take_turn(), 0);
        match self.own_party {
            Party::A => {
                for parts in messages {
                    self.link.send_message(next_tag(), &parts)?;
                }
                Ok(None)
            }
            Party::B => {
                let mut of_a = Vec::with_capacity(own.len());
                for _ in messages {
                    let parts: Vec<T> = self.link.receive_message(next_tag())?;
                    of_a.extend(parts);
                }
                ensure(of_a.len() == own.len(), Violation::WrongScoreCount)?;
                Ok(Some(of_a))
            }
        }
    }
}
