//! The block tree: neighbours, regridding and partition.
