//! Messages that have arrived and wait to be claimed.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::{Tag, Violation};

/// The most that may wait unclaimed. A peer that sends more is refused, which bounds the memory it can take.
const MAX_BYTES: usize = 1 << 30;
const MAX_MESSAGES: usize = 1 << 20;

/// Called on one of the link's threads when it is worth polling again. It must not block.
pub type Waker = Arc<dyn Fn() + Send + Sync>;

#[derive(Default)]
pub(super) struct Inbox {
    /// Each message, with its place in the order of arrival.
    messages: HashMap<Tag, (u64, Vec<u8>)>,
    order: BTreeMap<u64, Tag>,
    arrived: u64,
    bytes: usize,
    watchers: HashMap<Tag, Vec<Waker>>,
    due: Vec<Waker>,
}

impl Inbox {
    pub(super) fn put(&mut self, tag: Tag, message: Vec<u8>) -> Result<(), Violation> {
        if self.messages.contains_key(&tag) {
            return Err(Violation::Duplicate(tag));
        }
        if self.bytes + message.len() > MAX_BYTES || self.messages.len() == MAX_MESSAGES {
            return Err(Violation::Flood);
        }
        self.bytes += message.len();
        self.arrived += 1;
        self.order.insert(self.arrived, tag);
        self.messages.insert(tag, (self.arrived, message));
        self.watchers
            .remove(&tag)
            .iter()
            .flatten()
            .for_each(|waker| add_once(&mut self.due, waker));
        Ok(())
    }

    pub(super) fn take(&mut self, tag: Tag) -> Option<Vec<u8>> {
        let (place, message) = self.messages.remove(&tag)?;
        self.order.remove(&place);
        self.bytes -= message.len();
        Some(message)
    }

    pub(super) fn take_oldest(&mut self) -> Option<(Tag, Vec<u8>)> {
        let tag = *self.order.first_key_value()?.1;
        Some((tag, self.take(tag)?))
    }

    pub(super) fn watch(&mut self, tag: Tag, waker: &Waker) {
        add_once(self.watchers.entry(tag).or_default(), waker);
    }

    /// The wakers whose messages have come, or all of them when nothing more will.
    pub(super) fn take_due(&mut self, all: bool) -> Vec<Waker> {
        if all {
            self.watchers
                .drain()
                .flat_map(|(_, wakers)| wakers)
                .for_each(|waker| add_once(&mut self.due, &waker));
        }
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
        assert_eq!(inbox.put(tag(1), vec![0]), Err(Violation::Flood));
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
