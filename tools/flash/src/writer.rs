//! Writes a file in batches of leaves.
//!
//! libhdf5 lays out the file; the block data then goes into the reserved space with plain writes,
//! which take no global lock and report a full disk reliably.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use crate::atomic::PendingFile;
use crate::error::{Attempt, Result, concerning, layout_error};
use crate::grid::Block;
use crate::parents::Parents;
use crate::skeleton::{self, Header, Offsets, Precision};
use crate::{seal, tree};

/// A file being written. It gets its name only in [`Writer::finish`]; dropping it leaves nothing.
///
/// The bytes do not depend on how the leaves are split into batches.
pub struct Writer {
    pending: PendingFile,
    content: Content,
}

struct Content {
    file: File,
    header: Header,
    blocks: Vec<Block>,
    offsets: Offsets,
    parents: Parents,
    ranges: Vec<[f64; 2]>,
    next_row: usize,
    next_leaf: usize,
}

impl Writer {
    /// Starts the file at `path` under a temporary name.
    pub fn create(path: &Path, header: Header) -> Result<Self> {
        let pending = PendingFile::new(path);
        let content = concerning(path, || Content::create(pending.temporary(), header))?;
        Ok(Self { pending, content })
    }

    /// Appends the next leaves, [`Header::values_per_leaf`] values each.
    pub fn write_leaves(&mut self, values: &[f64]) -> Result<()> {
        concerning(self.pending.target(), || self.content.write_leaves(values))
    }

    /// Adds the checksum, flushes the file to the disk and gives it its name.
    pub fn finish(self) -> Result<()> {
        let Self { pending, content } = self;
        concerning(pending.target(), || content.finish(pending.temporary()))?;
        pending.commit()
    }
}

impl Content {
    fn create(path: &Path, header: Header) -> Attempt<Self> {
        skeleton::check_field_names(&header.fields)?;
        if header.fields.is_empty() {
            return layout_error("a file needs at least one field");
        }
        let blocks = tree::with_parents(&header.grid, &header.leaves)?;
        probe_space(path, &header, blocks.len())?;
        let offsets = skeleton::create(path, &header, &blocks)?;
        Ok(Self {
            file: File::options().read(true).write(true).open(path)?,
            parents: Parents::new(header.grid.clone(), header.fields.len()),
            ranges: vec![[f64::INFINITY, f64::NEG_INFINITY]; header.fields.len()],
            header,
            blocks,
            offsets,
            next_row: 0,
            next_leaf: 0,
        })
    }

    fn write_leaves(&mut self, values: &[f64]) -> Attempt<()> {
        let per_leaf = self.header.values_per_leaf();
        let count = values.len() / per_leaf;
        if count * per_leaf != values.len() || self.next_leaf + count > self.header.leaves.len() {
            return layout_error("the data does not match the leaves in the header");
        }
        let field_values = self.header.fields.len() * self.header.grid.cells_per_block();
        let leaves = || {
            values
                .chunks(per_leaf)
                .map(|leaf| leaf.split_at(field_values))
        };
        self.write_fields(leaves().map(|(fields, _)| fields))?;
        if let Some(start) = self.offsets.conserved {
            let conserved: Vec<&[f64]> = leaves().map(|(_, conserved)| conserved).collect();
            let offset = self.next_leaf * (per_leaf - field_values) * size_of::<f64>();
            let values = conserved.concat();
            (self.file).write_all_at(bytemuck::cast_slice(&values), start + offset as u64)?;
        }
        self.next_leaf += count;
        Ok(())
    }

    fn write_fields<'a>(&mut self, leaves: impl Iterator<Item = &'a [f64]>) -> Attempt<()> {
        let cells = self.header.grid.cells_per_block();
        let first_row = self.next_row;
        let mut rows: Vec<Option<&[f64]>> = Vec::new();
        let mut finished = Vec::new();
        for fields in leaves {
            while !self.blocks[self.next_row].is_leaf {
                (self.parents).open(self.next_row, self.blocks[self.next_row].place);
                rows.push(None);
                self.next_row += 1;
            }
            finished.extend((self.parents).add_leaf(self.blocks[self.next_row].place, fields));
            rows.push(Some(fields));
            self.next_row += 1;
            for (range, values) in self.ranges.iter_mut().zip(fields.chunks(cells)) {
                let widen = |[low, high]: [f64; 2], &value| [low.min(value), high.max(value)];
                *range = values.iter().fold(*range, widen);
            }
        }
        for (row, fields) in &finished {
            match row.checked_sub(first_row) {
                Some(position) => rows[position] = Some(fields),
                None => self.write_rows(*row, &[Some(fields)])?,
            }
        }
        self.write_rows(first_row, &rows)
    }

    /// Writes consecutive blocks, with zeros for parents that a later batch completes.
    fn write_rows(&self, first_row: usize, rows: &[Option<&[f64]>]) -> Attempt<()> {
        let cells = self.header.grid.cells_per_block();
        let precision = self.header.precision;
        let row_bytes = cells * value_bytes(precision);
        let mut bytes = vec![0; rows.len() * row_bytes];
        for (field, start) in self.offsets.fields.iter().enumerate() {
            for (row, target) in rows.iter().zip(bytes.chunks_mut(row_bytes)) {
                if let Some(fields) = row {
                    encode(precision, &fields[field * cells..][..cells], target);
                }
            }
            (self.file).write_all_at(&bytes, start + (first_row * row_bytes) as u64)?;
        }
        Ok(())
    }

    fn finish(self, path: &Path) -> Attempt<()> {
        let (written, expected) = (self.next_leaf, self.header.leaves.len());
        if written != expected {
            return layout_error(format!("only {written} of {expected} leaves were written"));
        }
        skeleton::write_extremes(path, &self.header.fields, &self.ranges)?;
        Ok(seal::append(&self.file)?)
    }
}

fn value_bytes(precision: Precision) -> usize {
    match precision {
        Precision::Single => size_of::<f32>(),
        Precision::Double => size_of::<f64>(),
    }
}

fn encode(precision: Precision, values: &[f64], bytes: &mut [u8]) {
    match precision {
        Precision::Double => bytes.copy_from_slice(bytemuck::cast_slice(values)),
        Precision::Single => {
            for (target, &value) in bytes.as_chunks_mut().0.iter_mut().zip(values) {
                *target = (value as f32).to_ne_bytes();
            }
        }
    }
}

/// Tries out the space that libhdf5 is about to use, since it recovers badly from a failed write.
fn probe_space(path: &Path, header: &Header, block_count: usize) -> Attempt<()> {
    let cells = header.grid.cells_per_block();
    let skeleton = (32 << 10) + header.setup.len() + 1024 * header.fields.len() + 180 * block_count;
    let data = block_count * header.fields.len() * cells * value_bytes(header.precision)
        + header.leaves.len() * header.conserved_count() * cells * size_of::<f64>();
    let file = File::create(path)?;
    file.write_all_at(&vec![0xff; skeleton], 0)?;
    Ok(file.set_len((skeleton + data) as u64)?)
}
