//! Moving the state from one mesh to the next, between ranks where need be.

use std::collections::BTreeMap;
use std::ops::Range;

use fluxweave_mesh::Origin;
use fluxweave_mhd::Block;
use fluxweave_tasks::Executor;

use crate::error::Error;
use crate::mesh::{Mesh, position_in_parent};
use crate::output::export_conserved;

/// The old leaves that a new one is made from.
fn sources(origin: Origin, dimension: usize) -> Range<usize> {
    match origin {
        Origin::Same(leaf) | Origin::Child { parent: leaf, .. } => leaf..leaf + 1,
        Origin::Merged { first } => first..first + (1 << dimension),
    }
}

/// The old leaves that a rank needs for its new ones. Both are in Morton order, so it is a range.
fn needed_by(rank: usize, new: &Mesh, origins: &[Origin]) -> Range<usize> {
    let (own, dimension) = (
        &origins[new.partition.range(rank)],
        new.model.domain.dimension(),
    );
    own.first().zip(own.last()).map_or(0..0, |(&first, &last)| {
        sources(first, dimension).start..sources(last, dimension).end
    })
}

fn overlap(a: &Range<usize>, b: &Range<usize>) -> Range<usize> {
    a.start.max(b.start)..a.end.min(b.end)
}

/// This rank's blocks on the new mesh, from its blocks on the old one.
pub(super) fn carry_over(
    old: &Mesh,
    mut blocks: Vec<Block>,
    new: &Mesh,
    origins: &[Origin],
    executor: &mut Executor,
) -> Result<Vec<Block>, Error> {
    let (model, communicator) = (&new.model, executor.communicator().clone());
    let block_len = model.operator.gas().conserved() * model.layout().cell_count();
    let mut outgoing = Vec::new();
    for rank in (0..communicator.size()).filter(|&rank| rank != communicator.rank()) {
        let leaves = overlap(&needed_by(rank, new, origins), &old.local);
        if !leaves.is_empty() {
            let messages = executor.map("migrate", leaves.len(), |index| {
                let mut values = vec![0.0; block_len];
                export_conserved(
                    model,
                    &blocks[leaves.start + index - old.local.start],
                    &mut values,
                );
                values
            });
            outgoing.push((rank, messages.concat()));
        }
    }
    let needed = needed_by(communicator.rank(), new, origins);
    let mut arrived = BTreeMap::new();
    for (sender, values) in communicator.exchange(outgoing)? {
        let leaves = overlap(&needed, &old.partition.range(sender));
        let imported = executor.map("migrate", leaves.len(), |index| {
            let mut block = model.operator.block();
            model
                .operator
                .import(&values[index * block_len..][..block_len], &mut block);
            block
        });
        arrived.extend(leaves.zip(imported));
    }
    let mut take = |leaf: usize| {
        old.slot(leaf).map_or_else(
            || arrived.remove(&leaf).unwrap_or_default(),
            |slot| std::mem::take(&mut blocks[slot]),
        )
    };
    let mut old_blocks: Vec<Block> = needed.clone().map(&mut take).collect();

    let origins = &origins[new.local.clone()];
    let mut state = executor.map("prolong and restrict", origins.len(), |slot| {
        let mut from = sources(origins[slot], model.domain.dimension())
            .map(|leaf| &old_blocks[leaf - needed.start]);
        match origins[slot] {
            Origin::Same(_) => Block::default(),
            Origin::Child { .. } => from.next().map_or_else(Block::default, |parent| {
                model
                    .operator
                    .refine(parent, position_in_parent(new.id(slot)))
            }),
            Origin::Merged { .. } => model.operator.coarsen(from),
        }
    });
    for (block, origin) in state.iter_mut().zip(origins) {
        if let Origin::Same(leaf) = origin {
            *block = std::mem::take(&mut old_blocks[leaf - needed.start]);
        }
    }
    Ok(state)
}
