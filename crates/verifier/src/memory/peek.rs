//! The value that an open predicate would have if it were folded now, where that is plain to see.
//!
//! An annotation can so name a predicate of plain regions in the middle of an update, when its facts do not hold.

use proofmark_logic::{Builtin, Term};

use super::assertion::Form;
use super::take::Unknowns;
use crate::execute::{Executor, State};
use crate::problem::Work;

impl Executor<'_> {
    /// The value of the variable `value` of an assertion, if each of its regions is one chunk. Nothing is proved.
    pub fn peek(&mut self, state: &State, assertion: Term, value: Term) -> Work<Option<Term>> {
        let mut unknowns = Unknowns::of([value]);
        let is_found = self.read_off(state, assertion, &mut unknowns, &mut Vec::new())?;
        Ok((is_found && !unknowns.is_open(value)).then(|| unknowns.value(value)))
    }

    /// `inside` has the predicates that this is a part of.
    fn read_off(&mut self, state: &State, wanted: Term, unknowns: &mut Unknowns, inside: &mut Vec<Term>) -> Work<bool> {
        let wanted = self.facts.replaced(wanted, &unknowns.values)?;
        let rest = match self.facts.form(wanted) {
            Form::Nothing => return Ok(true),
            Form::If(_) | Form::Each(_) => return Ok(false),
            Form::Both([left, right]) if self.read_off(state, left, unknowns, inside)? => right,
            Form::Both(_) => return Ok(false),
            Form::Redex(function, operands) => {
                self.facts.reduce(function, &operands).map(|same| self.facts.right(same))??
            }
            Form::Provided([fact, rest]) => {
                if self.facts.arguments::<2>(Builtin::Equals, fact).is_some() {
                    self.solve_equations(fact, unknowns)?;
                }
                rest
            }
            Form::Some(body) => {
                let (name, (ty, _)) = (self.facts.binder_name(body), self.facts.signature(body)?);
                let variable = self.facts.fresh(&name, ty)?;
                let inner = self.facts.applied(body, variable)?;
                match self.namesake(state, &name, ty) {
                    Some(value) if self.is_ghost(variable, inner)? => unknowns.values.push((variable, value)),
                    _ => unknowns.open.push((variable, None)),
                }
                inner
            }
            Form::Region { kind, address, count, contents } => {
                let extent = [self.facts.normal(address)?, self.facts.normal(count)?];
                for chunk in state.heap.chunks.iter().filter(|chunk| chunk.element.kind == kind) {
                    if [self.facts.normal(chunk.address)?, self.facts.normal(chunk.count)?] == extent {
                        self.bind_contents(contents, chunk.contents, unknowns);
                        return Ok(true);
                    }
                }
                return Ok(false);
            }
            Form::Call(head, _) if self.is_transparent(head) && !inside.contains(&head) => {
                inside.push(head);
                let body = self.facts.unfold(wanted).and_then(|definition| self.facts.right(definition))?;
                let is_found = self.read_off(state, body, unknowns, inside)?;
                inside.pop();
                return Ok(is_found);
            }
            Form::Call(..) => return Ok(false),
        };
        self.read_off(state, rest, unknowns, inside)
    }
}
