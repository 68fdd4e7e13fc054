//! The clauses of a contract that take or give memory by an assertion, and a lemma's statement about such memory.

use proofmark_language::Span;
use proofmark_language::syntax::{Owned, Transfer};
use proofmark_logic::{Builtin, Node, Result, Term};

use super::{Moment, Spec};
use crate::logic::Logic;
use crate::memory::tree::balanced;
use crate::problem::Work;
use crate::program::{Function, Program};

/// An assertion, and the variable for its value if it has one.
#[derive(Clone, Copy)]
pub(crate) struct Holding {
    pub assertion: Term,
    pub value: Option<Term>,
}

impl Holding {
    /// From what [`Owned::as_expr`] elaborates to. `variable` makes one of a type.
    pub fn new(
        logic: &mut Logic,
        term: Term,
        variable: impl FnOnce(&mut Logic, proofmark_logic::Type) -> Result<Term>,
    ) -> Result<Self> {
        let Node::Lambda(ty, _) = logic.node(term) else { return Ok(Self { assertion: term, value: None }) };
        let value = variable(logic, ty)?;
        Ok(Self { assertion: logic.applied(term, value)?, value: Some(value) })
    }
}

/// One such clause.
#[derive(Clone)]
pub(crate) struct Resource {
    pub name: Option<String>,
    pub span: Span,
    /// What the function owns on entry, and on return.
    pub before: Option<Holding>,
    pub after: Option<Holding>,
}

impl Resource {
    /// The variable for its value on return, unless that is the one on entry.
    pub fn output(&self) -> Option<Term> {
        self.after?.value.filter(|&value| self.before.is_none_or(|before| before.value != Some(value)))
    }
}

impl Spec {
    pub(super) fn declare_resource(
        &mut self,
        logic: &mut Logic,
        program: &Program,
        function: &Function,
        (transfer, owned): &(Transfer, Owned),
    ) -> Work<()> {
        let moment = if *transfer == Transfer::Gives { Moment::Exit } else { Moment::Entry };
        let term = self.elaborate(logic, program, function, &owned.as_expr(), None, moment)?;
        let name = owned.name.as_ref().map(|name| name.text.clone()).filter(|name| name != "_");
        let label = name.clone().unwrap_or_else(|| format!("contents#{}", self.resources.len()));
        let before = Holding::new(logic, term, |logic, ty| logic.users_variable(&self.variable_name(&label), ty))?;
        let changed = if *transfer == Transfer::Writes { "'" } else { "" };
        let after = Holding::new(logic, term, |logic, ty| logic.var(&format!("{label}{changed}#after"), ty))?;
        let (before, after) = match transfer {
            Transfer::Reads => (Some(before), Some(before)),
            Transfer::Writes => (Some(before), Some(after)),
            Transfer::Takes => (Some(before), None),
            Transfer::Gives => (None, Some(after)),
        };
        self.resources.push(Resource { name, span: owned.span, before, after });
        Ok(())
    }

    /// What a lemma about memory gives, as one assertion.
    pub fn given(&self, logic: &mut Logic) -> Result<Term> {
        let leaves: Vec<Term> = self.resources.iter().filter_map(|resource| Some(resource.after?.assertion)).collect();
        let parts =
            [logic.all(&self.ensures.iter().map(|clause| clause.term).collect::<Vec<_>>())?, balanced(logic, &leaves)?];
        let body = logic.named_call("assertions.provided", &parts)?;
        self.outputs().into_iter().rev().try_fold(body, |body, output| {
            let function = logic.lambda(output, body)?;
            logic.named_call("assertions.some", &[function])
        })
    }

    /// `precondition ==> entails(what it takes, what it gives)`.
    pub fn lemma_statement(&self, logic: &mut Logic) -> Result<Term> {
        let sides = [self.owns, self.given(logic)?];
        let entails = logic.named_call("assertions.entails", &sides)?;
        logic.binary(Builtin::Implies, self.precondition, entails)
    }
}
