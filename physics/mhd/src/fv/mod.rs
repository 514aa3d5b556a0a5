//! Second-order finite volumes on the cells of a tile.

pub(crate) mod fluid;
pub(crate) mod row;
pub(crate) mod scalars;
