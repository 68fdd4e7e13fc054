//! The checker, on files that the verifier certifies and on files that are forged.

mod certificates;
mod digests;
mod doubts;
mod files;
mod packs;
mod pins;
mod plugins;
mod policy;
mod printing;
mod program;
mod scopes;
mod support;
