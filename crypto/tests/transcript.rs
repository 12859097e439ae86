//! Pins every byte of the protocols that are built on oblivious transfer and on ring-LWE.
//!
//! Two parties with different releases must cut their transfers alike and hash them alike, and
//! tests in which both run the same code cannot see a change in that. One that fails here needs a
//! new wire version, unless all that changed is the order in which random numbers are drawn.

use caesar_crypto::lattice::{
    Backward, BlockShape, DenseMatrix, Direction, Forward, LatticeKeys, LatticeSecret, PrimeShares,
    Product, lifting,
};
use caesar_crypto::ot::{AwaitingPoint, Nonce, OtMessage, Transfers};
use caesar_crypto::scale::{Logit, Probability};
use caesar_crypto::sigmoid::{self, Precision, SigmoidRound};
use caesar_crypto::{
    Content, Incoming, IntegerShares, Kernel, Outgoing, Party, RingShares, size_test, weighing,
};
use rand::rngs::ChaCha20Rng;
use rand::{RngExt, SeedableRng};

/// The two halves differ in length, and neither fills its last word of transfers.
const ROWS: usize = 37;

/// Both parties' source of randomness, and a hash of all that they have said.
struct Recorder {
    rng: ChaCha20Rng,
    hasher: blake3::Hasher,
}

impl Recorder {
    fn carry<C: Content>(&mut self, message: Outgoing<C>) -> Incoming<C::AtPeer> {
        let bytes = message.into_bytes();
        self.hasher.update(&bytes);
        Incoming::from_bytes(bytes)
    }

    fn record_shares(&mut self, shares: &[i128]) {
        for share in shares {
            self.hasher.update(&share.to_le_bytes());
        }
    }

    fn digest(&self) -> String {
        self.hasher.finalize().to_hex()[..16].to_owned()
    }

    /// A's transfers and B's.
    fn set_up(&mut self) -> [Transfers; 2] {
        let (a, a_point) = AwaitingPoint::new(&mut self.rng);
        let (b, b_point) = AwaitingPoint::new(&mut self.rng);
        let (a, a_choices) = a.choose(&self.carry(b_point), &mut self.rng).unwrap();
        let (b, b_choices) = b.choose(&self.carry(a_point), &mut self.rng).unwrap();
        let (a, a_trees) = a.plant(&self.carry(b_choices), &mut self.rng).unwrap();
        let (b, b_trees) = b.plant(&self.carry(a_choices), &mut self.rng).unwrap();
        let a = a.finish(&self.carry(b_trees)).unwrap();
        let b = b.finish(&self.carry(a_trees)).unwrap();
        [Transfers::new(&a), Transfers::new(&b)]
    }

    /// The owner's and the key holder's shares of a product with a square matrix.
    fn product<D: Direction>(&mut self) -> [PrimeShares<D::Output>; 2] {
        let [(owner, owners_key), (holder, holders_key)] =
            [(); 2].map(|()| LatticeSecret::generate(&mut self.rng));
        let owner = LatticeKeys::new(&owner, &self.carry(holders_key), Kernel::detect()).unwrap();
        let holder = LatticeKeys::new(&holder, &self.carry(owners_key), Kernel::detect()).unwrap();
        let mut matrix = DenseMatrix::new(size_test::COUNT);
        for _ in 0..size_test::COUNT {
            matrix.push_row(&self.rng.random::<[f64; size_test::COUNT]>());
        }
        let [owners, holders] =
            [1, -1].map(|sign| PrimeShares::new((0..32).map(|at| sign * at * at + 999)));

        let product = Product::<D>::new(BlockShape::cheapest(&[300], 32));
        let input = product.encrypt(&holder, &holders, &mut self.rng);
        let vector = product.accept(&owner, &self.carry(input), &owners).unwrap();
        let sums = product.multiply(&owner, &matrix, &vector).unwrap();
        let (owners, reply) = product.reply(&owner, sums, 32, &mut self.rng).unwrap();
        [
            owners,
            product.finish(&holder, &self.carry(reply), 32).unwrap(),
        ]
    }

    fn round<R: SigmoidRound>(
        &mut self,
        [a_transfers, b_transfers]: &[Transfers; 2],
        [(a, from_a), (b, from_b)]: [(R, Outgoing<OtMessage>); 2],
    ) -> [R::Next; 2] {
        let a = a.receive(a_transfers, &self.carry(from_b), &mut self.rng);
        let b = b.receive(b_transfers, &self.carry(from_a), &mut self.rng);
        [a.unwrap(), b.unwrap()]
    }

    fn sigmoid(
        &mut self,
        transfers: &[Transfers; 2],
        precision: Precision,
        nonce: Nonce,
        [a, b]: &[RingShares<Logit>; 2],
    ) -> [IntegerShares<Probability>; 2] {
        let a = sigmoid::start(Party::A, precision, &transfers[0], nonce, a, &mut self.rng);
        let b = sigmoid::start(Party::B, precision, &transfers[1], nonce, b, &mut self.rng);
        let tables = self.round(transfers, [a, b]);
        let products = self.round(transfers, tables);
        let selections = self.round(transfers, products);
        let wraps = self.round(transfers, selections);
        let shares = self.round(transfers, wraps);
        // Lowered shares show their public bound too.
        self.record_shares(&shares[0].lowered());
        self.record_shares(&shares[1].lowered());
        shares
    }
}

#[test]
fn messages_and_shares_are_those_of_wire_version_4() {
    let mut recorder = Recorder {
        rng: ChaCha20Rng::from_seed([1; 32]),
        hasher: blake3::Hasher::new(),
    };
    let transfers = recorder.set_up();
    let [a_transfers, b_transfers] = &transfers;
    let after_set_up = recorder.digest();

    // The logits go from -27 to 27, through all three regions.
    let nonce = Nonce::new(3, 5);
    let rng = &mut recorder.rng;
    let a_logits = RingShares::new((0..ROWS).map(|_| rng.random()));
    let logits = (-18i128..=18).map(|at| (at * 1531) as u128);
    let b_logits = RingShares::new(
        logits
            .zip(a_logits.values())
            .map(|(z, &a)| z.wrapping_sub(a)),
    );
    let logits = [a_logits, b_logits];
    recorder.sigmoid(&transfers, Precision::Dithered, Nonce::new(2, 5), &logits);
    let after_dithering = recorder.digest();
    let [a, b] = recorder.sigmoid(&transfers, Precision::Accurate, nonce, &logits);
    let after_sigmoid = recorder.digest();

    let a = a.negated();
    let b = b.subtract_from(&[true; ROWS]).unwrap();
    recorder.record_shares(&b.lowered());
    let weight = |_| recorder.rng.random::<u16>().into();
    let weights: Vec<u32> = (0..ROWS).map(weight).collect();
    let coarse = weighing::Resolution::Coarse;
    let (state, request) = weighing::request(b_transfers, nonce, &b, &weights, coarse).unwrap();
    let (a, answer) =
        weighing::answer(a_transfers, nonce, &a, coarse, &recorder.carry(request)).unwrap();
    let b = state.finish(&recorder.carry(answer)).unwrap();
    recorder.record_shares(&a.lowered());
    recorder.record_shares(&b.lowered());
    let after_weighing = recorder.digest();

    assert_eq!(
        [after_set_up, after_dithering, after_sigmoid, after_weighing],
        [
            "0d250f593647e211",
            "937a2dbd94b263aa",
            "90acb40358461614",
            "971e4102672ac42d"
        ]
    );
}

#[test]
fn lattice_messages_and_shares_are_those_of_wire_version_7() {
    let mut recorder = Recorder {
        rng: ChaCha20Rng::from_seed([2; 32]),
        hasher: blake3::Hasher::new(),
    };
    let [a_transfers, b_transfers] = &recorder.set_up();
    let nonce = Nonce::new(3, 5);

    let [a, b] = recorder.product::<Backward>();
    let (state, request) = lifting::request(a_transfers, nonce, &a);
    let (b, answer) = lifting::answer(b_transfers, nonce, &b, &recorder.carry(request)).unwrap();
    let a = state.finish(&recorder.carry(answer)).unwrap();
    recorder.record_shares(&[a.signed(), b.signed()].concat());
    let after_lifting = recorder.digest();

    let [a, b] = recorder.product::<Forward>().map(PrimeShares::into_logits);
    let (reader, request) = size_test::start(b_transfers, nonce, &b);
    let request = recorder.carry(request);
    let (writer, costs) =
        size_test::write_costs(a_transfers, nonce, &a, &request, &mut recorder.rng).unwrap();
    let (reader, request) = reader.receive(b_transfers, &recorder.carry(costs)).unwrap();
    let verdict = writer
        .write_verdict(a_transfers, &recorder.carry(request))
        .unwrap();
    assert_eq!(reader.receive(&recorder.carry(verdict)), Ok(true));
    let after_size_test = recorder.digest();

    assert_eq!(
        [after_lifting, after_size_test],
        ["23cd5c2c5c41f167", "c0c9b04579f5f4db"]
    );
}
