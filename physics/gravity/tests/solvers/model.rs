//! A density on a mesh, and ways to solve for its field.

use fearless_simd::Level;
use fluxweave_gravity::{Field, Method, SelfGravity};
use fluxweave_mesh::{BlockId, Domain, Face, Partition, Tree, Wish};
use fluxweave_tasks::{Communicator, Executor, GraphBuilder, Options, Store};

pub fn domain(extent: [f64; 3], roots: [u32; 3], side: usize, periodic: bool) -> Domain {
    Domain::new(&[0.0; 3], &extent, &roots, side, &[periodic; 3]).unwrap()
}

pub fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    (0..3)
        .map(|axis| (a[axis] - b[axis]).powi(2))
        .sum::<f64>()
        .sqrt()
}

/// Refines the leaf that holds `point`, `levels` times over.
pub fn refined_around(domain: Domain, point: [f64; 3], levels: u8) -> Tree {
    (0..levels).fold(Tree::uniform(domain, 0).unwrap(), |tree, _| {
        let mut wishes = vec![Wish::Keep; tree.leaf_count()];
        wishes[tree.leaf_at(point).unwrap()] = Wish::Refine;
        tree.adapt(&wishes).unwrap().tree
    })
}

pub struct Model {
    pub mesh: Tree,
    pub density: Vec<Vec<f64>>,
    pub constant: f64,
    pub simd: Level,
}

#[derive(Clone, Copy)]
pub struct Cell {
    leaf: usize,
    index: usize,
    padded_index: usize,
    pub centre: [f64; 3],
    pub width: [f64; 3],
    pub density: f64,
}

impl Cell {
    pub fn potential(&self, fields: &[Field]) -> f64 {
        fields[self.leaf].potential[self.padded_index]
    }

    pub fn acceleration(&self, fields: &[Field]) -> [f64; 3] {
        [0, 1, 2].map(|axis| fields[self.leaf].acceleration[axis][self.index])
    }
}

fn cells_of(domain: &Domain) -> impl Iterator<Item = [usize; 3]> {
    let side = domain.block_side();
    (0..side.pow(3)).map(move |index| [index % side, index / side % side, index / side / side])
}

impl Model {
    pub fn new(mesh: Tree, density: impl Fn([f64; 3]) -> f64) -> Self {
        let domain = mesh.domain();
        let sample = |&id: &BlockId| {
            cells_of(domain)
                .map(|cell| density(domain.cell_centre(id, cell)))
                .collect()
        };
        Self {
            density: mesh.leaves().iter().map(sample).collect(),
            mesh,
            constant: 1.0,
            simd: Level::new(),
        }
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell> {
        let domain = self.mesh.domain();
        self.mesh
            .leaves()
            .iter()
            .enumerate()
            .flat_map(move |(leaf, &id)| {
                cells_of(domain).enumerate().map(move |(index, cell)| Cell {
                    leaf,
                    index,
                    padded_index: Field::padded_index(domain.block_side(), cell),
                    centre: domain.cell_centre(id, cell),
                    width: domain.cell_width(id.level),
                    density: self.density[leaf][index],
                })
            })
    }

    /// Every cell of every face of every leaf.
    pub fn face_cells(&self) -> impl Iterator<Item = (usize, Face, [usize; 2])> {
        let side = self.mesh.domain().block_side();
        let faces =
            (0..self.mesh.leaf_count()).flat_map(|leaf| Face::all(3).map(move |face| (leaf, face)));
        faces.flat_map(move |(leaf, face)| {
            (0..side * side).map(move |cell| (leaf, face, [cell % side, cell / side]))
        })
    }

    pub fn solve(&self, method: Method) -> Vec<Field> {
        let mut executor = Executor::new(&Communicator::single(), Options::new(1)).unwrap();
        let mut gravity =
            SelfGravity::new(self.mesh.domain(), method, self.constant, self.simd).unwrap();
        gravity.remesh(&self.mesh, &Partition::even(self.mesh.leaf_count(), 1), 0);
        self.run(&gravity, &mut executor, vec![self.density.clone()])
    }

    /// Solves on several ranks and threads, after another mesh and after another density.
    pub fn solve_after_others(&self, method: Method, partition: &Partition) -> Vec<Field> {
        let fields = Communicator::in_process(partition.ranks(), |communicator| {
            let (rank, domain) = (communicator.rank(), *self.mesh.domain());
            let mut executor = Executor::new(&communicator, Options::new(2)).unwrap();
            let mut gravity = SelfGravity::new(&domain, method, self.constant, self.simd).unwrap();
            let roots = Tree::uniform(domain, 0).unwrap();
            gravity.remesh(
                &roots,
                &Partition::even(roots.leaf_count(), partition.ranks()),
                rank,
            );
            gravity.remesh(&self.mesh, partition, rank);
            let density = self.density[partition.range(rank)].to_vec();
            let other = vec![vec![f64::NAN; domain.cells_per_block()]; density.len()];
            self.run(&gravity, &mut executor, vec![other, density])
        });
        fields.concat()
    }

    /// Solves for each density in one graph, and gives the last one's field.
    fn run(
        &self,
        gravity: &SelfGravity,
        executor: &mut Executor,
        densities: Vec<Vec<Vec<f64>>>,
    ) -> Vec<Field> {
        let fields = Store::new(vec![
            Field::new(self.mesh.domain().block_side());
            densities[0].len()
        ]);
        let mut builder = GraphBuilder::new();
        for (stage, density) in densities.into_iter().enumerate() {
            gravity.append(&mut builder, stage, &Store::new(density), &fields);
        }
        let mut graph = builder.build(executor).unwrap();
        executor.run(&mut graph, 0).unwrap();
        fields.take()
    }
}
