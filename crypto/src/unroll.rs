//! Unrolling a loop by hand, for the vector kernels.

/// Expands `body` once for each of the listed indices, in order, and gives the array of its values.
///
/// The compiler keeps an array in registers only if every index into it is a constant, and it does
/// not always unroll a loop that far. The index passes through `identity` so that lints do not
/// object to an impossible index in a branch that is never taken.
macro_rules! unroll {
    ($index:ident in [$($value:literal),*] => $body:expr) => {
        [$({
            let $index: usize = std::convert::identity($value);
            $body
        }),*]
    };
    ($index:ident in 0..5 => $body:expr) => { unroll!($index in [0, 1, 2, 3, 4] => $body) };
    ($index:ident in 0..7 => $body:expr) => { unroll!($index in [0, 1, 2, 3, 4, 5, 6] => $body) };
}
pub(crate) use unroll;
