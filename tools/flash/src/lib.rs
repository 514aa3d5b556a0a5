//! HDF5 files in the FLASH layout, which yt, ParaView and VisIt read.
//!
//! [`Writer`] streams leaf blocks into a file and [`Reader`] reads such files back, including
//! those of FLASH itself. [`Arrays`] reads plain uniform arrays. Block data is always one `f64`
//! per cell with x varying fastest.

mod arrays;
mod atomic;
mod error;
mod grid;
mod parameters;
mod parents;
mod private;
mod reader;
mod seal;
mod skeleton;
mod tree;
mod writer;

pub use arrays::Arrays;
pub use atomic::{PendingFile, replace_file};
pub use error::{Cause, Error, Result};
pub use grid::{Block, Grid, Place};
pub use parameters::Parameter;
pub use private::{FORMAT_VERSION, Restart};
pub use reader::{Reader, UniformField};
pub use skeleton::{Header, Precision, check_field_names};
pub use writer::Writer;
