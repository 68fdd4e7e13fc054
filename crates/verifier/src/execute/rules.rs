//! Applies a rule of the library by reading its premises, each of which has one of a few forms.
//!
//! | Premise | Is met by |
//! |---|---|
//! | `h == both(parts, rest)` | finding those parts in the heap, with their values |
//! | `loads(..)`, `stores(..)` | the access |
//! | `e == v`, for a new `v` | computing `e` |
//! | `proceeds(..)`, perhaps after `forall` and `==>` | a path that goes on |
//! | any other | the solver |

use std::rc::Rc;

use proofmark_logic::{Builtin, Error, Node, Term, Theorem};

use super::{Aim, Executor, State};
use crate::memory::{Chunk, Heap, Instance, Target, Unknowns, tree};
use crate::problem::{Blame, Work};

/// The functions of the model that a premise may call on values which are not literals.
const EVALUATED: [&str; 3] = ["manipulate", "nan_boxed", "sign_injected"];

/// A rule of which some premises are met.
pub(super) struct Rule {
    theorem: Theorem,
    /// Its parameters, which are new variables, and the one for the heap.
    parameters: Vec<Term>,
    heap: Term,
    target: Option<Target>,
}

impl Rule {
    /// The conclusion, once every premise is met.
    pub fn conclusion(&self) -> Theorem {
        self.theorem
    }
}

impl Executor<'_> {
    /// Starts on a rule from its `first` premises, and opens or splits the heap until it shows all that the rule needs.
    pub(super) fn prepare(
        &mut self,
        state: &mut State,
        name: &'static str,
        first: &[Theorem],
        values: &[(&str, Term)],
    ) -> Work<Rule> {
        let lemma = self.facts.lemma(name)?;
        let (mut renaming, mut parameters, mut heap) = (Vec::new(), Vec::new(), state.heap.term);
        let statement = self.facts.conclusion(lemma);
        for variable in self.facts.free_variables(statement)? {
            let Node::Free(own, ty) = self.facts.node(variable) else { continue };
            let own = self.facts.text(own).to_owned();
            let given = [("n", state.steps)].iter().chain(values).find(|pair| pair.0 == own).map(|pair| pair.1);
            let value = given.map_or_else(|| self.facts.fresh(&own, ty), Ok)?;
            parameters.extend(given.is_none().then_some(value));
            heap = if own == "h" { value } else { heap };
            renaming.push((variable, value));
        }
        let mut theorem = self.facts.instantiate(lemma, &renaming)?;
        if !first.is_empty() {
            theorem = self.facts.apply(theorem, first, &[])?;
        }
        let (mut unknowns, mut target) = (Unknowns::of(parameters.iter().copied()), None);
        for premise in self.premises(theorem) {
            if let Some(parts) = self.wanted_parts(premise, heap) {
                self.blame = self.missing_part();
                let found = self.take(state, parts, &mut unknowns)?;
                let leaves = tree::leaves(self.facts, found)?;
                Rc::make_mut(&mut state.heap.instances).extend(leaves.into_iter().map(Instance::from));
            } else if let Some([_, _, _, address, size, _]) = self.facts.parts("loads", premise) {
                self.load(state, address, self.small(size))?;
            } else if let Some([_, _, _, address, size, _, _]) = self.facts.parts("stores", premise) {
                target = Some(self.store_target(state, address, self.small(size))?);
            }
        }
        Ok(Rule { theorem: self.facts.instantiate(theorem, &unknowns.values)?, parameters, heap, target })
    }

    pub(super) fn small(&self, term: Term) -> u32 {
        self.facts.as_integer(term).and_then(|value| u32::try_from(value).ok()).unwrap_or(0)
    }

    /// The premises that are still to be met.
    pub(super) fn premises(&self, rule: Theorem) -> Vec<Term> {
        let (mut rest, mut premises) = (self.facts.conclusion(rule), Vec::new());
        while let Some([premise, conclusion]) = self.facts.arguments(Builtin::Implies, rest) {
            premises.push(premise);
            rest = conclusion;
        }
        premises
    }

    fn wanted_parts(&mut self, premise: Term, heap: Term) -> Option<Term> {
        let [_, right] = self.facts.arguments(Builtin::Equals, premise).filter(|sides| sides[0] == heap)?;
        self.facts.parts("both", right).map(|[parts, _]| parts)
    }

    /// Meets the premises of a prepared rule up to those about what comes next. The `given` theorems come first, and
    /// each of the `complaints` is what to say if the next obligation fails. Returns the chunks after a store.
    pub(super) fn meet_premises(
        &mut self,
        state: &mut State,
        rule: &mut Rule,
        given: &[Theorem],
        complaints: &[&str],
    ) -> Work<Option<Heap>> {
        let (heap, mut complaints, mut stored) = (state.heap.term, complaints.iter(), None);
        rule.theorem = self.facts.instantiate(rule.theorem, &[(rule.heap, heap)])?;
        for &theorem in given {
            rule.theorem = self.facts.apply(rule.theorem, &[theorem], &[])?;
        }
        while let Some(&premise) = self.premises(rule.theorem).first() {
            let sides = self.facts.arguments(Builtin::Equals, premise);
            let met = if let Some(parts) = self.wanted_parts(premise, heap) {
                tree::pick(self.facts, heap, parts)?
            } else if let Some([_, _, _, address, size, _]) = self.facts.parts("loads", premise) {
                let loaded = self.load(state, address, self.small(size))?;
                self.facts.by("load_from", &[loaded.sees, loaded.reads])?
            } else if let Some(([.., address, _, value, _], target)) =
                self.facts.parts::<7>("stores", premise).zip(rule.target.as_ref())
            {
                let (premises, after) = self.store_into(state, target, address, value)?;
                stored = Some(after);
                self.facts.by("store_to", &premises)?
            } else if let Some([computed, _]) = sides.filter(|sides| rule.parameters.contains(&sides[1])) {
                self.compute_value(computed)?
            } else if self.facts.parts::<8>("proceeds", premise).is_some()
                || self.facts.arguments::<1>(Builtin::Forall, premise).is_some()
            {
                break;
            } else {
                self.blame = Blame::new(*complaints.next().unwrap_or(&"may reach an instruction that traps"));
                self.require(premise)?
            };
            rule.theorem = self.facts.apply(rule.theorem, &[met], &[])?;
        }
        Ok(stored)
    }

    /// Derives `term == value` without unfolding the user's definitions, which its operands may call.
    fn compute_value(&mut self, term: Term) -> Work<Theorem> {
        let (head, operands) = self.facts.spine(term);
        if self.facts.free_variables(term)?.is_empty() && self.facts.as_builtin(head) != Some(Builtin::Remainder) {
            return Ok(self.model.evaluate(self.facts, term)?);
        } else if !self.facts.constant_name(head).is_some_and(|name| EVALUATED.contains(&name)) {
            return Ok(self.facts.simplify(term)?);
        }
        let simplified = operands.iter().map(|&operand| self.facts.simplify(operand)).collect::<Result<Vec<_>, _>>()?;
        let (mut general, mut values) = (Vec::new(), Vec::new());
        for (index, &equation) in simplified.iter().enumerate() {
            let (operand, variable) =
                (self.facts.right(equation)?, self.facts.int_variable(&format!("operand#{index}"))?);
            general.push(if self.facts.as_integer(operand).is_some() { operand } else { variable });
            values.push((variable, operand));
        }
        let general = self.facts.call(head, &general)?;
        let general = self.model.evaluate(self.facts, general)?;
        let steps = [self.facts.congruence(head, &simplified)?, self.facts.instantiate(general, &values)?];
        let last = self.facts.right(steps[1])?;
        let last = self.facts.simplify(last)?;
        Ok(self.facts.chain(&[steps[0], steps[1], last])?)
    }

    /// Meets all the premises of a prepared rule, and goes on along a path for each that is about what comes next.
    pub(super) fn follow_rule(
        &mut self,
        mut state: State,
        mut rule: Rule,
        given: &[Theorem],
        complaints: &[&str],
    ) -> Work<Option<State>> {
        let stored = self.meet_premises(&mut state, &mut rule, given, complaints)?;
        let (theorem, path) = (rule.theorem, self.facts.path());
        let goals = self.premises(theorem);
        let holes: Vec<_> = goals.iter().map(|_| self.proof.hole()).collect();
        self.proof.fill(state.hole, holes.clone(), move |logic, ways| {
            ways.iter().try_fold(theorem, |rule, &way| logic.modus_ponens(rule, way))
        });
        let whole: Option<Chunk> = rule.target.and_then(|target| target.whole);
        for (goal, hole) in goals.into_iter().zip(holes) {
            self.facts.follow(path);
            let mut next = State { hole, mend: whole.clone().map(Box::new), splits: 0, ..state.clone() };
            let goal = self.introduce(&mut next, goal)?;
            let [_, _, destination, _, rd, value, _, heap] =
                self.facts.parts("proceeds", goal).ok_or(Error::form("the next instruction", goal))?;
            self.name_destination(destination)?;
            match stored.as_ref().filter(|stored| stored.term == heap) {
                Some(stored) => next.heap = stored.clone(),
                None => self.relist(&mut next.heap, heap)?,
            }
            self.assign(&mut next, "proceed", Vec::new(), rd, value)?;
            let one = self.facts.number(1)?;
            next.steps = self.facts.plus(next.steps, one)?;
            (next.aim, next.path) = (Aim::Arrive { destination, links: false }, self.facts.path());
            self.ready.push(next);
        }
        Ok(None)
    }

    /// Lets a path go on at the value of a control register, if the precondition says which address that is.
    fn name_destination(&mut self, destination: Term) -> Work<()> {
        for clause in self.spec.requires.clone() {
            if let Some([left, right]) = self.facts.arguments(Builtin::Equals, clause.term)
                && left == destination
                && !self.facts.occurs(left, right)?
                && let Some(same) = self.facts.quickly(clause.term)?
            {
                self.facts.rewrite_everywhere(same)?;
            }
        }
        Ok(())
    }

    /// Takes a new variable for a goal `forall v :: fact ==> rest`, assumes the fact, and returns the rest.
    fn introduce(&mut self, state: &mut State, goal: Term) -> Work<Term> {
        let Some([body]) = self.facts.arguments(Builtin::Forall, goal) else { return Ok(goal) };
        let variable = self.fresh_int(&self.facts.binder_name(body))?;
        let goal = self.facts.body_at(body, variable)?;
        let [fact, rest] = self.facts.arguments(Builtin::Implies, goal).ok_or(Error::form("an implication", goal))?;
        let (same, supposed) = (self.facts.simplify(fact)?, self.facts.suppose(fact)?);
        let plain = self.facts.transport(same, supposed)?;
        self.facts.learn(plain)?;
        if self.facts.equation(plain).is_ok_and(|sides| sides.0 == variable) {
            self.facts.rewrite_by(plain)?;
        }
        self.then_by(state, move |logic, next| {
            let next = logic.discharge(fact, next)?;
            logic.generalize(variable, next)
        });
        Ok(rest)
    }

    /// Goes on with a heap that has the same chunks, and some other instances.
    fn relist(&mut self, heap: &mut Heap, term: Term) -> Work<()> {
        let (before, after) = (tree::leaves(self.facts, heap.term)?, tree::leaves(self.facts, term)?);
        let instances = Rc::make_mut(&mut heap.instances);
        instances.retain(|instance| after.contains(&instance.term));
        instances.extend(after.into_iter().filter(|leaf| !before.contains(leaf)).map(Instance::from));
        heap.term = term;
        Ok(())
    }
}
