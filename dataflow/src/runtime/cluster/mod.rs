//! A party's timely workers, as its coordinator sees them.
//!
//! The coordinator is ordinary sequential code on a thread of its own in the lead process. It hands orders to worker 0,
//! which exchanges them to the others, and it hears every reply the same way.

mod cluster;
mod follower;
mod hosts;
mod muster;
mod pipe;
mod workers;

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

use caesar_crypto::psi::{Blinded, Blinder, Token};
use caesar_io::net::{Link, Reason};
use caesar_operators::{Fault, FaultLatch, KeyMaterial};

pub use self::cluster::Cluster;
pub(crate) use self::cluster::MAX_WORKERS;
pub use self::follower::{FollowOptions, follow, follow_parent};
pub use self::hosts::Hosts;
pub(crate) use self::muster::{Members, Terms};
use self::workers::{Blueprint, Desk, Workers};
use crate::Error;
use crate::protocols::matching::Ids;
use crate::protocols::{Design, Order, Reply};

/// How often a waiting thread looks for a failure that nothing woke it for.
const PATROL: Duration = Duration::from_millis(50);

/// One order for each worker, at a graph's next timestamp.
enum Command {
    Matching(Vec<Ids>),
    Model(Vec<Order>),
}

/// Running workers. Dropping this without [`finish`](Self::finish) stops them.
pub(crate) struct Crew {
    commands: Option<Sender<Command>>,
    ids: Receiver<(usize, Ids)>,
    replies: Receiver<Reply>,
    workers: Workers,
    members: Members,
    peer: Link,
    alarm: FaultLatch,
}

impl Crew {
    /// Starts the workers of every process. Without keys they can only match ids.
    pub(crate) fn launch(
        members: &Members,
        peer: &Link,
        alarm: &FaultLatch,
        model: Option<(KeyMaterial, Design)>,
    ) -> Result<Self, Error> {
        let blueprint = Blueprint {
            blinder: Blinder::new(&mut rand::rng()),
            model,
        };
        members.tell_all(&blueprint)?;
        let (commands, inbox) = mpsc::channel();
        let (id_sender, ids) = mpsc::channel();
        let (reply_sender, replies) = mpsc::channel();
        let desk = Desk {
            commands: inbox,
            ids: id_sender,
            replies: reply_sender,
        };
        let workers = Workers::start(members, blueprint, Some((desk, peer.clone())), alarm)?;
        Ok(Self {
            commands: Some(commands),
            ids,
            replies,
            workers,
            members: members.clone(),
            peer: peer.clone(),
            alarm: alarm.clone(),
        })
    }

    /// Workers, over all processes.
    pub(crate) fn size(&self) -> usize {
        self.members.workers()
    }

    /// Gives each worker an order at the model graph's next timestamp.
    pub(crate) fn order(&self, orders: impl IntoIterator<Item = Order>) {
        self.command(Command::Model(orders.into_iter().collect()));
    }

    /// Waits for the model graph's next reply.
    pub(crate) fn reply(&self) -> Result<Reply, Error> {
        self.wait(&self.replies)
    }

    /// This party's ids under its secret.
    pub(crate) fn blind(&self, ids: &[impl AsRef<str>]) -> Result<Vec<Blinded>, Error> {
        let slices = self.spread(ids, |ids| {
            Ids::Plain(ids.iter().map(|id| id.as_ref().to_owned()).collect())
        })?;
        Ok(slices
            .flat_map(|slice| {
                if let Ids::Blinded(points) = slice {
                    points
                } else {
                    Vec::new()
                }
            })
            .collect())
    }

    /// The peer's blinded ids under this party's secret too.
    pub(crate) fn reblind(&self, points: &[Blinded]) -> Result<Vec<Token>, Error> {
        let slices = self.spread(points, |points| Ids::Blinded(points.to_vec()))?;
        Ok(slices
            .flat_map(|slice| {
                if let Ids::Tokens(tokens) = slice {
                    tokens
                } else {
                    Vec::new()
                }
            })
            .collect())
    }

    fn spread<T>(
        &self,
        items: &[T],
        wrap: impl Fn(&[T]) -> Ids,
    ) -> Result<impl Iterator<Item = Ids>, Error> {
        let slices: Vec<Ids> = items
            .chunks(items.len().div_ceil(self.size()).max(1))
            .map(wrap)
            .collect();
        let count = slices.len();
        if count > 0 {
            self.command(Command::Matching(slices));
        }
        let mut answers = (0..count)
            .map(|_| self.wait(&self.ids))
            .collect::<Result<Vec<_>, _>>()?;
        answers.sort_unstable_by_key(|&(worker, _)| worker);
        Ok(answers.into_iter().map(|(_, slice)| slice))
    }

    fn command(&self, command: Command) {
        // If worker 0 is gone, the next wait says why.
        _ = self
            .commands
            .as_ref()
            .map(|commands| commands.send(command));
        self.workers.wake_first();
    }

    fn wait<T>(&self, inbox: &Receiver<T>) -> Result<T, Error> {
        loop {
            match inbox.recv_timeout(PATROL) {
                Ok(answer) => return Ok(answer),
                Err(RecvTimeoutError::Disconnected) => self.alarm.raise(Fault::Worker(0)),
                Err(RecvTimeoutError::Timeout) => self
                    .peer
                    .failure()
                    .into_iter()
                    .for_each(|error| self.alarm.raise(error.into())),
            }
            self.alarm.check()?;
        }
    }

    /// Lets the dataflows run dry, so that every process ends cleanly.
    pub(crate) fn finish(mut self) -> Result<(), Error> {
        self.commands = None;
        self.workers.wake_first();
        self.workers.join();
        self.alarm.check()?;
        self.members.close();
        Ok(())
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        if self.commands.is_some() {
            self.workers.abandon();
        }
    }
}

/// What the other processes and the peer are told when the workers stop by themselves.
fn reason(fault: &Fault) -> Reason {
    Error::from(fault.clone()).reason()
}

#[cfg(test)]
mod tests {
    use caesar_io::net::NetError;

    use super::*;
    use crate::ErrorKind;

    #[test]
    fn a_worker_that_panics_stops_the_others_and_the_peer() {
        let (link, peer) = Link::loopback_pair().unwrap();
        let mut crew =
            Crew::launch(&Members::alone(3), &link, &FaultLatch::default(), None).unwrap();
        // Without keys there is no graph to take orders, which worker 0 treats as a bug.
        crew.order([]);
        assert_eq!(
            crew.reply().err().map(|error| error.kind()),
            Some(ErrorKind::Internal)
        );
        assert_eq!(
            peer.receive_any(),
            Err(NetError::PeerStopped(Reason::Internal))
        );
        crew.workers.join();
    }
}
