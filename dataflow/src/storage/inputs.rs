//! The options that are one party's own, and that must not change while its run is unfinished.
//!
//! The peer's fingerprint is not one of them, so that its key can rotate during a run. Having a
//! pinned key does not let anyone take the run up: the peer must also know the run's name, and show
//! the encryption key that the checkpoint has. This side never sends that key, so it can only come
//! from what the two parties have stored. Earlier releases did store the fingerprint.

use caesar_io::data::EncodeOptions;
use caesar_io::diagnostic::{Parameter, Phrase};
use caesar_io::net::Fingerprint;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::settings::stored_name;

/// The key of the table itself, which messages use too.
const DATA_KEY: &str = "the data";

/// Every other key is this and the option's name. That is the stored format, and no user sees it.
const KEY_PREFIX: &str = "--";

/// Options with their values as text, as a checkpoint stores them.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct RunInputs(Vec<(String, String)>);

impl RunInputs {
    #[must_use]
    pub(crate) fn with(mut self, parameter: Parameter, value: impl ToString) -> Self {
        self.0.push((stored_key(parameter), value.to_string()));
        self
    }

    /// Adds the options that say how columns become features.
    #[must_use]
    pub(crate) fn with_columns(self, columns: &EncodeOptions) -> Self {
        self.with(Parameter::Binning, json!(columns.binning))
            .with(Parameter::Bins, json!(columns.bins))
            .with(Parameter::BinsFile, json!(columns.bins_file))
            .with(Parameter::Categorical, json!(columns.categorical))
            .with(Parameter::Clip, json!(columns.clip))
            .with(Parameter::Hashed, json!(columns.hashed))
            .with(Parameter::Hashing, json!(columns.hashing))
            .with(Parameter::Ignore, json!(columns.ignore))
            .with(Parameter::MinBinPercent, json!(columns.min_bin_percent))
            .with(Parameter::MinCount, json!(columns.min_count))
            .with(Parameter::Numeric, json!(columns.numeric))
            .with(Parameter::Special, json!(columns.special))
    }

    /// The first of these stored inputs that is not what it is `now`. An option that a later
    /// release has added is not among them, and so does not count as a change.
    pub(crate) fn first_change(&self, now: &Self) -> Option<Phrase> {
        let of_peer = stored_key(Parameter::Peer);
        let mut binding = self.0.iter().filter(|(key, _)| *key != of_peer);
        let (key, _) = binding.find(|input| !now.0.contains(input))?;
        let parameter = Parameter::ALL
            .iter()
            .find(|&&parameter| stored_key(parameter) == *key);
        Some(match parameter {
            Some(Parameter::Data) | None => key.into(),
            Some(parameter) => parameter.into(),
        })
    }

    pub(crate) fn get(&self, parameter: Parameter) -> Option<&str> {
        let wanted = stored_key(parameter);
        let (_, value) = self.0.iter().find(|(key, _)| *key == wanted)?;
        Some(value)
    }

    pub(crate) fn has(&self, parameter: Parameter, value: impl ToString) -> bool {
        self.get(parameter) == Some(&value.to_string())
    }

    /// Whether an earlier release stored one of these as the peer's fingerprint.
    pub(crate) fn names_peer_among(&self, fingerprints: &[Fingerprint]) -> bool {
        fingerprints
            .iter()
            .any(|peer| self.has(Parameter::Peer, peer))
    }
}

fn stored_key(parameter: Parameter) -> String {
    match parameter {
        Parameter::Data => DATA_KEY.to_owned(),
        _ => KEY_PREFIX.to_owned() + &stored_name(parameter),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_option_for_columns_is_stored_under_its_own_name() {
        let mut columns = EncodeOptions::default();
        columns.ignore = vec!["a,\"b".into()];
        columns.hashing = Some(64);
        let fields = json!(columns);
        let mut expected = Vec::new();
        for (field, value) in fields.as_object().unwrap() {
            expected.push((format!("--{}", field.replace('_', "-")), value.to_string()));
        }
        expected.sort();
        assert_eq!(RunInputs::default().with_columns(&columns).0, expected);
    }

    #[test]
    fn a_change_is_named_by_its_parameter() {
        let inputs = |digest, id| {
            RunInputs::default()
                .with(Parameter::Data, digest)
                .with(Parameter::Id, id)
        };
        let change = |now| inputs(1, 1).first_change(&now).map(|what| what.to_string());
        assert_eq!(change(inputs(1, 1).with(Parameter::Seed, 5)), None);
        assert_eq!(change(inputs(2, 1)).unwrap(), "the data");
        assert_eq!(change(inputs(1, 2)).unwrap(), "`id`");
    }

    #[test]
    fn a_stored_fingerprint_is_no_change_but_can_be_asked_for() {
        let [old, new] = ["a", "b"].map(|digit| digit.repeat(64).parse::<Fingerprint>().unwrap());
        let stored = RunInputs::default().with(Parameter::Peer, old);
        assert_eq!(stored.first_change(&RunInputs::default()), None);
        assert!(stored.names_peer_among(&[new, old]));
        assert!(!stored.names_peer_among(&[new]));
    }
}
