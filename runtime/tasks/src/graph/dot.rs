//! Drawings of a graph in Graphviz's DOT language.

use std::collections::BTreeMap;

use super::{Graph, Shape, Unit};

const HEADER: &str = "digraph tasks {\n  node [shape=box, style=rounded, fontname=Helvetica];\n  \
                      edge [fontname=Helvetica, fontsize=10];\n  graph [fontname=Helvetica];\n";

impl Graph {
    /// One node per task name and stage, labelled with the number of tasks and edges it stands for.
    pub fn kinds_dot(&self) -> String {
        let shape = &*self.shape;
        let group = |unit: u32, member: usize| {
            let unit = &shape.units[unit as usize];
            (unit.stage, shape.names[unit.kind()][member])
        };
        let (mut nodes, mut edges) = (BTreeMap::new(), BTreeMap::new());
        for (unit, member) in members(shape) {
            *nodes.entry(group(unit, member)).or_insert(0) += 1;
            for (earlier, its_member) in inputs(shape, unit, member) {
                *edges
                    .entry((group(earlier, its_member), group(unit, member)))
                    .or_insert(0) += 1;
            }
        }
        let id = |(stage, name): (u16, &str)| format!("\"{}_{stage}\"", name.escape_debug());
        let nodes = nodes.into_iter().map(|((stage, name), count)| {
            let label = format!("{}\\n{count} ×", name.escape_debug());
            (stage, format!("{} [label=\"{label}\"]", id((stage, name))))
        });
        let edges = edges.into_iter();
        render(
            nodes,
            edges.map(|((from, to), count)| format!("{} -> {} [label={count}]", id(from), id(to))),
        )
    }

    /// One node per task. Graphviz can lay out a few hundred; see [`task_count`](Self::task_count).
    pub fn tasks_dot(&self) -> String {
        let shape = &*self.shape;
        let nodes = members(shape).map(|(index, member)| {
            let unit = &shape.units[index as usize];
            let name = shape.names[unit.kind()][member].escape_debug();
            let label = format!("{name}\\n{}", subject(shape, unit));
            (unit.stage, format!("t{index}_{member} [label=\"{label}\"]"))
        });
        let edges = members(shape).flat_map(|(unit, member)| {
            let edge =
                move |(earlier, its_member)| format!("t{earlier}_{its_member} -> t{unit}_{member}");
            inputs(shape, unit, member).map(edge)
        });
        render(nodes, edges)
    }
}

fn subject(shape: &Shape, unit: &Unit) -> String {
    if unit.is_message() {
        format!("rank {}", shape.routes[unit.arg].peer)
    } else {
        format!("block {}", unit.block)
    }
}

fn member_count(shape: &Shape, unit: u32) -> usize {
    shape.names[shape.units[unit as usize].kind()].len()
}

/// Every task, as its unit and its place in that unit's chain.
fn members(shape: &Shape) -> impl Iterator<Item = (u32, usize)> {
    let of_unit = |unit| (0..member_count(shape, unit)).map(move |member| (unit, member));
    (0..shape.units.len() as u32).flat_map(of_unit)
}

/// The tasks that one task directly waits for.
fn inputs(shape: &Shape, unit: u32, member: usize) -> impl Iterator<Item = (u32, usize)> {
    let within = member.checked_sub(1).map(|previous| (unit, previous));
    let outside = if member == 0 {
        shape.predecessors.get(unit)
    } else {
        &[]
    };
    let last_member = |&earlier: &u32| (earlier, member_count(shape, earlier) - 1);
    outside.iter().map(last_member).chain(within)
}

fn render(
    nodes: impl Iterator<Item = (u16, String)>,
    edges: impl Iterator<Item = String>,
) -> String {
    let mut stages: BTreeMap<u16, String> = BTreeMap::new();
    for (stage, node) in nodes {
        *stages.entry(stage).or_default() += &format!("    {node};\n");
    }
    let mut text = String::from(HEADER);
    for (stage, nodes) in stages {
        text +=
            &format!("  subgraph cluster_{stage} {{\n    label=\"stage {stage}\";\n{nodes}  }}\n");
    }
    text.extend(edges.map(|edge| format!("  {edge};\n")));
    text + "}\n"
}
