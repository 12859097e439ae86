//! The products against integer arithmetic, and what their messages must not show.

use std::collections::HashSet;
use std::sync::OnceLock;

use proptest::prelude::*;
use rand::RngExt;
use rand::rngs::StdRng;

use super::ciphertexts::Ciphertext;
use super::ring::{DEGREE, MODULUS, Polynomial};
use super::rounding::Rounding;
use super::*;
use crate::ot::Nonce;
use crate::scale::{GradientSum, Scale};
use crate::testing::{cases, kernels, rng, transfers};
use crate::{Incoming, Invalid, Kernel, MessageKind, from_fixed};

/// The variance of one draw of noise.
const NOISE_VARIANCE: f64 = 10.5;

struct Parties {
    owner: LatticeKeys,
    holder: LatticeKeys,
}

impl Parties {
    fn on(owners_kernel: Kernel, holders_kernel: Kernel) -> Self {
        let rng = &mut rng(7);
        let (owner, owners_key) = LatticeSecret::generate(rng);
        let (holder, holders_key) = LatticeSecret::generate(rng);
        Self {
            owner: LatticeKeys::new(&owner, &holders_key.delivered(), owners_kernel).unwrap(),
            holder: LatticeKeys::new(&holder, &owners_key.delivered(), holders_kernel).unwrap(),
        }
    }

    /// Shares `vector` at random, and returns the owner's and the key holder's shares of the
    /// product.
    fn multiply<D: Direction>(
        &self,
        shape: BlockShape,
        matrix: &DenseMatrix,
        vector: &[i128],
        rng: &mut StdRng,
    ) -> [PrimeShares<D::Output>; 2] {
        let results = match D::ORIENTATION {
            Orientation::Forward => matrix.rows(),
            Orientation::Backward => matrix.columns(),
        };
        let [owners, holders] = share(vector, rng);
        let product = Product::<D>::new(shape);
        let input = product.encrypt(&self.holder, &holders, rng).delivered();
        let encrypted = product.accept(&self.owner, &input, &owners).unwrap();
        let sums = product.multiply(&self.owner, matrix, &encrypted).unwrap();
        let (owners, reply) = product.reply(&self.owner, sums, results, rng).unwrap();
        let holders = product.finish(&self.holder, &reply.delivered(), results);
        [owners, holders.unwrap()]
    }

    /// What a ciphertext's halves decrypt to, noise and all.
    fn decrypt(&self, [a, mut b]: [Polynomial; 2]) -> Vec<f64> {
        let transform = self.holder.transform;
        b.add_assign(&self.holder.secret.times(transform, &transform.forward(a)));
        b.residues().map(|residue| centred(residue) as f64).into()
    }

    fn halves(&self, ciphertext: Ciphertext) -> [Polynomial; 2] {
        [ciphertext.a, ciphertext.b].map(|half| self.owner.transform.inverse(half))
    }
}

fn parties() -> &'static Parties {
    static PARTIES: OnceLock<Parties> = OnceLock::new();
    PARTIES.get_or_init(|| {
        let native = kernels().into_iter().rfind(|&k| k != Kernel::Ifma).unwrap();
        Parties::on(native, native)
    })
}

fn share<S: Scale>(values: &[i128], rng: &mut StdRng) -> [PrimeShares<S>; 2] {
    let draw = |_| i128::from(rng.random_range(0..MODULUS));
    let masks: Vec<i128> = values.iter().map(draw).collect();
    let masked = values.iter().zip(&masks).map(|(value, mask)| value - mask);
    [PrimeShares::new(masked), PrimeShares::new(masks.clone())]
}

fn centred(residue: u64) -> i128 {
    i128::from((residue + MODULUS / 2) % MODULUS) - i128::from(MODULUS / 2)
}

fn open<S: Scale>([first, second]: &[PrimeShares<S>; 2]) -> Vec<i128> {
    let pairs = first.residues().iter().zip(second.residues());
    pairs.map(|(a, b)| centred((a + b) % MODULUS)).collect()
}

fn lift(shares: &[PrimeShares<GradientSum>; 2], seed: u64) -> Vec<i128> {
    let [owner, holder] = &transfers();
    let nonce = Nonce::new(seed, 3);
    let (state, request) = lifting::request(owner, nonce, &shares[0]);
    let (holders, answer) =
        lifting::answer(holder, nonce, &shares[1], &request.delivered()).unwrap();
    let owners = state.finish(&answer.delivered()).unwrap();
    owners.add(&holders).unwrap().signed()
}

/// Rows of integer cells within `±limit`.
fn cells(rows: usize, columns: usize, limit: i128, rng: &mut StdRng) -> Vec<Vec<i128>> {
    (0..rows).map(|_| vector(columns, limit, rng)).collect()
}

fn vector(length: usize, limit: i128, rng: &mut StdRng) -> Vec<i128> {
    let draw = |_| rng.random_range(-limit..=limit);
    (0..length).map(draw).collect()
}

fn matrix_of(cells: &[Vec<i128>]) -> DenseMatrix {
    let mut matrix = DenseMatrix::new(cells[0].len());
    for row in cells {
        let real = |&cell: &i128| from_fixed(cell, CELL_BITS);
        matrix.push_row(&row.iter().map(real).collect::<Vec<_>>());
    }
    matrix
}

fn times(cells: &[Vec<i128>], weights: &[i128]) -> Vec<i128> {
    let dot = |row: &Vec<i128>| row.iter().zip(weights).map(|(x, w)| x * w).sum();
    cells.iter().map(dot).collect()
}

fn transposed_times(cells: &[Vec<i128>], residuals: &[i128]) -> Vec<i128> {
    let dot = |j: usize| cells.iter().zip(residuals).map(|(row, e)| row[j] * e).sum();
    (0..cells[0].len()).map(dot).collect()
}

/// Six deviations of a result's noise, if `cells_in_sum` cells within `±limit` have multiplied the
/// input's. It follows [`Direction`]'s formulas.
fn noise_limit<D: Direction>(cells_in_sum: usize, limit: i128) -> f64 {
    let uniform_variance = |bits: u32| 4f64.powi(50 - bits as i32) / 12.0;
    let input = (NOISE_VARIANCE + uniform_variance(D::INPUT_BITS)) * (limit * limit) as f64;
    let reply = uniform_variance(D::REPLY_BITS) * DEGREE as f64 * 2.0 / 3.0;
    6.0 * (input * cells_in_sum as f64 + reply).sqrt()
}

fn largest_gap(left: &[i128], right: &[i128]) -> f64 {
    assert_eq!(left.len(), right.len());
    let gaps = left.iter().zip(right).map(|(a, b)| (a - b).abs());
    gaps.max().unwrap() as f64
}

fn mean_square(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64
}

fn shapes() -> impl Strategy<Value = BlockShape> {
    let shape = |width| {
        BlockShape::all()
            .find(|shape| shape.width() == width)
            .unwrap()
    };
    prop_oneof![4 => 1..40usize, 1 => 40..=DEGREE, 1 => Just(DEGREE)].prop_map(shape)
}

proptest! {
    #![proptest_config(cases(40))]

    #[test]
    fn shares_reconstruct_the_logits(
        rows in 1..300usize,
        columns in 1..70usize,
        shape in shapes(),
        seed: u64,
    ) {
        let rng = &mut rng(seed);
        let cells = cells(rows, columns, 1 << 14, rng);
        let weights = vector(columns, 1 << WEIGHT_BITS, rng);
        let shares = parties().multiply::<Forward>(shape, &matrix_of(&cells), &weights, rng);
        let limit = noise_limit::<Forward>(columns * rows.min(shape.height()), 1 << 14);
        prop_assert!(largest_gap(&open(&shares), &times(&cells, &weights)) < limit);
    }

    #[test]
    fn lifted_shares_reconstruct_the_gradient(
        rows in 1..300usize,
        columns in 1..70usize,
        shape in shapes(),
        seed: u64,
    ) {
        let rng = &mut rng(seed);
        let cells = cells(rows, columns, 1 << 14, rng);
        let residuals = vector(rows, 1 << 22, rng);
        let shares = parties().multiply::<Backward>(shape, &matrix_of(&cells), &residuals, rng);
        let limit = noise_limit::<Backward>(rows * columns.min(shape.width()), 1 << 14);
        let expected = transposed_times(&cells, &residuals);
        prop_assert!(largest_gap(&lift(&shares, seed), &expected) < limit);
    }

    #[test]
    fn any_integer_is_reduced_as_division_would(value: i128) {
        let values = [value, value >> 70, i128::MIN, i128::MAX, -1, MODULUS.into()];
        let expected = values.map(|value| value.rem_euclid(MODULUS.into()) as u64);
        let shares = PrimeShares::<GradientSum>::new(values);
        prop_assert_eq!(shares.residues(), expected);
    }

    #[test]
    fn lifting_is_exact_up_to_a_quarter_of_the_modulus(seed: u64) {
        let rng = &mut rng(seed);
        let quarter = i128::from(MODULUS / 4);
        let mut values = vector(60, quarter, rng);
        values.extend([-quarter, quarter, 0, 1, -1].repeat(20));
        prop_assert_eq!(lift(&share(&values, rng), seed), values);
    }
}

#[test]
fn lifting_is_exact_for_shares_at_the_edges_of_their_halves() {
    let q = i128::from(MODULUS);
    for (seed, value) in (0..).zip([-q / 4, 0, q / 4]) {
        let edges = [0, q / 4, q / 2, 3 * q / 4].map(|edge| [edge - 1, edge, edge + 1]);
        let edges = edges.concat();
        let rest = edges.iter().map(|edge| value - edge);
        let mut shares = [PrimeShares::new(edges.clone()), PrimeShares::new(rest)];
        assert_eq!(lift(&shares, seed), [value; 12]);
        shares.reverse();
        assert_eq!(lift(&shares, seed + 3), [value; 12]);
    }
}

#[test]
fn logits_are_right_up_to_the_sigmoids_range_and_for_wild_cells() {
    // The third row keeps only the top 15 bits of its largest cell, which loses nothing here.
    let rows = [[7.0, 1.0], [-7.0, -1.0], [1024.0, -140.0], [0.0, 0.0625]];
    let mut matrix = DenseMatrix::new(2);
    rows.iter().for_each(|row| matrix.push_row(row));
    let weights = [125 << WEIGHT_BITS, 148 << WEIGHT_BITS];
    let shape = BlockShape::cheapest(&[4], 2);
    let [owners, holders] = parties().multiply::<Forward>(shape, &matrix, &weights, &mut rng(1));
    let logits = owners.into_logits().add(&holders.into_logits()).unwrap();
    // The third logit is 107,280, which is 784 modulo the sigmoid's ring.
    for (&logit, expected) in logits.signed().iter().zip([1023.0, -1023.0, 784.0, 9.25]) {
        assert!((from_fixed(logit, 10) - expected).abs() < 0.008, "{logit}");
    }
}

#[test]
fn a_gradient_at_its_bound_is_lifted_whole() {
    let rows = 4096;
    let cells = vec![vec![1 << 14, -1 << 14]; rows];
    let residuals = vec![(1 << (lifting::VALUE_BITS - 14 - 12)) - 64; rows];
    let shape = BlockShape::cheapest(&[rows], 2);
    let shares = parties().multiply::<Backward>(shape, &matrix_of(&cells), &residuals, &mut rng(2));
    let expected = transposed_times(&cells, &residuals);
    assert!(expected[0] > (1 << lifting::VALUE_BITS) / 1000 * 999);
    let limit = noise_limit::<Backward>(2 * rows, 1 << 14);
    assert!(largest_gap(&lift(&shares, 2), &expected) < limit);
}

#[test]
fn parties_on_different_kernels_get_the_same_shares() {
    let cells = cells(40, 20, 1 << 14, &mut rng(3));
    let weights = vector(20, 1 << WEIGHT_BITS, &mut rng(4));
    let shape = BlockShape::cheapest(&[40], 20);
    let shares_on = |kernel| {
        let parties = Parties::on(kernel, Kernel::Portable);
        let shares = parties.multiply::<Forward>(shape, &matrix_of(&cells), &weights, &mut rng(5));
        shares.map(|shares| shares.residues().to_vec())
    };
    for kernel in kernels() {
        assert_eq!(shares_on(kernel), shares_on(Kernel::Portable));
    }
}

/// Without re-randomising, the key holder could test a guess at the matrix: it made the ciphertexts
/// that were multiplied, so it can compute the `a` that its guess would give.
#[test]
fn a_reply_is_far_from_what_the_true_matrix_would_predict() {
    let Parties { owner, holder } = parties();
    let rng = &mut rng(6);
    let product = Product::<Forward>::new(BlockShape::cheapest(&[8], 8));
    let input = product.encrypt(holder, &PrimeShares::zeros(8), rng);
    let weights = product.accept(owner, &input.delivered(), &PrimeShares::zeros(8));
    let matrix = matrix_of(&cells(8, 8, 1 << 12, rng));
    let sums = product.multiply(owner, &matrix, &weights.unwrap()).unwrap();
    let [predicted, _] = parties().halves(sums.0[0].clone());

    let mut reply = || {
        let (_, reply) = product.reply(owner, sums.clone(), 8, rng).unwrap();
        let bits = Forward::REPLY_BITS;
        Rounding { bits }.read(&reply.into_bytes())
    };
    let first = reply();
    for mut difference in [predicted, reply()] {
        difference.sub_assign(&first);
        let as_fraction = |residue| centred(residue) as f64 / MODULUS as f64;
        let spread = mean_square(&difference.residues().map(as_fraction));
        // A uniform fraction within ±½ has a mean square of 1/12.
        assert!((spread * 12.0 - 1.0).abs() < 0.1, "{spread}");
    }
}

/// With no noise in it, `b = m - a·s` would give the key away by one division.
#[test]
fn every_encryption_under_the_secret_key_has_fresh_noise() {
    let Parties { owner, holder } = parties();
    let public_keys_noise = parties().decrypt(parties().halves(owner.peer_key.clone()));
    assert!((mean_square(&public_keys_noise) / NOISE_VARIANCE - 1.0).abs() < 0.1);

    let product = Product::<Backward>::new(BlockShape::cheapest(&[1], 2048));
    let zeros = PrimeShares::zeros(8);
    let input = product.encrypt(holder, &zeros, &mut rng(8)).delivered();
    let ciphertexts = product.accept(owner, &input, &zeros).unwrap().0;
    assert_eq!(ciphertexts.len(), 8);
    assert_ne!(ciphertexts[0].a.residues(), ciphertexts[1].a.residues());
    let decrypt = |ciphertext| parties().decrypt(parties().halves(ciphertext));
    let noise: Vec<Vec<f64>> = ciphertexts.into_iter().map(decrypt).collect();
    // Dropping four bits adds a variance of 21.5, which alone would be two thirds of this.
    assert!((mean_square(&noise.concat()) / (NOISE_VARIANCE + 21.5) - 1.0).abs() < 0.05);
    let products = noise[0].iter().zip(&noise[1]).map(|(a, b)| a * b);
    assert!((products.sum::<f64>() / DEGREE as f64).abs() < 3.0);
}

/// Two ciphertexts with the same `a` would show the difference of what they hold.
#[test]
fn no_two_messages_or_keys_have_the_same_seed() {
    let rng = &mut rng(11);
    let product = Product::<Forward>::new(BlockShape::cheapest(&[8], 8));
    let mut seeds = HashSet::new();
    for _ in 0..3 {
        let input = product.encrypt(&parties().holder, &PrimeShares::zeros(8), rng);
        let (_, key) = LatticeSecret::generate(rng);
        seeds.extend([input, key].map(|message| message.into_bytes()[..32].to_vec()));
    }
    assert_eq!(seeds.len(), 6);
}

#[test]
fn finer_replies_have_less_noise() {
    let Parties { owner, holder } = parties();
    let rng = &mut rng(12);
    let product = Product::<Backward>::new(BlockShape::cheapest(&[1], DEGREE));
    let [coarse, fine] = [0, 5].map(|bits| {
        let product = product.with_finer_replies(bits);
        let zeros = LatticeCiphertexts(vec![Ciphertext::zero()]);
        let (owners, reply) = product.reply(owner, zeros, DEGREE, rng).unwrap();
        let holders = product.finish(holder, &reply.delivered(), DEGREE).unwrap();
        let noise = open(&[owners, holders])
            .into_iter()
            .map(|noise| noise as f64);
        mean_square(&noise.collect::<Vec<_>>()).sqrt()
    });
    assert!((coarse.log2() - 19.4).abs() < 0.1);
    assert!((coarse / fine / 32.0 - 1.0).abs() < 0.1);
}

/// With no noise on `a`, the key holder could divide by its public key to find `u`, and so test a
/// guess at the matrix after all.
#[test]
fn an_encryption_of_zero_has_noise_from_both_of_its_sources() {
    let rng = &mut rng(9);
    let decrypt = |_| parties().decrypt(parties().owner.rerandomise(Ciphertext::zero(), rng));
    let noise: Vec<f64> = (0..8).flat_map(decrypt).collect();
    // The public key's noise times `u` is one half of this, and `a`'s noise times the key the
    // other.
    let expected = 2.0 * NOISE_VARIANCE * DEGREE as f64 * 2.0 / 3.0;
    assert!((mean_square(&noise) / expected - 1.0).abs() < 0.1);
}

#[test]
fn a_secret_takes_its_three_values_equally_often() {
    let rng = &mut rng(10);
    let coefficients: Vec<i32> = (0..16).flat_map(|_| *sample::ternary(rng)).collect();
    for value in [-1, 0, 1] {
        let count = coefficients.iter().filter(|&&c| c == value).count();
        assert!((3.0 * count as f64 / coefficients.len() as f64 - 1.0).abs() < 0.03);
    }
}

#[test]
fn a_message_of_the_wrong_length_is_refused() {
    let keys = &parties().owner;
    let product = Product::<Forward>::new(BlockShape::cheapest(&[8], 8));
    let short = Incoming::from_bytes(vec![0; 100]);
    let refusals = [
        LatticeKeys::new(&keys.secret, &short, Kernel::Portable).err(),
        product.accept(keys, &short, &PrimeShares::zeros(8)).err(),
        product.finish(keys, &short, 8).err(),
    ];
    use MessageKind::{LatticeInput, LatticeKey, LatticeReply};
    let kinds = [LatticeKey, LatticeInput, LatticeReply];
    assert_eq!(refusals, kinds.map(|kind| Some(Invalid::Length(kind))));
}

#[test]
fn any_bytes_are_read_as_residues() {
    for bits in [26, 41, 50] {
        let rounding = Rounding { bits };
        let polynomial = rounding.read(&vec![0xff; rounding.size()]);
        assert!(polynomial.residues().iter().all(|&value| value < MODULUS));
    }
}

/// Each shape fills its polynomials differently: exactly, with room left over, and with blocks of one
/// cell. The matrix ends inside a block both ways.
#[test]
fn shares_reconstruct_the_product_of_two_matrices() {
    let rng = &mut rng(11);
    for (rows, columns, vectors) in [(37, 21, 16), (50, 9, 100), (3, 2, 2048), (130, 70, 1)] {
        let cell = |_| rng.random_range(-16_000..16_000);
        let cells: Vec<i32> = (0..rows * columns).map(cell).collect();
        let mut matrix = DenseMatrix::new(columns);
        for row in cells.chunks(columns) {
            let real = |&cell: &i32| f64::from(cell) / f64::from(1 << CELL_BITS);
            matrix.push_row(&Vec::from_iter(row.iter().map(real)));
        }
        let entry = |_| rng.random_range(-1 << 26..1 << 26);
        let entries: Vec<i128> = (0..rows * vectors).map(entry).collect();

        let shape = BlockShape::cheapest_for_vectors(rows, columns, vectors);
        let [owners, holders] = parties().multiply::<Unrounded>(shape, &matrix, &entries, rng);
        let found = owners.add(&holders).unwrap();
        assert_eq!(found.len(), columns * vectors);
        let deviation = 3.24 * 9238.0 * ((rows * shape.width()) as f64).sqrt();
        for (at, &found) in found.residues().iter().enumerate() {
            let term = |row: usize| {
                let cell = i128::from(cells[row * columns + at / vectors]);
                cell * entries[row * vectors + at % vectors]
            };
            let error = centred(found) - (0..rows).map(term).sum::<i128>();
            assert!(
                (error as f64).abs() < 8.0 * deviation,
                "{error} in {shape:?}"
            );
        }
    }
}
