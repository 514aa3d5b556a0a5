//! Pictures of data files and histories.
