//! The polynomials that a user can choose in place of the sigmoid.

use caesar_io::diagnostic::Parameter;
use serde::{Deserialize, Serialize};

use crate::diagnostics::{Cause, Error, ensure};

/// The polynomial `q0 + q1·z + q2·z³` that stands in for the sigmoid in
/// [`Protocol::Paper`](crate::Protocol::Paper).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Polynomial(pub [f64; 3]);

impl Polynomial {
    /// The cubic with the least largest error on `[-10, 10]`.
    pub const MINIMAX: Self = Self([0.5, 0.136_202_09, -0.000_980_93]);
    /// The sigmoid's series at 0.
    pub const TAYLOR: Self = Self([0.5, 0.25, -1.0 / 48.0]);
    /// Its tangent at 0.
    pub const LINEAR: Self = Self([0.5, 0.25, 0.0]);

    /// Refuses one that is nothing like the sigmoid.
    pub(crate) fn validate(self) -> Result<(), Error> {
        let [q0, q1, q2] = self.0;
        let is_usable = (0.0..=1.0).contains(&q0) && (0.001..=1.0).contains(&q1) && q2.abs() <= 1.0;
        let allowed = "q0,q1,q2 with q0 from 0 to 1, q1 from 0.001 to 1, q2 from -1 to 1";
        ensure(is_usable, Cause::out_of_range(Parameter::Sigmoid, allowed))
    }

    pub(crate) fn name(self) -> String {
        match self {
            Self::MINIMAX => "minimax".to_owned(),
            Self::TAYLOR => "taylor".to_owned(),
            Self::LINEAR => "linear".to_owned(),
            Self([q0, q1, q2]) => format!("{q0},{q1},{q2}"),
        }
    }
}
