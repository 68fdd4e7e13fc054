//! The logic kernel.
