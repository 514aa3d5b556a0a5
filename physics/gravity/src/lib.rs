//! External fields and self-gravity.
