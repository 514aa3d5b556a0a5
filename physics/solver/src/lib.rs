//! Declares the tasks of a step and couples the physics modules.
