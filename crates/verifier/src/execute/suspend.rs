//! The step `suspend`, which makes a value of the caller's continuation: it proves that the return address has a
//! signature, by returning from any state that the signature allows.

use std::rc::Rc;

use proofmark_language::Diagnostic;
use proofmark_language::syntax::Expr;
use proofmark_logic::{Builtin, Error, Term};

use super::control::Target;
use super::ghost::unusable;
use super::{Aim, Executor, State};
use crate::machine::riscv::RETURN_ADDRESS;
use crate::memory::Heap;
use crate::problem::{Blame, Work};

impl Executor<'_> {
    /// A statement without its outer `forall`s, and the new variables for them.
    fn unquantified(&mut self, mut statement: Term) -> Work<(Term, Vec<Term>)> {
        let mut variables = Vec::new();
        while let Some([body]) = self.facts.arguments(Builtin::Forall, statement) {
            let (name, (ty, _)) = (self.facts.binder_name(body), self.facts.signature(body)?);
            variables.push(self.fresh(&name, ty)?);
            statement = self.facts.applied(body, variables[variables.len() - 1])?;
        }
        Ok((statement, variables))
    }

    pub(super) fn suspend(&mut self, state: &mut State, claim: &Expr) -> Work<()> {
        let (whole, path) = (self.meaning(state, claim, Some(self.facts.bool_type()))?, self.facts.path());
        let ((mut statement, variables), mut premises) = (self.unquantified(whole)?, Vec::new());
        while let Some([premise, rest]) = self.facts.arguments(Builtin::Implies, statement) {
            self.facts.assume(premise)?;
            (_, statement) = (premises.push(premise), rest);
        }
        let never_returns = |index: usize| {
            let contract = &self.program.signatures[index].contract;
            contract.roams() && contract.noreturn.is_some() && contract.parameters.is_empty()
        };
        let found = self.as_pointer(statement)?.filter(|pointer| never_returns(pointer.signature));
        let Some((pointer, stage)) = found.zip(self.stage) else {
            let error =
                Diagnostic::at(claim.span, "this is not a signature that `jumps`, with `noreturn` and no parameters");
            return Err(unusable(error.note("and only a function that `switches` or `jumps` can be suspended")));
        };
        let definition = self.facts.right(pointer.definition)?;
        let malformed = Error::form("a signature's definition", definition);
        let [is_code, met] = self.facts.arguments(Builtin::And, definition).ok_or(malformed.clone())?;
        let (met, inputs) = self.unquantified(met)?;
        let [_, address, entry, left, always, contract] = self.facts.parts("openly", met).ok_or(malformed.clone())?;
        let [arguments, _, owns, precondition, stack, total, post, exits] =
            self.facts.parts("contract", contract).ok_or(malformed)?;
        self.blame = Blame::new("may suspend at another address than its caller's");
        let back = self.facts.element(self.spec.entry, RETURN_ADDRESS)?;
        let (is_back, is_code) = (self.require_equal(address, back)?, self.require(is_code)?);

        let kept = self.fresh("resumer", self.facts.type_of(owns))?;
        let assumed = [self.facts.make("words", &[self.modulus, entry])?, precondition];
        let (words, junk) = (self.facts.suppose(assumed[0])?, self.facts.make("somewhere", &[kept])?);
        self.facts.note_words(entry, words);
        self.facts.assume(precondition)?;
        let (holes, setting) = ([self.proof.hole(), self.proof.hole()], self.setting);
        let fields = [
            ("always", always),
            ("arguments", arguments),
            ("stack", stack),
            ("total", total),
            ("post", post),
            ("exits", exits),
        ];
        self.proof.fill(state.hole, holes.to_vec(), move |logic, ways| {
            let safe = logic.by("restate_pc", &[is_back, ways[0]])?;
            let safe = logic.discharge_all(&assumed, safe)?;
            let safe = logic.generalize(kept, safe)?;
            let met = logic.by_with("suspend", &[stage.staged, setting, safe], &fields)?;
            let met = logic.generalize_all(&inputs, met)?;
            let both = logic.conjoin(is_code, met)?;
            let holds = logic.transport_back(pointer.definition, both)?;
            let holds = logic.discharge_all(&premises, holds)?;
            let holds = logic.generalize_all(&variables, holds)?;
            logic.cut(holds, ways[1])
        });

        let heap = Heap {
            term: self.facts.make("both", &[owns, junk])?,
            chunks: Rc::default(),
            instances: Rc::new(vec![junk.into()]),
        };
        let (aim, file) = (Aim::Enter { target: Target::Caller, links: false }, self.facts.make("file_of", &[entry])?);
        let steps = self.facts.minus(self.spec.limit, left)?;
        let mut resumed =
            State { aim, pc: back, file, steps, heap, hole: holes[0], script: Vec::new(), ..state.clone() };
        let file = self.model.evaluate(self.facts, file)?;
        self.restate_file(&mut resumed, file)?;
        self.adopt(&mut resumed, owns)?;
        self.ready.push(State { path: self.facts.path(), ..resumed });

        self.facts.follow(path);
        state.hole = holes[1];
        Ok(self.facts.assume(whole).map(|_| ())?)
    }
}
