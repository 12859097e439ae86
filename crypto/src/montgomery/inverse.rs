//! Many inverses for the price of one, and three multiplications each.

use crypto_bigint::BoxedUint;

use super::limbs;
use super::residues::Residues;
use super::ring::Ring;

impl Ring {
    /// The inverse of every value, or `None` if one has none. The modulus must be public.
    pub(crate) fn invert_vartime(&self, values: &Residues) -> Option<Residues> {
        match values.len() {
            0 => Some(values.clone()),
            1 => self.invert_one_vartime(values),
            count => {
                // Since 1/a is b/(ab), it is enough to invert the products of neighbours, which are
                // half as many.
                let neighbour = |at: usize| {
                    if at ^ 1 < count {
                        &values[at ^ 1]
                    } else {
                        self.one()
                    }
                };
                let pairs =
                    self.products((0..count).step_by(2).map(|at| (&values[at], neighbour(at))));
                let inverses = self.invert_vartime(&pairs)?;
                Some(self.products((0..count).map(|at| (&inverses[at / 2], neighbour(at)))))
            }
        }
    }

    fn invert_one_vartime(&self, value: &Residues) -> Option<Residues> {
        let mut modulus = Vec::new();
        limbs::write_canonical(
            &self.modulus.limbs,
            &self.modulus.limbs,
            self.size(),
            &mut modulus,
        );
        let parse = |bytes: &[u8]| BoxedUint::from_le_slice(bytes, 8 * self.size() as u32).ok();
        let modulus = parse(&modulus)?.into_odd().into_option()?;
        let inverse = parse(&self.export(value))?
            .invert_odd_mod_vartime(&modulus)
            .into_option()?;
        Some(self.import(&inverse.to_le_bytes()[..self.size()], self.size()))
    }
}
