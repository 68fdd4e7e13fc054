//! Finds the memory that an assertion describes, folding predicates where none is at hand, and so learns its values.
//!
//! What is found leaves the heap's lists but stays in its term, so that nothing is found twice.

use std::rc::Rc;

use proofmark_language::Predicate;
use proofmark_logic::{Builtin, Node, Term, Theorem};

use super::assertion::{Form, Instance};
use super::open::MAX_DEPTH;
use super::{Heap, tree};
use crate::execute::{Executor, State};
use crate::facts::Effort;
use crate::problem::{Blame, Work};

/// The variables of an assertion that the search is to find values for.
#[derive(Default)]
pub(crate) struct Unknowns {
    /// Each with its name if it is a ghost, which may take the value of a namesake.
    pub open: Vec<(Term, Option<String>)>,
    pub values: Vec<(Term, Term)>,
}

impl Unknowns {
    pub fn of(variables: impl IntoIterator<Item = Term>) -> Self {
        Self { open: variables.into_iter().map(|variable| (variable, None)).collect(), values: Vec::new() }
    }

    pub fn is_open(&self, term: Term) -> bool {
        self.open.iter().any(|entry| entry.0 == term)
    }

    pub fn value(&self, variable: Term) -> Term {
        self.values.iter().find(|pair| pair.0 == variable).map_or(variable, |pair| pair.1)
    }

    /// Gives a value to a term that is an open variable. Any other term stays.
    pub fn bind(&mut self, term: Term, value: Term) {
        if self.is_open(term) {
            self.open.retain(|entry| entry.0 != term);
            self.values.push((term, value));
        }
    }
}

/// Leaves of the heap, and `entails(tree, what was wanted)` unless they are that very term.
#[derive(Clone, Copy)]
pub(crate) struct Taken {
    pub tree: Term,
    pub proof: Option<Theorem>,
}

impl Executor<'_> {
    /// Makes an assertion, at the values that are found for it, a leaf of the heap's term, and returns that leaf.
    pub fn take(&mut self, state: &mut State, wanted: Term, unknowns: &mut Unknowns) -> Work<Term> {
        let taken = self.consume(state, wanted, unknowns, 0)?;
        let leaf = self.facts.replaced(wanted, &unknowns.values)?;
        if let Some(proof) = taken.proof {
            self.weaken(state, taken.tree, proof, leaf)?;
        }
        self.blame.missing = None;
        Ok(leaf)
    }

    /// Replaces some leaves by an assertion that they entail.
    pub fn weaken(&mut self, state: &mut State, leaves: Term, proof: Theorem, weaker: Term) -> Work<()> {
        let (local, picked) = (self.judgement(state)?, tree::pick(self.facts, state.heap.term, leaves)?);
        let rest = tree::rest(self.facts, picked)?;
        let joined = tree::join(self.facts, weaker, rest)?;
        self.then(state, "weaken", vec![local, picked, proof, joined]);
        state.heap.term = self.facts.equation(joined)?.0;
        Ok(())
    }

    /// Finds an instance like another but for its value, which stays the same term if it quickly proves equal.
    pub fn take_like(&mut self, state: &mut State, model: Instance) -> Work<Instance> {
        let Some([shape, hole, value]) = self.facts.split_value(model.term)? else {
            return self.take(state, model.term, &mut Unknowns::default()).map(|_| model);
        };
        let (placeholder, ty) = (hole, self.facts.type_of(hole));
        let hole = self.facts.fresh("value", ty)?;
        let (shape, mut unknowns) = (self.facts.replaced(shape, &[(placeholder, hole)])?, Unknowns::of([hole]));
        let (term, same) = (self.take(state, shape, &mut unknowns)?, self.facts.equals(unknowns.value(hole), value)?);
        if term == model.term || self.facts.quickly(same)?.is_none() {
            return Ok(Instance { term, ..model });
        }
        let (same, function) = (self.require(same)?, self.facts.lambda(hole, shape)?);
        let sides = [self.facts.application(function, unknowns.value(hole))?, self.facts.application(function, value)?];
        let steps = [self.facts.symmetry(sides[0])?, self.facts.congruence_argument(function, same)?, sides[1]];
        let same = self.facts.chain(&steps)?;
        self.rewrite_leaf(state, same).map(|_| model)
    }

    pub(crate) fn entailment(&mut self, taken: Taken) -> Work<Theorem> {
        Ok(taken.proof.map_or_else(|| self.facts.by_with("entails_itself", &[], &[("p", taken.tree)]), Ok)?)
    }

    /// What was taken for the right side of an equation, as taken for its left.
    pub(super) fn back(&mut self, taken: Taken, equation: Theorem, unknowns: &Unknowns) -> Work<Taken> {
        let equation = self.facts.instantiate(equation, &unknowns.values)?;
        let proof = self.entailment(taken)?;
        Ok(Taken { proof: Some(self.facts.by("entails_to", &[proof, equation])?), ..taken })
    }

    pub(super) fn together(&mut self, parts: [Taken; 2]) -> Work<Taken> {
        let tree = self.facts.make("both", &parts.map(|part| part.tree))?;
        if parts.iter().all(|part| part.proof.is_none()) {
            return Ok(Taken { tree, proof: None });
        }
        let proofs = [self.entailment(parts[0])?, self.entailment(parts[1])?];
        Ok(Taken { tree, proof: Some(self.facts.by("both_keeps", &proofs)?) })
    }

    pub(crate) fn consume(
        &mut self,
        state: &mut State,
        wanted: Term,
        unknowns: &mut Unknowns,
        depth: usize,
    ) -> Work<Taken> {
        // An open variable for a whole assertion would match any leaf, so its namesake comes first.
        let head = self.facts.spine(wanted).0;
        if let Some((_, Some(name))) = unknowns.open.iter().find(|entry| entry.0 == head)
            && let Some(value) = self.namesake(state, name, self.facts.type_of(head))
        {
            unknowns.bind(head, value);
        }
        // So would one for the address of a struct.
        let is_struct = Predicate::of(self.facts, head).is_some_and(|predicate| predicate.is_struct);
        let address = self.facts.spine(wanted).1.first().copied().filter(|_| is_struct);
        if let Some((address, Some(name))) = unknowns.open.iter().find(|entry| Some(entry.0) == address)
            && let Some(value) = self.namesake(state, name, self.facts.int_type())
        {
            unknowns.bind(*address, value);
        }
        let wanted = self.facts.replaced(wanted, &unknowns.values)?;
        let form = self.facts.form(wanted);
        if let Some(tree) = self.exact_instance(&mut state.heap, wanted, unknowns)? {
            return Ok(Taken { tree, proof: None });
        } else if matches!(form, Form::Region { .. } | Form::Call(..) | Form::Each(_)) {
            self.blame.missing = Some(wanted);
        }
        match form {
            Form::Nothing => Ok(Taken { tree: wanted, proof: None }),
            Form::Both([left, right]) => {
                let parts = [self.consume(state, left, unknowns, depth)?, self.consume(state, right, unknowns, depth)?];
                self.together(parts)
            }
            Form::Some(body) => self.consume_some(state, body, unknowns, depth),
            Form::Provided([fact, rest]) => self.consume_provided(state, [fact, rest], unknowns, depth),
            Form::If([test, yes, no]) => {
                let test = self.known(state, test, unknowns)?;
                let chosen = self.choose(state, [test, yes, no])?;
                let taken = self.consume(state, self.facts.right(chosen)?, unknowns, depth)?;
                self.settle_unknowns(state, wanted, unknowns, true)?;
                self.back(taken, chosen, unknowns)
            }
            Form::Each(parts) => self.consume_each(state, parts, unknowns, depth),
            Form::Region { kind, address, count, contents } => {
                let (address, count) = (self.known(state, address, unknowns)?, self.known(state, count, unknowns)?);
                let chunk = self.gather(state, kind, address, count, &[])?;
                state.heap.exchange(&[&chunk], &[]);
                self.bind_contents(contents, chunk.contents, unknowns);
                self.taken_as(state, chunk.holds, wanted, unknowns)
            }
            Form::Redex(function, operands) => {
                let reduced = self.facts.reduce(function, &operands)?;
                let taken = self.consume(state, self.facts.right(reduced)?, unknowns, depth)?;
                self.back(taken, reduced, unknowns)
            }
            Form::Call(head, operands) => self.consume_call(state, wanted, head, &operands, unknowns, depth),
        }
    }

    /// Gives the variable in a wanted region's contents its value in a chunk's.
    pub(super) fn bind_contents(&mut self, wanted: Term, found: Term, unknowns: &mut Unknowns) {
        match self.facts.parts("just", wanted).zip(self.facts.parts("just", found)) {
            Some(([variable], [value])) => unknowns.bind(variable, value),
            None => unknowns.bind(wanted, found),
        }
    }

    /// Takes the instance that is the wanted term, but for its open variables.
    fn exact_instance(&mut self, heap: &mut Heap, wanted: Term, unknowns: &mut Unknowns) -> Work<Option<Term>> {
        for (index, instance) in heap.instances.iter().enumerate() {
            let mut pairs = Vec::new();
            if self.facts.matches(wanted, instance.term, &mut pairs)?
                && pairs.iter().all(|&(variable, value)| variable == value || unknowns.is_open(variable))
            {
                pairs.into_iter().for_each(|(variable, value)| unknowns.bind(variable, value));
                return Ok(Some(Rc::make_mut(&mut heap.instances).remove(index).term));
            }
        }
        Ok(None)
    }

    /// A leaf as what was wanted, which it must equal.
    fn taken_as(&mut self, state: &State, leaf: Term, wanted: Term, unknowns: &mut Unknowns) -> Work<Taken> {
        let (taken, wanted) = (Taken { tree: leaf, proof: None }, self.known(state, wanted, unknowns)?);
        if wanted == leaf {
            return Ok(taken);
        }
        let same = self.equate(wanted, leaf)?;
        self.back(taken, same, &Unknowns::default())
    }

    /// Proves two leaves equal, argument by argument.
    pub(super) fn equate(&mut self, left: Term, right: Term) -> Work<Theorem> {
        let ((head, lefts), (other, rights)) = (self.facts.spine(left), self.facts.spine(right));
        let is_leaf =
            self.facts.type_of(left) == self.facts.head("nothing").map(|nothing| self.facts.type_of(nothing))?;
        let is_layout = is_leaf || matches!(self.facts.constant_name(head), Some("region" | "just"));
        if left == right || !is_layout || head != other || lefts.len() != rights.len() {
            return self.require_equal(left, right);
        }
        let arguments = lefts.into_iter().zip(rights).map(|(a, b)| self.equate(a, b)).collect::<Work<Vec<_>>>()?;
        Ok(self.facts.congruence(head, &arguments)?)
    }

    fn consume_some(&mut self, state: &mut State, body: Term, unknowns: &mut Unknowns, depth: usize) -> Work<Taken> {
        let (name, (ty, _)) = (self.facts.binder_name(body), self.facts.signature(body)?);
        let variable = self.facts.fresh(&name, ty)?;
        let inner = self.facts.applied(body, variable)?;
        unknowns.open.push((variable, self.is_ghost(variable, inner)?.then_some(name)));
        let taken = self.consume(state, inner, unknowns, depth)?;
        self.settle_unknowns(state, variable, unknowns, true)?;
        let reduced = self.facts.application(body, variable)?;
        let taken = self.back(taken, reduced, unknowns)?;
        let proof = self.entailment(taken)?;
        Ok(Taken { proof: Some(self.facts.by_at_type_of("entails_some", variable, &[proof])?), ..taken })
    }

    fn consume_provided(
        &mut self,
        state: &mut State,
        [fact, rest]: [Term; 2],
        unknowns: &mut Unknowns,
        depth: usize,
    ) -> Work<Taken> {
        // What follows may need the fact, and the fact may need a value that only what follows gives.
        let (whole, early) = (self.blame.folding, self.solve_equations(fact, unknowns)?);
        let prove = |this: &mut Self, fact: Term| {
            (this.blame.missing, this.blame.folding) = (None, whole);
            let holds = this.require(fact)?;
            this.facts.learn(holds)?;
            Ok::<_, crate::problem::Stop>(holds)
        };
        let early = early.map(|fact| prove(self, fact)).transpose()?;
        let taken = self.consume(state, rest, unknowns, depth)?;
        let holds = match early {
            Some(holds) => holds,
            None => {
                self.solve_equations(fact, unknowns)?;
                for (variable, name) in unknowns.open.clone() {
                    let value = name.and_then(|name| self.namesake(state, &name, self.facts.type_of(variable)));
                    if let Some(value) = value.filter(|_| self.facts.occurs(variable, fact).is_ok_and(|occurs| occurs))
                    {
                        unknowns.bind(variable, value);
                    }
                }
                self.solve_equations(fact, unknowns)?;
                let fact = self.known(state, fact, unknowns)?;
                prove(self, fact)?
            }
        };
        let proof = self.entailment(taken)?;
        Ok(Taken { proof: Some(self.facts.by("entails_provided", &[proof, holds])?), ..taken })
    }

    /// Gives values by the conjuncts `variable == known` of a fact, and returns the fact if nothing in it is open then.
    pub(super) fn solve_equations(&mut self, fact: Term, unknowns: &mut Unknowns) -> Work<Option<Term>> {
        if let Some(parts) = self.facts.arguments::<2>(Builtin::And, fact) {
            parts.into_iter().try_for_each(|part| self.solve_equations(part, unknowns).map(|_| ()))?;
        } else if let Some([left, right]) = self.facts.arguments(Builtin::Equals, fact) {
            for [variable, value] in [[left, right], [right, left]] {
                if let Some(value) = self.closed(value, unknowns)? {
                    unknowns.bind(variable, value);
                }
            }
        }
        self.closed(fact, unknowns)
    }

    /// A term at the values so far, if no open variable is left in it.
    fn closed(&mut self, term: Term, unknowns: &Unknowns) -> Work<Option<Term>> {
        let term = self.facts.replaced(term, &unknowns.values)?;
        Ok(self.facts.free_variables(term)?.into_iter().all(|variable| !unknowns.is_open(variable)).then_some(term))
    }

    /// A term at the values so far, where ghosts that are still open take those of their namesakes.
    pub(crate) fn known(&mut self, state: &State, term: Term, unknowns: &mut Unknowns) -> Work<Term> {
        self.settle_unknowns(state, term, unknowns, false)?;
        Ok(self.facts.replaced(term, &unknowns.values)?)
    }

    /// Gives a value to each open variable of a term. Where the memory is absent, `any` value will do.
    fn settle_unknowns(&mut self, state: &State, term: Term, unknowns: &mut Unknowns, any: bool) -> Work<()> {
        for variable in self.facts.free_variables(term)? {
            let Some((_, name)) = unknowns.open.iter().find(|entry| entry.0 == variable).cloned() else { continue };
            let ty = self.facts.type_of(variable);
            let value = match name.as_ref().and_then(|name| self.namesake(state, name, ty)) {
                Some(value) => value,
                None if any && ty == self.facts.int_type() => self.facts.number(0)?,
                None if any => self.fresh("none", ty)?,
                None => {
                    let blame =
                        Blame::new(format!("has no value for the ghost `{}`", name.as_deref().unwrap_or("result")));
                    let help =
                        "give one before the call, as in /*@ ghost n = 1 */, or have a ghost variable of that name";
                    return Err(self.stuck_because(Blame { folding: self.blame.folding, ..blame.help(help) }));
                }
            };
            unknowns.bind(variable, value);
        }
        Ok(())
    }

    fn consume_call(
        &mut self,
        state: &mut State,
        wanted: Term,
        head: Term,
        operands: &[Term],
        unknowns: &mut Unknowns,
        depth: usize,
    ) -> Work<Taken> {
        for _ in 0..MAX_DEPTH {
            let effort = if self.is_transparent(head) { Effort::Quick } else { Effort::Brief };
            if let Some(index) = self.instance_of(state, head, operands, unknowns, effort)? {
                let leaf = Rc::make_mut(&mut state.heap.instances).remove(index).term;
                operands
                    .iter()
                    .zip(self.facts.spine(leaf).1)
                    .for_each(|(&operand, value)| unknowns.bind(operand, value));
                return self.taken_as(state, leaf, wanted, unknowns);
            } else if !self.open_holder(state, wanted, head, unknowns)? {
                break;
            }
        }
        self.blame.missing = Some(wanted);
        if !self.is_transparent(head) || depth >= MAX_DEPTH {
            return Err(self.stuck());
        }
        let (definition, outer) = (self.facts.unfold(wanted)?, self.blame.folding.replace(wanted));
        let taken = self.consume(state, self.facts.right(definition)?, unknowns, depth + 1)?;
        self.settle_unknowns(state, wanted, unknowns, true)?;
        self.blame.folding = outer;
        self.back(taken, definition, unknowns)
    }

    /// The instance of a predicate whose inputs are the wanted ones: plainly, or else by the solver.
    pub(crate) fn instance_of(
        &mut self,
        state: &State,
        head: Term,
        operands: &[Term],
        unknowns: &Unknowns,
        effort: Effort,
    ) -> Work<Option<usize>> {
        let mut questions = Vec::new();
        for (index, instance) in state.heap.instances.iter().enumerate() {
            let (other, values) = self.facts.spine(instance.term);
            let mut equations = Vec::new();
            for (&input, value) in self.facts.inputs(head, operands).iter().zip(values).filter(|_| other == head) {
                if let Some(input) = self.closed(input, unknowns)?.filter(|&input| input != value) {
                    equations.push(self.facts.equals(input, value)?);
                }
            }
            let all = self.facts.all(&equations)?;
            match self.facts.settle(all)?.map(|settled| settled.0) {
                Some(true) if other == head => return Ok(Some(index)),
                None => questions.push((index, all)),
                _ => {}
            }
        }
        for (index, question) in questions {
            if self.facts.prove(question, effort)?.is_ok() {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    /// Opens an instance of something else that seems to have the wanted one inside, and says whether there was one.
    pub(crate) fn open_holder(
        &mut self,
        state: &mut State,
        wanted: Term,
        head: Term,
        unknowns: &Unknowns,
    ) -> Work<bool> {
        let first = self.facts.keys(wanted).first().map(|&key| self.closed(key, unknowns)).transpose()?.flatten();
        for (index, instance) in state.heap.instances.clone().iter().enumerate() {
            if !self.can_open(instance.term)
                || self.facts.spine(instance.term).0 == head
                || !self.may_contain(instance.term, head, 3)?
            {
                continue;
            }
            let (keys, mut is_near) = (self.facts.keys(instance.term), first.is_none());
            for (&key, first) in keys.iter().take(1).zip(first) {
                let same = self.facts.equals(key, first)?;
                is_near = self.anchor(key)?.base == self.anchor(first)?.base || self.facts.quickly(same)?.is_some();
            }
            if is_near || keys.is_empty() {
                return self.open(state, index).map(|()| true);
            }
        }
        first.map_or(Ok(false), |address| self.extract(state, address))
    }

    /// Whether a predicate occurs in an assertion, or in the definitions of those that do, down to some depth.
    pub(crate) fn may_contain(&mut self, assertion: Term, head: Term, depth: usize) -> Work<bool> {
        let name = self.facts.constant_name(head).map(str::to_owned);
        for part in self.facts.subterms(assertion, |_, _| true)? {
            let Node::Constant(own, _) = self.facts.node(part) else {
                if part == head { return Ok(true) } else { continue }
            };
            let own = self.facts.text(own).to_owned();
            if Some(&own) == name.as_ref() {
                return Ok(true);
            } else if depth > 0 && self.is_transparent(part) {
                let body =
                    self.facts.theorem(&format!("{own}.def")).and_then(|definition| self.facts.right(definition))?;
                if self.may_contain(body, head, depth - 1)? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}
