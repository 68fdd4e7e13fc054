//! The logic kernel: classical higher-order logic with primitive integers.
//!
//! A [`Theorem`] can be made only by the methods listed here. Trust rests on them alone.
//!
//! | File | Makes |
//! |---|---|
//! | `types`, `terms`, `substitute` | well-typed terms, shared so that equal terms have equal handles |
//! | `rules` | `reflexivity`, `transitivity`, `combination`, `abstraction`, `beta`, `assume`, `transport`, `equivalence`, `instantiate`, `instantiate_types`, `modus_ponens`, `discharge` |
//! | `axioms` | `axiom`, from a fixed table |
//! | `definitions` | `specify`, `define_type` |
//! | `evaluate`, `ring`, `resolve` | the three accelerators |

mod axioms;
mod builtins;
mod definitions;
mod error;
mod evaluate;
mod resolve;
mod ring;
mod rules;
mod substitute;
mod table;
mod terms;
mod types;

use std::sync::atomic::{AtomicU32, Ordering};

pub use axioms::AXIOMS;
pub use builtins::Builtin;
pub use dashu_int::IBig as Int;
pub use definitions::Declaration;
pub use error::{Error, Result};
use rustc_hash::FxHashMap;
use table::Table;
pub use table::{Equations, Name, Term, Theorem, Type};
pub use terms::Node;
pub use types::Shape;

/// How deeply a term, a type or an evaluation may nest.
pub const MAX_DEPTH: u32 = 100_000;
/// How many bits an integer literal may have.
pub const MAX_INTEGER_BITS: usize = 1 << 20;
/// The stack that a thread needs to work on terms of depth [`MAX_DEPTH`].
pub const STACK_BYTES: usize = 512 << 20;

/// One self-contained logical world. Its handles mean nothing to any other.
pub struct Kernel {
    id: u32,
    fuel: u64,
    storage: usize,
    names: Table<Box<str>, ()>,
    integers: Table<Int, ()>,
    types: Table<Shape, types::Facts>,
    terms: Table<Node, terms::Facts>,
    arities: FxHashMap<Name, usize>,
    constants: FxHashMap<Name, Declaration>,
    theorems: Vec<rules::Sequent>,
    equations: Vec<evaluate::Program>,
}

impl Kernel {
    /// A kernel that knows the built-in constants and stops after `fuel` units of work.
    pub fn new(fuel: u64) -> Self {
        static KERNELS: AtomicU32 = AtomicU32::new(0);
        let id = KERNELS.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |count| count.checked_add(1));
        let mut kernel = Self {
            id: id.expect("a process makes fewer than 2^32 kernels"),
            fuel: u64::MAX,
            storage: 0,
            names: Table::default(),
            integers: Table::default(),
            types: Table::default(),
            terms: Table::default(),
            arities: FxHashMap::default(),
            constants: FxHashMap::default(),
            theorems: Vec::new(),
            equations: Vec::new(),
        };
        kernel.declare_builtins().expect("the built-in constants are well formed");
        kernel.fuel = fuel;
        kernel
    }

    /// The work that this kernel may still do.
    pub fn fuel(&self) -> u64 {
        self.fuel
    }

    /// Sets the work that this kernel may still do.
    pub fn refuel(&mut self, fuel: u64) {
        self.fuel = fuel;
    }

    /// From now on, each new term or monomial costs about a unit for every 12 bytes that it keeps.
    /// A prover does without, so that what a step costs does not depend on the steps before it.
    pub fn charge_for_storage(&mut self) {
        self.storage = 8;
    }

    /// Charges the one meter that bounds both time and memory.
    pub fn charge(&mut self, work: usize) -> Result<()> {
        self.fuel = self.fuel.checked_sub(work as u64).ok_or(Error::OutOfFuel)?;
        Ok(())
    }
}
