//! The result of a solve on one leaf.

/// The potential and the acceleration at the cell centres of a leaf with n cells a side.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Field {
    /// (n + 2)³ values, x fastest: the cells and a layer of guard cells on each face. Edges and
    /// corners are unused.
    ///
    /// The potential on a face is the mean of the cell and its guard. Leaves of one level agree on
    /// it exactly. At a level jump, the coarse face has the mean of the four fine faces' values.
    pub potential: Vec<f64>,
    /// n³ values per component, x fastest.
    pub acceleration: [Vec<f64>; 3],
    /// The density that does not gravitate: the mean in a periodic domain, or else zero. The
    /// potential energy per volume is half the potential times the density in excess of this.
    pub neutral_density: f64,
}

impl Field {
    /// A field of zeros on a leaf with `side` cells a side.
    pub fn new(side: usize) -> Self {
        Self {
            potential: vec![0.0; (side + 2).pow(3)],
            acceleration: [(); 3].map(|()| vec![0.0; side.pow(3)]),
            neutral_density: 0.0,
        }
    }

    /// Where [`Self::potential`] holds a cell of the leaf. Its neighbours along x, y and z are 1,
    /// `side + 2` and `(side + 2)²` places away.
    #[inline]
    pub fn padded_index(side: usize, [x, y, z]: [usize; 3]) -> usize {
        x + 1 + (side + 2) * (y + 1 + (side + 2) * (z + 1))
    }
}
