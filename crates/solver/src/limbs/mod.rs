//! A second attempt at a hard goal about long arithmetic, which rewrites it before any search.
//!
//! Each remainder and each carry flag becomes a quotient, and each quotient gets one spelling, in which the carry into a
//! limb is the quotient of all the limbs below. Carries that the code takes in several steps then cancel as
//! polynomials do. A mask that selects splits the goal. What is left goes to a search of its own.
//!
//! | Module | Job |
//! |---|---|
//! | `polynomials` | sums of products of *pieces*, which are the terms that are no sum or product |
//! | `ranges` | literal bounds, with their theorems |
//! | `forms`, `quotients` | the rewriting |

mod forms;
mod polynomials;
mod quotients;
mod ranges;

use dashu_int::ops::BitTest;
use proofmark_logic::{Builtin, Error, Prover, Term, Theorem};

use crate::Options;
use crate::knowledge::Knowledge;
use crate::search::Solver;
use forms::Forms;

/// The lemma that `library/limbs.pmk` ends with.
const LAST_LEMMA: &str = "limb_few_moduli";
/// The bits of the least divisor that makes a goal one about limbs.
const LIMB_BITS: usize = 16;
/// How many conditions may be decided on the way to one case.
const MAX_DECISIONS: usize = 4;

/// Why a term has no form.
enum Stop {
    /// It depends on this condition.
    Split(Term),
    /// It is too large, or a search has failed.
    GiveUp,
    Logic(Error),
}

impl<E: Into<Error>> From<E> for Stop {
    fn from(error: E) -> Self {
        Stop::Logic(error.into())
    }
}

type Work<T> = Result<T, Stop>;

/// Searches that share one budget.
struct Searches<'a> {
    prover: &'a mut Prover,
    knowledge: &'a mut Knowledge,
    options: Options,
}

impl Searches<'_> {
    fn prove(&mut self, facts: &[Theorem], goal: Term, most: u64) -> Option<Theorem> {
        let options = Options { steps: self.options.steps.min(most), ..self.options.clone() };
        let mut solver = Solver::new(self.prover, self.knowledge, &options);
        solver.is_second_attempt = true;
        let theorem = solver.prove(facts, goal).ok();
        solver.trace_outcome(goal, facts.len(), theorem.is_some());
        self.options.steps = self.options.steps.saturating_sub(solver.steps.used);
        theorem
    }

    /// A lemma at some premises and values. If a premise is left, it is about literals.
    fn by(&mut self, name: &str, premises: &[Theorem], values: &[(&str, Term)]) -> Work<Theorem> {
        let lemma = self.prover.theorem(name)?;
        let instance = self.prover.apply_with(lemma, premises, values)?;
        let Some([rest, _]) = self.prover.arguments(Builtin::Implies, self.prover.conclusion(instance)) else {
            return Ok(instance);
        };
        let holds = self.prover.by_computing(rest)?;
        Ok(self.prover.modus_ponens(instance, holds)?)
    }

    fn right(&self, equation: Theorem) -> Work<Term> {
        Ok(self.prover.equation(equation)?.1)
    }

    /// Proves a goal in each case that the `decided` conditions leave.
    fn by_cases(&mut self, facts: &[Theorem], goal: Term, decided: &[Theorem]) -> Work<Theorem> {
        match Forms::new(self, decided).rewritten(facts, goal) {
            Ok((facts, equation)) => {
                let theorem = self.prove(&facts, self.right(equation)?, u64::MAX).ok_or(Stop::GiveUp)?;
                Ok(self.prover.transport_back(equation, theorem)?)
            }
            Err(Stop::Split(condition)) if decided.len() < MAX_DECISIONS => {
                let mut proofs = Vec::new();
                for case in [condition, self.prover.not(condition)?] {
                    let decided = [decided, &[self.prover.assume(case)?]].concat();
                    proofs.push(self.by_cases(facts, goal, &decided)?);
                }
                Ok(self.prover.cases(condition, proofs[0], proofs[1])?)
            }
            Err(stop) => Err(stop),
        }
    }
}

fn has_limbs(prover: &mut Prover, goal: Term) -> proofmark_logic::Result<bool> {
    let parts = prover.subterms(goal, |_, _| true)?;
    let operands =
        |&part| [Builtin::Divide, Builtin::Remainder].into_iter().find_map(|one| prover.arguments(one, part));
    let is_wide = |[_, divisor]: &[Term; 2]| prover.as_integer(*divisor).is_some_and(|d| d.bit_len() >= LIMB_BITS);
    Ok(parts.iter().filter_map(operands).filter(is_wide).count() > 1)
}

/// The goal's theorem, if it is about limbs and is found within the steps of the options.
pub fn prove(
    prover: &mut Prover,
    knowledge: &mut Knowledge,
    (facts, goal): (&[Theorem], Term),
    options: Options,
) -> proofmark_logic::Result<Option<Theorem>> {
    if !prover.has_theorem(LAST_LEMMA) || !has_limbs(prover, goal)? {
        return Ok(None);
    }
    match (Searches { prover, knowledge, options }).by_cases(facts, goal, &[]) {
        Ok(theorem) => Ok(Some(theorem)),
        Err(Stop::Split(_) | Stop::GiveUp) => Ok(None),
        Err(Stop::Logic(error)) => Err(error),
    }
}
