//! Reads a file in the FLASH layout, ours or FLASH's own.

use std::ops::Range;
use std::path::{Path, PathBuf};

use hdf5::types::FixedAscii;
use hdf5::{Dataset, File};
use ndarray::{Ix3, Ix4};

use crate::error::{Attempt, Cause, Result, concerning, layout_error};
use crate::grid::{Block, Grid};
use crate::parameters::{self, Parameter, Parameters, unpadded};
use crate::private::{self, Private, Restart};
use crate::skeleton::LONGEST_FIELD_NAME;
use crate::{seal, tree};

/// An open plot file or checkpoint. Fields are read on demand.
pub struct Reader {
    path: PathBuf,
    file: File,
    is_sealed: bool,
    grid: Grid,
    blocks: Vec<Block>,
    field_names: Vec<String>,
    fields: Vec<Dataset>,
    parameters: Parameters,
    private: Option<Private>,
}

/// A field on a uniform grid over the whole domain.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct UniformField {
    /// Cells along x, y and z.
    pub cells: [usize; 3],
    /// One value per cell, x fastest.
    pub values: Vec<f64>,
}

impl UniformField {
    /// The value in the cell with these x, y and z indices.
    pub fn at(&self, [x, y, z]: [usize; 3]) -> f64 {
        self.values[(z * self.cells[1] + y) * self.cells[0] + x]
    }
}

impl Reader {
    /// Opens a file, after verifying its checksum if it has one.
    pub fn open(path: &Path) -> Result<Self> {
        concerning(path, || {
            let raw = std::fs::File::open(path)?;
            let reader = Self::load(path, seal::verify(&raw)?)?;
            if !reader.is_sealed && reader.private.is_some() && seal::has_remains(&raw)? {
                return Err(Cause::Damaged("its checksum is incomplete".into()));
            }
            Ok(reader)
        })
    }

    /// Opens a checkpoint that must be exactly as it was written.
    pub fn open_checkpoint(path: &Path) -> Result<Self> {
        concerning(path, || {
            if !seal::verify(&std::fs::File::open(path)?)? {
                let reason = "it is cut short or its checksum is missing";
                return Err(Cause::Damaged(reason.into()));
            }
            let reader = Self::load(path, true)?;
            match reader.restart() {
                Some(_) => Ok(reader),
                None => layout_error("the file holds no restart data"),
            }
        })
    }

    /// Opens, without reading all of it again, a checkpoint that another process has just verified.
    pub fn open_verified(path: &Path) -> Result<Self> {
        concerning(path, || Self::load(path, true))
    }

    fn load(path: &Path, is_sealed: bool) -> Attempt<Self> {
        let file = open_hdf5(path)?;
        for name in ["unknown names", "bounding box", "refine level", "gid"] {
            if !file.link_exists(name) {
                return layout_error(format!("not in the FLASH layout: `{name}` is missing"));
            }
        }
        let private = private::read(&file)?;
        let (field_names, fields) = open_fields(&file)?;
        let shape = fields
            .first()
            .map(|field| field.shape())
            .unwrap_or_default();
        let [rows, nz @ (1..), ny @ (1..), nx @ (1..)] = shape[..] else {
            return layout_error("there is no field with one array for each block");
        };
        let (grid, blocks) = tree::read(&file, [nx, ny, nz])?;
        if rows != blocks.len() || fields.iter().any(|field| field.shape() != shape) {
            return layout_error("the shapes of the fields do not match the tree");
        }
        Ok(Self {
            path: path.to_owned(),
            parameters: parameters::read(&file)?,
            file,
            is_sealed,
            grid,
            blocks,
            field_names,
            fields,
            private,
        })
    }

    /// The path it was opened by.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The domain and its root blocks.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// All blocks, parents included. A block's position in this list is its row in every field.
    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    /// The leaves with their rows, in file order.
    pub fn leaves(&self) -> impl Iterator<Item = (usize, &Block)> {
        (self.blocks.iter().enumerate()).filter(|(_, block)| block.is_leaf)
    }

    /// The finest level present; 0 on a uniform mesh.
    pub fn finest_level(&self) -> u32 {
        (self.blocks.iter()).fold(0, |finest, block| finest.max(block.place.level))
    }

    /// The names of the fields, without padding.
    pub fn field_names(&self) -> &[String] {
        &self.field_names
    }

    /// A scalar or runtime parameter, such as `gamma`.
    pub fn parameter(&self, name: &str) -> Option<&Parameter> {
        self.parameters.get(name)
    }

    /// The simulation time.
    pub fn time(&self) -> f64 {
        self.real("time")
    }

    /// The last time step.
    pub fn dt(&self) -> f64 {
        self.real("dt")
    }

    /// The number of steps taken.
    pub fn step(&self) -> u64 {
        match (&self.private, self.parameter("nstep")) {
            (Some(private), _) => private.step,
            (None, Some(&Parameter::Integer(step))) => step.max(0) as u64,
            _ => 0,
        }
    }

    /// The resolved setup of the run that wrote the file, if Fluxweave did.
    pub fn setup(&self) -> Option<&str> {
        Some(&self.private.as_ref()?.setup)
    }

    /// The restart data, if this is a checkpoint that nothing has edited.
    pub fn restart(&self) -> Option<&Restart> {
        (self.private.as_ref()?.restart.as_ref()).filter(|_| self.is_sealed)
    }

    /// One field of the blocks in `rows`, block after block.
    pub fn read_field(&self, name: &str, rows: Range<usize>) -> Result<Vec<f64>> {
        concerning(&self.path, || {
            let Some(index) = self.field_names.iter().position(|field| field == name) else {
                let known = self.field_names.join(", ");
                return layout_error(format!("there is no field `{name}`; it has {known}"));
            };
            let values = self.fields[index].read_slice::<f64, _, Ix4>((rows, .., .., ..))?;
            Ok(values.into_raw_vec_and_offset().0)
        })
    }

    /// The exact conserved variables of a range of leaves (not rows): by leaf, variable and cell.
    pub fn read_conserved(&self, leaves: Range<usize>) -> Result<Vec<f64>> {
        concerning(&self.path, || {
            let dataset = self.file.dataset(private::CONSERVED)?;
            let values = dataset.read_slice::<f64, _, Ix3>((leaves, .., ..))?;
            Ok(values.into_raw_vec_and_offset().0)
        })
    }

    /// One field at the resolution of `level`: finer leaves are averaged, coarser ones repeated.
    pub fn read_uniform(&self, name: &str, level: u32) -> Result<UniformField> {
        let grid = &self.grid;
        let size = grid.block_cells;
        let cells: [usize; 3] =
            std::array::from_fn(|axis| grid.blocks_along(axis, level) as usize * size[axis]);
        let mut values = vec![0.0; cells.iter().product()];
        for (row, block) in self.blocks.iter().enumerate() {
            let place = block.place;
            if place.level > level || (place.level < level && !block.is_leaf) {
                continue;
            }
            let source = self.read_field(name, row..row + 1)?;
            let shift: [u32; 3] = std::array::from_fn(|axis| {
                u32::from(axis < grid.dimensions) * (level - place.level)
            });
            // Pairs each target index along an axis with the source index that covers it.
            let span = |axis: usize| {
                let count = size[axis] << shift[axis];
                let first = place.index[axis] as usize * count;
                (0..count).map(move |offset| (first + offset, offset >> shift[axis]))
            };
            for (z, k) in span(2) {
                for (y, j) in span(1) {
                    for (x, i) in span(0) {
                        values[(z * cells[1] + y) * cells[0] + x] =
                            source[(k * size[1] + j) * size[0] + i];
                    }
                }
            }
        }
        Ok(UniformField { cells, values })
    }

    fn real(&self, name: &str) -> f64 {
        match self.parameter(name) {
            Some(&Parameter::Real(value)) => value,
            _ => 0.0,
        }
    }
}

pub(crate) fn open_hdf5(path: &Path) -> Attempt<File> {
    File::open(path).map_err(|error| match Cause::from(error) {
        Cause::Layout(reason) if reason.contains("truncated") => {
            Cause::Damaged("it is cut short".into())
        }
        Cause::Layout(reason) if reason.contains("signature") => {
            Cause::Layout("not an HDF5 file".into())
        }
        cause => cause,
    })
}

fn open_fields(file: &File) -> Attempt<(Vec<String>, Vec<Dataset>)> {
    let listed = (file.dataset("unknown names")?).read_raw::<FixedAscii<LONGEST_FIELD_NAME>>()?;
    let names: Vec<String> = listed
        .iter()
        .map(|name| unpadded(name.as_bytes()))
        .collect();
    // FLASH pads the names of its datasets to four characters.
    let open = |name: &String| {
        file.dataset(name)
            .or_else(|_| file.dataset(&format!("{name:4}")))
    };
    let datasets = names.iter().map(open).collect::<hdf5::Result<_>>()?;
    Ok((names, datasets))
}
