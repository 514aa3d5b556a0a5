//! What passes between levels of refinement.

pub(crate) mod estimator;
pub(crate) mod prolong;
pub(crate) mod reflux;
pub(crate) mod restrict;
