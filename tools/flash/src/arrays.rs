//! Plain uniform arrays in an HDF5 file, as a few lines of h5py write them.

use std::ops::Range;
use std::path::{Path, PathBuf};

use hdf5::File;
use ndarray::IxDyn;

use crate::error::{Result, concerning, layout_error};
use crate::reader::open_hdf5;
use crate::seal;

/// A file of datasets with the shape (nz, ny, nx), (ny, nx) or (nx).
pub struct Arrays {
    path: PathBuf,
    file: File,
}

impl Arrays {
    /// Opens any HDF5 file.
    pub fn open(path: &Path) -> Result<Self> {
        concerning(path, || {
            seal::verify(&std::fs::File::open(path)?)?;
            Ok(Self {
                path: path.to_owned(),
                file: open_hdf5(path)?,
            })
        })
    }

    /// Whether the file holds a block tree, for [`crate::Reader`], and not plain arrays.
    pub fn is_flash_layout(&self) -> bool {
        self.contains("bounding box")
    }

    /// Whether there is a dataset of this name.
    pub fn contains(&self, name: &str) -> bool {
        self.file.link_exists(name)
    }

    /// The names in the root group.
    pub fn names(&self) -> Result<Vec<String>> {
        concerning(&self.path, || Ok(self.file.member_names()?))
    }

    /// The cells of an array along x, y and z.
    pub fn cells(&self, name: &str) -> Result<[usize; 3]> {
        concerning(&self.path, || match self.file.dataset(name)?.shape()[..] {
            [nx] => Ok([nx, 1, 1]),
            [ny, nx] => Ok([nx, ny, 1]),
            [nz, ny, nx] => Ok([nx, ny, nz]),
            _ => layout_error(format!("`{name}` does not have 1, 2 or 3 dimensions")),
        })
    }

    /// The cells within the given ranges of x, y and z, with x fastest.
    pub fn read_box(&self, name: &str, [x, y, z]: [Range<usize>; 3]) -> Result<Vec<f64>> {
        concerning(&self.path, || {
            let dataset = self.file.dataset(name)?;
            let values = match dataset.ndim() {
                1 => dataset.read_slice::<f64, _, IxDyn>(x),
                2 => dataset.read_slice((y, x)),
                _ => dataset.read_slice((z, y, x)),
            };
            Ok(values?.into_raw_vec_and_offset().0)
        })
    }
}
