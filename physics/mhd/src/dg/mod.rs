//! The discontinuous Galerkin spectral element method on Gauss nodes, and its smoothness test.

pub(crate) mod basis;
pub(crate) mod indicator;
pub(crate) mod surface;
pub(crate) mod traces;
pub(crate) mod volume;
