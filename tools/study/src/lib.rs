//! Trace reports, predictions and scaling studies.
