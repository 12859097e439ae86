//! Messages that have arrived and wait to be claimed.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::{FrameViolation, Tag};

/// The most that may wait unclaimed. A peer that sends more is refused, which bounds the memory it
/// can take.
const MAX_BYTES: usize = 1 << 30;
const MAX_MESSAGES: usize = 1 << 20;

/// Called on one of the link's threads when it is worth polling again. It must not block.
pub type Waker = Arc<dyn Fn() + Send + Sync>;

#[derive(Default)]
pub(super) struct Inbox {
    messages: HashMap<Tag, Unclaimed>,
    /// The tags of the `messages`, by their numbers.
    order: BTreeMap<u64, Tag>,
    /// How many messages have ever arrived.
    arrived: u64,
    /// The length of all the `messages`.
    bytes: usize,
    /// The wakers that wait for each tag.
    watchers: HashMap<Tag, Vec<Waker>>,
    /// The wakers to call as soon as the lock on the inbox is released.
    due: Vec<Waker>,
}

struct Unclaimed {
    /// Its place in the order of arrival.
    number: u64,
    bytes: Vec<u8>,
}

impl Inbox {
    pub(super) fn put(&mut self, tag: Tag, message: Vec<u8>) -> Result<(), FrameViolation> {
        if self.messages.contains_key(&tag) {
            return Err(FrameViolation::Duplicate(tag));
        }
        if self.bytes + message.len() > MAX_BYTES || self.messages.len() == MAX_MESSAGES {
            return Err(FrameViolation::Flood);
        }
        self.bytes += message.len();
        self.arrived += 1;
        self.order.insert(self.arrived, tag);
        let unclaimed = Unclaimed {
            number: self.arrived,
            bytes: message,
        };
        self.messages.insert(tag, unclaimed);
        for waker in self.watchers.remove(&tag).unwrap_or_default() {
            add_once(&mut self.due, &waker);
        }
        Ok(())
    }

    pub(super) fn take(&mut self, tag: Tag) -> Option<Vec<u8>> {
        let message = self.messages.remove(&tag)?;
        self.order.remove(&message.number);
        self.bytes -= message.bytes.len();
        Some(message.bytes)
    }

    pub(super) fn take_oldest(&mut self) -> Option<(Tag, Vec<u8>)> {
        let (_, &tag) = self.order.first_key_value()?;
        Some((tag, self.take(tag)?))
    }

    pub(super) fn watch(&mut self, tag: Tag, waker: &Waker) {
        add_once(self.watchers.entry(tag).or_default(), waker);
    }

    /// Makes every waker due, for when no further message will come.
    pub(super) fn stop_watching(&mut self) {
        for (_, wakers) in self.watchers.drain() {
            for waker in &wakers {
                add_once(&mut self.due, waker);
            }
        }
    }

    pub(super) fn take_due(&mut self) -> Vec<Waker> {
        std::mem::take(&mut self.due)
    }
}

fn add_once(wakers: &mut Vec<Waker>, waker: &Waker) {
    if !wakers.iter().any(|known| Arc::ptr_eq(known, waker)) {
        wakers.push(Arc::clone(waker));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tag(step: u64) -> Tag {
        Tag {
            step,
            ..Tag::default()
        }
    }

    #[test]
    fn unclaimed_bytes_are_bounded() {
        let mut inbox = Inbox::default();
        // Zeroed pages that are never touched take no memory.
        inbox.put(tag(0), vec![0; MAX_BYTES]).unwrap();
        assert_eq!(inbox.put(tag(1), vec![0]), Err(FrameViolation::Flood));
        inbox.take(tag(0)).unwrap();
        assert_eq!(inbox.put(tag(1), vec![0]), Ok(()));
    }

    #[test]
    fn unclaimed_messages_are_bounded() {
        let mut inbox = Inbox::default();
        let accepted =
            (0..=MAX_MESSAGES as u64).take_while(|&step| inbox.put(tag(step), Vec::new()).is_ok());
        assert_eq!(accepted.count(), MAX_MESSAGES);
    }
}
