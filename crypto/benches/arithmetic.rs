//! The cost of each homomorphic operation at 2,048 bits on one thread, as one line of JSON.
//!
//! Each figure is microseconds of processor time an element, the median of several passes over a
//! list. `encrypt` uses the public key, as other libraries' benchmarks do; the protocols use
//! `encrypt_own_key`. Okamoto-Uchiyama is also measured on every other kernel that the processor
//! runs.

use std::hint::black_box;

use caesar_crypto::scale::Weight;
use caesar_crypto::{
    Incoming, Kernel, KeyKind, Packing, PublicKey, Scheme, SecretKey, SecretParts, sparse,
};
use rand::RngExt;
use rustix::time::{ClockId, clock_gettime};

const COUNT: usize = 400;

fn processor_time() -> f64 {
    let time = clock_gettime(ClockId::ThreadCPUTime);
    time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9
}

fn microseconds<T>(passes: usize, mut operation: impl FnMut() -> T) -> f64 {
    let time = |_| {
        let start = processor_time();
        black_box(operation());
        (processor_time() - start) * 1e6 / COUNT as f64
    };
    let mut times: Vec<f64> = (0..passes).map(time).collect();
    times.sort_by(f64::total_cmp);
    times[passes / 2]
}

/// The figures as a JSON object.
fn measure(scheme: Scheme, kernel: Kernel) -> String {
    let kind = KeyKind {
        scheme,
        ..KeyKind::default()
    };
    let mut rng = rand::rng();
    let parts = SecretParts::generate(kind, &mut rng);
    let secret = SecretKey::new(&parts, kernel).unwrap();
    let public = PublicKey::new(parts.public(), kernel).unwrap();
    let values: Vec<u128> = (0..COUNT)
        .map(|_| u128::from(rng.random::<u64>() | 1 << 63))
        .collect();
    let signed: Vec<i128> = values.iter().map(|&value| value as i128).collect();
    let factors: Vec<u32> = (0..COUNT)
        .map(|_| rng.random_range(1 << 15..1 << 16))
        .collect();

    let mut ciphertexts = || {
        let message = secret.encrypt(&signed, &mut rng);
        public.accept(&message.delivered(), COUNT).unwrap()
    };
    let left = ciphertexts();
    let right = ciphertexts();
    let encrypted = Incoming::from_bytes(public.encrypt(&values, &mut rng).into_bytes());
    let one_slot = Packing::<Weight>::exact(kind, kind.capacity() - 50).unwrap();
    assert_eq!(
        one_slot.open(&secret, &encrypted, COUNT).unwrap().values(),
        values
    );

    let add = microseconds(101, || public.add(&left, &right));
    let square = microseconds(101, || public.add(&left, &left));
    let figures = [
        (
            "encrypt",
            microseconds(9, || public.encrypt(&values, &mut rng)),
        ),
        (
            "encrypt_own_key",
            microseconds(9, || secret.encrypt(&signed, &mut rng)),
        ),
        (
            "decrypt",
            microseconds(5, || one_slot.open(&secret, &encrypted, COUNT)),
        ),
        ("add", add),
        (
            "multiply",
            microseconds(15, || sparse::scale(&public, &left, &factors)),
        ),
    ];
    let mut fields = figures
        .map(|(name, time)| format!("\"{name}\": {time:.2}"))
        .to_vec();
    fields.push(format!("\"multiplication_ns\": {:.0}", add * 1e3));
    fields.push(format!("\"squaring_ns\": {:.0}", square * 1e3));
    format!("{{{}}}", fields.join(", "))
}

fn main() {
    let name = |kernel: Kernel| format!("\"{kernel:?}\"").to_lowercase();
    let mut by_kernel = Vec::new();
    for kernel in Kernel::available() {
        let figures = measure(Scheme::OkamotoUchiyama, kernel);
        by_kernel.push(format!("{}: {figures}", name(kernel)));
    }
    let ou = by_kernel.join(", ");
    let best = name(Kernel::detect());
    let paillier = measure(Scheme::Paillier, Kernel::detect());
    println!("{{\"kernel\": {best}, \"ou\": {{{ou}}}, \"paillier\": {paillier}}}");
}
