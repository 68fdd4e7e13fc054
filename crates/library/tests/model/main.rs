//! The trusted theory against the outside world: QEMU, GNU ld, and the manual's rules for traps.

mod hart;
mod linking;
mod machine;
mod machines;
mod qemu;
mod reserved;
mod system;
mod tools;
mod traps;
