//! What the operators of one worker share.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use caesar_io::net::Link;

use crate::{Alarm, Kit, Work};

/// One worker's view of its party. Clones are cheap.
#[derive(Clone)]
pub struct Context {
    /// The party's keys.
    pub kit: Arc<Kit>,
    pub(crate) link: Option<Link>,
    /// How many workers, counted from 0, have the link.
    pub(crate) gateways: usize,
    pub(crate) alarm: Alarm,
    pub(crate) work: Rc<RefCell<Work>>,
}

impl Context {
    /// The first `gateways` workers, those of the lead process, are given the `link` to the peer.
    pub fn new(kit: Arc<Kit>, link: Option<Link>, gateways: usize, alarm: Alarm) -> Self {
        Self { kit, link, gateways, alarm, work: Rc::default() }
    }

    /// What this worker has done so far.
    pub fn work(&self) -> Work {
        self.work.borrow().clone()
    }
}
