//! The untrusted layer over the kernel: recording proofs, deriving rules, and writing certificates.

mod adopt;
mod audit;
mod derived;
mod error;
mod evaluate;
mod export;
mod import;
mod link;
mod piece;
mod prover;
mod steps;

pub use adopt::Adopted;
pub use error::{Error, Result};
pub use evaluate::Evaluator;
pub use link::{link, link_defining, link_in_scopes, pack};
pub use piece::{Piece, Pieces};
pub use proofmark_check::certificate::{Replay, replay};
pub use proofmark_kernel::{Builtin, Equations, Int, Kernel, Name, Node, STACK_BYTES, Shape, Term, Theorem, Type};
pub use prover::Prover;
pub use steps::{cited_pack, pack_digest, thin};

/// Runs `work` on a thread whose stack is deep enough for any term.
pub fn with_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        thread.expect("the system can start a thread").join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
