//! The setup schema, the formula language and the built-in problems.
