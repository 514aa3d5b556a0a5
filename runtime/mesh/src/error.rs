use crate::BlockId;

/// Why a domain or a list of leaves does not describe a mesh.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum MeshError {
    #[error("a domain has 1, 2 or 3 axes, each with bounds, a block count and a periodic flag")]
    Axes,
    #[error("axis {axis} runs from {lower} to {upper}, which is not a finite, positive length")]
    Extent { axis: usize, lower: f64, upper: f64 },
    #[error("axis {axis} has no blocks")]
    NoBlocks { axis: usize },
    #[error("a block has 8, 16 or 32 cells a side, not {0}")]
    BlockSide(usize),
    #[error("the mesh has too many blocks to number")]
    TooManyBlocks,
    #[error("{0} is outside the domain or deeper than its deepest level")]
    Outside(BlockId),
    #[error("the leaves do not cover the domain once in Morton order, from leaf {leaf} on")]
    NotATiling { leaf: usize },
    #[error("the children of {0} touch a leaf more than one level coarser")]
    Unbalanced(BlockId),
}
