//! Helpers for tests that drive the command line.
