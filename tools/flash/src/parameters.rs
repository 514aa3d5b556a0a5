//! FLASH's eight tables of named values.

use std::collections::BTreeMap;

use hdf5::types::FixedAscii;
use hdf5::{File, H5Type};

use crate::error::{Attempt, Cause};

/// A scalar or a runtime parameter.
#[derive(Clone, Debug, PartialEq)]
pub enum Parameter {
    /// From an `integer` table.
    Integer(i32),
    /// From a `real` table.
    Real(f64),
    /// From a `string` table: ASCII, at most 80 characters.
    Text(String),
    /// From a `logical` table.
    Logical(bool),
}

pub(crate) type Parameters = BTreeMap<String, Parameter>;

pub(crate) const SCALARS: &str = "scalars";
pub(crate) const RUNTIME: &str = "runtime parameters";

#[derive(H5Type, Clone)]
#[repr(C)]
struct Row<T: H5Type> {
    name: FixedAscii<80>,
    value: T,
}

pub(crate) fn ascii<const N: usize>(text: &str) -> Attempt<FixedAscii<N>> {
    FixedAscii::from_ascii(text).map_err(|_| {
        Cause::Layout(format!(
            "{text:?} is not ASCII text of at most {N} characters"
        ))
    })
}

/// The text of a fixed-length string without FLASH's padding.
pub(crate) fn unpadded(bytes: &[u8]) -> String {
    let end = bytes.iter().position(|&byte| byte == 0);
    let text = String::from_utf8_lossy(&bytes[..end.unwrap_or(bytes.len())]);
    text.trim_end().to_owned()
}

/// Writes the four tables of one `family`: [`SCALARS`] or [`RUNTIME`].
pub(crate) fn write(file: &File, family: &str, parameters: &Parameters) -> Attempt<()> {
    let (mut integers, mut reals, mut strings, mut logicals) = (vec![], vec![], vec![], vec![]);
    for (name, parameter) in parameters {
        let name = ascii(name)?;
        match *parameter {
            Parameter::Integer(value) => integers.push(Row { name, value }),
            Parameter::Real(value) => reals.push(Row { name, value }),
            Parameter::Text(ref text) => {
                let value = ascii::<80>(text)?;
                strings.push(Row { name, value });
            }
            Parameter::Logical(value) => {
                let value = i32::from(value);
                logicals.push(Row { name, value });
            }
        }
    }
    write_table(file, &format!("integer {family}"), &integers)?;
    write_table(file, &format!("real {family}"), &reals)?;
    write_table(file, &format!("string {family}"), &strings)?;
    write_table(file, &format!("logical {family}"), &logicals)
}

fn write_table<T: H5Type>(file: &File, name: &str, rows: &[Row<T>]) -> Attempt<()> {
    if !rows.is_empty() {
        crate::skeleton::write_array(file, name, &[rows.len()], rows)?;
    }
    Ok(())
}

/// Reads all tables into one. A scalar hides a runtime parameter of the same name.
pub(crate) fn read(file: &File) -> Attempt<Parameters> {
    let mut all = Parameters::new();
    for family in [RUNTIME, SCALARS] {
        let text = |value: FixedAscii<80>| Parameter::Text(unpadded(value.as_bytes()));
        let logical = |value: i32| Parameter::Logical(value != 0);
        all.extend(read_table(file, "integer", family, Parameter::Integer)?);
        all.extend(read_table(file, "real", family, Parameter::Real)?);
        all.extend(read_table(file, "string", family, text)?);
        all.extend(read_table(file, "logical", family, logical)?);
    }
    Ok(all)
}

fn read_table<T: H5Type>(
    file: &File,
    kind: &str,
    family: &str,
    wrap: impl Fn(T) -> Parameter,
) -> Attempt<Parameters> {
    let name = format!("{kind} {family}");
    if !file.link_exists(&name) {
        return Ok(Parameters::new());
    }
    let rows = file.dataset(&name)?.read_raw::<Row<T>>()?;
    let entry = |row: Row<T>| (unpadded(row.name.as_bytes()), wrap(row.value));
    Ok(rows.into_iter().map(entry).collect())
}
