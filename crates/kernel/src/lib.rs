//! The logic kernel: classical higher-order logic with primitive integers.
//!
//! A [`Theorem`] can be made only by the methods listed here. Trust rests on them alone.
//!
//! | File | Makes |
//! |---|---|
//! | `types`, `terms`, `substitute` | well-typed terms, shared so that equal terms have equal handles |
//! | `rules` | `reflexivity`, `transitivity`, `combination`, `abstraction`, `beta`, `assume`, `transport`, `equivalence`, `instantiate`, `instantiate_types`, `modus_ponens`, `discharge`, `apply` |
//! | `axioms` | `axiom`, from a fixed table |
//! | `definitions` | `specify`, `define_type` |
//! | `evaluate`, `ring`, `resolve` | the three accelerators |
//! | `scopes` | `import`, of an `export` from another kernel on the same base |

mod axioms;
mod builtins;
mod definitions;
mod error;
mod evaluate;
mod resolve;
mod ring;
mod rules;
mod scopes;
mod substitute;
mod table;
mod terms;
mod types;

pub use axioms::AXIOMS;
pub use builtins::Builtin;
pub use dashu_int::IBig as Int;
pub use definitions::Declaration;
pub use error::{Error, Result};
use rustc_hash::FxHashMap;
use scopes::Layer;
pub use scopes::{Base, Export};
pub use table::{Equations, Name, Number, Term, Theorem, Type};
pub use terms::Node;
pub use types::Shape;

/// How deeply a term, a type or an evaluation may nest.
pub const MAX_DEPTH: u32 = 100_000;
/// How many bits an integer literal may have.
pub const MAX_INTEGER_BITS: usize = 1 << 20;
/// The stack that a thread needs to work on terms of depth [`MAX_DEPTH`].
pub const STACK_BYTES: usize = 512 << 20;
/// What the memory of a new term costs.
const STORAGE: usize = 8;

/// One logical world. Its handles mean nothing to any other, unless that is built on it.
pub struct Kernel {
    own: Layer,
    /// The kernel that made the built-in constants.
    root: u32,
    fuel: u64,
    storage: usize,
    /// The empty set of hypotheses. Were there one for all kernels, their threads would fight over its count.
    nothing: rules::Hypotheses,
    values: FxHashMap<Equations, evaluate::Values>,
}

impl Kernel {
    /// A kernel that knows the built-in constants and stops after `fuel` units of work.
    pub fn new(fuel: u64) -> Self {
        let mut kernel = Self::with(Layer::new(None), u64::MAX);
        kernel.declare_builtins().expect("the built-in constants are well formed");
        kernel.fuel = fuel;
        kernel
    }

    /// A kernel that knows all that `base` does. It charges for storage.
    pub fn on(base: &Base, fuel: u64) -> Self {
        Self { storage: STORAGE, ..Self::with(Layer::new(Some(base)), fuel) }
    }

    fn with(own: Layer, fuel: u64) -> Self {
        let root = own.search(|layer| layer.base.is_none().then_some(layer.id)).unwrap_or(own.id);
        Self { own, root, fuel, storage: 0, nothing: Vec::new().into(), values: FxHashMap::default() }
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
        self.storage = STORAGE;
    }

    /// Charges the one meter that bounds both time and memory.
    #[inline]
    pub fn charge(&mut self, work: usize) -> Result<()> {
        self.fuel = self.fuel.checked_sub(work as u64).ok_or(Error::OutOfFuel)?;
        Ok(())
    }
}
