//! Written files read back, and damage to them is noticed.

use std::fs;
use std::path::Path;

use fluxweave_flash::{Arrays, Cause, Grid, Header, Place, Precision, Reader, Restart, Writer};

/// Two roots along x; the first is refined, and so is its first child.
fn header(dimensions: usize) -> Header {
    let used = |axis: usize, value: usize| if axis < dimensions { value } else { 1 };
    let grid = Grid {
        dimensions,
        block_cells: [0, 1, 2].map(|axis| used(axis, 4)),
        root_blocks: [2, 1, 1],
        lower: [-0.3, 0.0, 0.0],
        upper: [1.1, 1.0, 1.0],
    };
    let children = |level| {
        (0..1 << dimensions).map(move |child: u64| Place {
            level,
            index: [child & 1, child >> 1 & 1, child >> 2],
        })
    };
    let second_root = Place {
        level: 0,
        index: [1, 0, 0],
    };
    let leaves = children(2).chain(children(1).skip(1)).chain([second_root]);
    let fields = ["dens", "he", "long_name"].map(String::from);
    let mut header = Header::new(grid, leaves.collect(), fields.into());
    (header.step, header.time, header.dt) = (1 << 40, 0.1, 0.01);
    header.setup = "name = \"é\"".into();
    header.restart = Some(Restart {
        variables: vec!["density".into()],
        driver_state: "{}".into(),
    });
    header
}

/// Linear, so that a parent's average equals the value at its cell's centre.
fn linear([x, y, z]: [f64; 3], variable: usize) -> f64 {
    variable as f64 + x + 2.0 * y + 4.0 * z
}

fn leaf_values(header: &Header) -> Vec<f64> {
    let grid = &header.grid;
    let mut values = Vec::new();
    for leaf in &header.leaves {
        for variable in 0..4 {
            values.extend((0..grid.cells_per_block()).map(|cell| {
                let centre = [0, 1, 2].map(|axis| {
                    let within = grid.cell_position(cell)[axis] as f64 + 0.5;
                    let blocks = leaf.index[axis] as f64 + within / grid.block_cells[axis] as f64;
                    let fraction = blocks / grid.blocks_along(axis, leaf.level) as f64;
                    grid.lower[axis] + fraction * (grid.upper[axis] - grid.lower[axis])
                });
                linear(centre, variable)
            }));
        }
    }
    values
}

fn write(path: &Path, header: &Header, batch: usize) {
    let mut writer = Writer::create(path, header.clone()).unwrap();
    for leaves in leaf_values(header).chunks(batch * header.values_per_leaf()) {
        writer.write_leaves(leaves).unwrap();
    }
    writer.finish().unwrap();
}

#[test]
fn leaves_and_averaged_parents_read_back() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    for dimensions in 1..=3 {
        for (precision, tolerance) in [(Precision::Double, 1e-14), (Precision::Single, 1e-6)] {
            let mut header = header(dimensions);
            header.precision = precision;
            write(&path, &header, 3);
            let reader = Reader::open_checkpoint(&path).unwrap();
            assert_eq!(reader.grid(), &header.grid);
            assert_eq!(reader.field_names(), header.fields);
            assert_eq!(reader.restart(), header.restart.as_ref());
            assert_eq!(reader.setup(), Some(header.setup.as_str()));
            assert_eq!((reader.step(), reader.time()), (1 << 40, 0.1));
            let leaves: Vec<Place> = reader.leaves().map(|(_, leaf)| leaf.place).collect();
            assert_eq!(leaves, header.leaves);
            for (row, block) in reader.blocks().iter().enumerate() {
                let values = reader.read_field("long_name", row..row + 1).unwrap();
                for (cell, value) in values.iter().enumerate() {
                    let exact = linear(reader.grid().cell_centre(block, cell), 2);
                    assert!((value - exact).abs() < tolerance);
                }
            }
            let cells = header.grid.cells_per_block();
            let conserved = reader.read_conserved(1..2).unwrap();
            assert_eq!(conserved, leaf_values(&header)[7 * cells..8 * cells]);
            for level in 0..=2 {
                let field = reader.read_uniform("dens", level).unwrap();
                let mean = field.values.iter().sum::<f64>() / field.values.len() as f64;
                assert!((mean - linear([0.4, 0.5, 0.5], 0)).abs() < 10.0 * tolerance);
            }
        }
    }
}

#[test]
fn bytes_do_not_depend_on_the_batches() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    let bytes = |batch| {
        write(&path, &header(3), batch);
        fs::read(&path).unwrap()
    };
    let whole = bytes(100);
    assert!((1..6).all(|batch| bytes(batch) == whole));
}

#[test]
fn truncations_and_flipped_bits_are_detected() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    write(&path, &header(1), 2);
    let good = fs::read(&path).unwrap();
    let is_refused = |bytes: &[u8]| {
        fs::write(&path, bytes).unwrap();
        let error = Reader::open_checkpoint(&path).err();
        matches!(error.map(|error| error.cause), Some(Cause::Damaged(_)))
    };
    let ends = (0..64).chain(good.len() - 64..good.len());
    for position in (0..good.len()).step_by(41).chain(ends) {
        let mut flipped = good.clone();
        flipped[position] ^= 1 << (position % 8);
        assert!(is_refused(&flipped), "flip at {position}");
        assert!(Reader::open(&path).is_err(), "flip at {position}");
        assert!(is_refused(&good[..position]), "cut at {position}");
    }
}

#[test]
fn an_edited_checkpoint_is_an_ordinary_flash_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    write(&path, &header(2), 2);
    let file = hdf5::File::open_rw(&path).unwrap();
    file.relink("he", "he  ").unwrap();
    file.new_dataset::<u8>()
        .shape(100)
        .create("note")
        .unwrap()
        .write_raw(&[1_u8; 100])
        .unwrap();
    file.close().unwrap();
    let reader = Reader::open(&path).unwrap();
    assert!(reader.restart().is_none());
    assert_eq!(reader.read_field("he", 0..2).unwrap().len(), 32);
}

#[test]
fn a_failed_write_leaves_the_earlier_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    write(&path, &header(2), 2);
    let before = fs::read(&path).unwrap();
    assert!(Writer::create(&path, header(2)).unwrap().finish().is_err());
    let mut gappy = header(2);
    gappy.leaves.remove(1);
    assert!(Writer::create(&path, gappy).is_err());
    assert_eq!(fs::read(&path).unwrap(), before);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn boxes_of_plain_arrays_have_x_fastest() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("arrays.h5");
    let file = hdf5::File::create(&path).unwrap();
    let values: Vec<f32> = (0..12).map(|value| value as f32).collect();
    let builder = file.new_dataset::<f32>().shape([3, 4]);
    builder.create("dens").unwrap().write_raw(&values).unwrap();
    file.close().unwrap();
    let arrays = Arrays::open(&path).unwrap();
    assert!(!arrays.is_flash_layout());
    assert_eq!(arrays.cells("dens").unwrap(), [4, 3, 1]);
    let corner = arrays.read_box("dens", [2..4, 1..3, 0..1]).unwrap();
    assert_eq!(corner, [6.0, 7.0, 10.0, 11.0]);
}
