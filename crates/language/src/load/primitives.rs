//! The lemmas that every module sees: the principles of the logic that automation does not apply by itself.

use proofmark_logic::{Piece, Pieces, Prover};

use crate::fault::Result;
use crate::proof::declare_lemma;
use crate::scope::Origin;
use crate::{Options, Scope};

/// The module that holds them.
pub(crate) const PRIMITIVES: &str = "primitives";

/// The first piece of a library. It also holds the lemmas that the solver would otherwise derive in every prover.
pub(super) fn piece() -> Piece {
    let mut prover = Prover::new(Pieces::default());
    declare(&mut prover).expect("the primitives follow from the axioms");
    prover.piece()
}

fn declare(prover: &mut Prover) -> Result<()> {
    let scope = Scope {
        module: PRIMITIVES.into(),
        imports: Vec::new(),
        origin: Origin::Library,
        options: Options::default(),
        generics: Vec::new(),
    };
    let function = prover.read("f")?;
    let lemmas = [
        ("choice", prover.axiom("choice")?, &["P", "a"][..], 1),
        ("extensionality", prover.extensionality_lemma(function)?, &["f", "g"], 1),
        ("strong_induction", prover.strong_induction_lemma()?, &["Q"], 1),
        ("multiply_nonnegative", prover.axiom("multiply_nonnegative")?, &["x", "y"], 2),
    ];
    for (name, theorem, parameters, premises) in lemmas {
        let parameters = parameters.iter().map(|name| Ok(prover.read(name)?)).collect::<Result<Vec<_>>>()?;
        prover.store(name, theorem);
        declare_lemma(prover, &scope, [name, name], &parameters, premises)?;
    }
    scope.publish(prover);
    proofmark_solver::store_basics(prover)?;
    Ok(())
}
