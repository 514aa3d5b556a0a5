//! Which rank owns which leaves.

use std::ops::Range;

/// One contiguous, possibly empty, range of leaves per rank.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Partition {
    /// Each rank's first leaf, then the number of leaves.
    starts: Vec<usize>,
}

impl Partition {
    /// Shares out leaves of equal cost.
    ///
    /// # Panics
    /// If `ranks` is zero.
    pub fn even(leaves: usize, ranks: usize) -> Self {
        assert!(ranks > 0, "a partition needs a rank");
        let starts = (0..=ranks).map(|rank| rank * leaves / ranks).collect();
        Self { starts }
    }

    /// Cuts the leaves where the running cost comes nearest to each rank's share, so that no rank
    /// is further from the mean than the cost of the dearest leaf.
    ///
    /// # Panics
    /// If `ranks` is zero.
    pub fn by_cost(costs: &[u64], ranks: usize) -> Self {
        assert!(ranks > 0, "a partition needs a rank");
        let total: u128 = costs.iter().map(|&cost| u128::from(cost)).sum();
        if total == 0 {
            return Self::even(costs.len(), ranks);
        }
        let mut starts = vec![0];
        let mut before = 0;
        for (leaf, &cost) in costs.iter().enumerate() {
            let twice_middle = 2 * before + u128::from(cost);
            while starts.len() < ranks
                && twice_middle * ranks as u128 >= 2 * total * starts.len() as u128
            {
                starts.push(leaf);
            }
            before += u128::from(cost);
        }
        starts.resize(ranks + 1, costs.len());
        Self { starts }
    }

    pub fn ranks(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn leaf_count(&self) -> usize {
        self.starts[self.ranks()]
    }

    /// The leaves that `rank` owns.
    pub fn range(&self, rank: usize) -> Range<usize> {
        self.starts[rank]..self.starts[rank + 1]
    }

    /// The rank that owns `leaf`.
    pub fn owner(&self, leaf: usize) -> usize {
        self.starts.partition_point(|&start| start <= leaf) - 1
    }
}
