//! Tests of the assembler, the reader, the linker and the writer, mostly against the GNU tools.

mod disassembly;
mod errors;
mod examples;
mod files;
mod generated;
mod generator;
mod isa;
mod linking;
mod mutation;
mod sources;
mod support;
