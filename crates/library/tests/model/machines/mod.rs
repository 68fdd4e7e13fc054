//! The models that decode to effects, against QEMU, the host's processor, and other decoders.

mod aarch64;
mod cases;
mod forms;
mod interpreter;
mod model;
mod processor;
mod terms;
mod x86_64;
