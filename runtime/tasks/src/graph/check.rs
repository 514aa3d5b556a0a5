//! Checks the flat arrays with petgraph, without copying them into one of its containers.

use std::iter::Copied;
use std::slice;

use petgraph::visit::{DfsPostOrder, GraphBase, IntoNeighbors, VisitMap};

use super::Lists;

impl GraphBase for Lists<u32> {
    type NodeId = u32;
    type EdgeId = (u32, u32);
}

impl<'a> IntoNeighbors for &'a Lists<u32> {
    type Neighbors = Copied<slice::Iter<'a, u32>>;

    fn neighbors(self, unit: u32) -> Self::Neighbors {
        self.get(unit).iter().copied()
    }
}

struct Marks(Vec<bool>);

impl VisitMap<u32> for Marks {
    fn visit(&mut self, unit: u32) -> bool {
        !std::mem::replace(&mut self.0[unit as usize], true)
    }

    fn is_visited(&self, unit: &u32) -> bool {
        self.0[*unit as usize]
    }

    fn unvisit(&mut self, unit: u32) -> bool {
        std::mem::take(&mut self.0[unit as usize])
    }
}

/// The first unit that depends on a later one. If there is none, program order is a topological
/// order: the graph has no cycle, and passes over it may go by index.
pub(super) fn first_out_of_order(predecessors: &Lists<u32>) -> Option<u32> {
    let marks = || Marks(vec![false; predecessors.len() as usize]);
    let mut search = DfsPostOrder {
        stack: Vec::new(),
        discovered: marks(),
        finished: marks(),
    };
    (0..predecessors.len()).find(|&unit| {
        search.move_to(unit);
        search.next(predecessors) != Some(unit)
    })
}

#[test]
fn a_cycle_is_found() {
    let lists = |predecessors: [&[u32]; 3]| {
        let mut lists = Lists::default();
        for list in predecessors {
            lists.cut();
            list.iter().for_each(|&unit| lists.push(unit));
        }
        lists.cut();
        lists
    };
    assert_eq!(first_out_of_order(&lists([&[], &[0], &[0, 1]])), None);
    assert_eq!(first_out_of_order(&lists([&[], &[0, 2], &[1]])), Some(1));
}
