//! HDF5 files in the FLASH layout.
