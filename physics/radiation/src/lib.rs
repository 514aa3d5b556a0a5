//! Ray tracing and photoionisation.
