//! The cost of the sigmoid on shares, by precision and size of chunk, as one line of JSON.
//!
//! One thread plays both parties, so each figure is for the two together: microseconds of processor
//! time a row, the median of several passes, and bytes a row in both directions.

use std::alloc::System;
use std::hint::black_box;

use caesar_crypto::ot::{AwaitingPoint, Nonce, OtMessage, Transfers};
use caesar_crypto::scale::Logit;
use caesar_crypto::sigmoid::{self, Precision, SigmoidRound};
use caesar_crypto::{Incoming, Outgoing, Party, RingShares};
use rand::RngExt;
use rustix::time::{ClockId, clock_gettime};
use zeroizing_alloc::ZeroAlloc;

/// The binary's allocator. It wipes what it frees, which is part of what a temporary costs.
#[global_allocator]
static ALLOCATOR: ZeroAlloc<System> = ZeroAlloc(System);

const CHUNK_SIZES: [usize; 5] = [32, 128, 256, 1024, 2048];
const ROWS_PER_PASS: usize = 4096;
const PASSES: usize = 15;

fn processor_time() -> f64 {
    let time = clock_gettime(ClockId::ThreadCPUTime);
    time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9
}

/// Both parties, and what they have used so far.
struct Session {
    /// A's and B's.
    transfers: [Transfers; 2],
    steps: u64,
    bytes: usize,
}

impl Session {
    fn new() -> Self {
        let rng = &mut rand::rng();
        let (a, a_point) = AwaitingPoint::new(rng);
        let (b, b_point) = AwaitingPoint::new(rng);
        let (a, a_choices) = a.choose(&b_point.delivered(), rng).unwrap();
        let (b, b_choices) = b.choose(&a_point.delivered(), rng).unwrap();
        let (a, a_trees) = a.plant(&b_choices.delivered(), rng).unwrap();
        let (b, b_trees) = b.plant(&a_choices.delivered(), rng).unwrap();
        let a = a.finish(&b_trees.delivered()).unwrap();
        let b = b.finish(&a_trees.delivered()).unwrap();
        Self {
            transfers: [Transfers::new(&a), Transfers::new(&b)],
            steps: 0,
            bytes: 0,
        }
    }

    fn carry(&mut self, message: Outgoing<OtMessage>) -> Incoming<OtMessage> {
        let bytes = message.into_bytes();
        self.bytes += bytes.len();
        Incoming::from_bytes(bytes)
    }

    fn round<R: SigmoidRound>(
        &mut self,
        [(a, from_a), (b, from_b)]: [(R, Outgoing<OtMessage>); 2],
    ) -> [R::Next; 2] {
        let rng = &mut rand::rng();
        let from_a = self.carry(from_a);
        let from_b = self.carry(from_b);
        let a = a.receive(&self.transfers[0], &from_b, rng);
        let b = b.receive(&self.transfers[1], &from_a, rng);
        [a.unwrap(), b.unwrap()]
    }

    fn sigmoid(&mut self, precision: Precision, [a, b]: &[RingShares<Logit>; 2]) {
        let rng = &mut rand::rng();
        let nonce = Nonce::new(self.steps, 0);
        self.steps += 1;
        let a = sigmoid::start(Party::A, precision, &self.transfers[0], nonce, a, rng);
        let b = sigmoid::start(Party::B, precision, &self.transfers[1], nonce, b, rng);
        let tables = self.round([a, b]);
        let products = self.round(tables);
        let selections = self.round(products);
        let wraps = self.round(selections);
        black_box(self.round(wraps));
    }
}

/// The figures for chunks of `rows` rows, as a field of a JSON object.
fn measure(session: &mut Session, precision: Precision, rows: usize) -> String {
    let shares = || RingShares::new(rand::rng().random_iter().take(rows));
    let chunks: Vec<_> = (0..ROWS_PER_PASS / rows)
        .map(|_| [shares(), shares()])
        .collect();
    session.bytes = 0;
    let time = |_| {
        let start = processor_time();
        for logits in &chunks {
            session.sigmoid(precision, logits);
        }
        (processor_time() - start) * 1e6 / ROWS_PER_PASS as f64
    };
    let mut times: Vec<f64> = (0..PASSES).map(time).collect();
    times.sort_by(f64::total_cmp);
    let microseconds = times[PASSES / 2];
    let bytes = session.bytes as f64 / (PASSES * ROWS_PER_PASS) as f64;
    format!("\"{rows}\": {{\"microseconds\": {microseconds:.2}, \"bytes\": {bytes:.1}}}")
}

fn main() {
    let mut session = Session::new();
    let [accurate, dithered] = [Precision::Accurate, Precision::Dithered].map(|precision| {
        let fields = CHUNK_SIZES.map(|rows| measure(&mut session, precision, rows));
        fields.join(", ")
    });
    println!("{{\"accurate\": {{{accurate}}}, \"dithered\": {{{dithered}}}}}");
}
