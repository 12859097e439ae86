//! The standard errors of a party's weights, in the user's units.

/// Each is `None` where the rows do not determine the weight.
pub(super) struct StandardErrors {
    pub(super) intercept: Option<f64>,
    /// For each feature.
    pub(super) weights: Vec<Option<f64>>,
    /// For each feature that is a level of a column, and not the reference level, that of its weight
    /// less the reference level's.
    pub(super) contrasts: Vec<Option<f64>>,
}
