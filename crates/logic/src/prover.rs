//! A kernel that records its steps, for proof search.
//!
//! Theorems of earlier pieces are not proved again here. They are derived from one false hypothesis, the *loan*,
//! which this type hides. So nothing found here counts until its linked certificate replays in a fresh kernel.

use std::any::{Any, TypeId};
use std::collections::BTreeMap;
use std::ops::{Deref, DerefMut, Range};

use proofmark_check::rule::{Item, Rule, perform};
use proofmark_kernel::{Builtin, Equations, Kernel, Name, Term, Theorem, Type};
use rustc_hash::FxHashMap;

use crate::{Error, Pieces, Result};

/// How a theorem or a set of equations came about.
#[derive(Clone)]
pub(crate) enum Origin {
    /// By a rule, from a range of [`Prover::operands`].
    Step(Rule, Range<usize>),
    /// From the earlier piece that stores it under this name.
    Import(Name),
}

/// Builds terms and theorems. Terms are built and read with the methods of [`Kernel`], to which it dereferences.
pub struct Prover {
    pub(crate) kernel: Kernel,
    pub(crate) pieces: Pieces,
    /// Every recorded item, oldest first.
    pub(crate) steps: Vec<(Item, Origin)>,
    pub(crate) operands: Vec<Item>,
    pub(crate) stored: BTreeMap<String, Theorem>,
    pub(crate) notes: BTreeMap<String, String>,
    /// The constants and the types defined here, with the theorem that introduced each.
    pub(crate) constants: Vec<(Name, Theorem)>,
    pub(crate) types: Vec<(Name, Theorem)>,
    pub(crate) imported: FxHashMap<String, Theorem>,
    /// What each node of each piece became here.
    pub(crate) loaded: FxHashMap<(usize, u32), Item>,
    /// `loan ⊢ p`, for a variable `p`.
    loan: Theorem,
    memo: FxHashMap<(&'static str, Option<Type>), Theorem>,
    instances: FxHashMap<(Theorem, Vec<(Type, Type)>), Theorem>,
    extensions: FxHashMap<TypeId, Box<dyn Any>>,
    fresh: u64,
}

impl Deref for Prover {
    type Target = Kernel;

    fn deref(&self) -> &Kernel {
        &self.kernel
    }
}

impl DerefMut for Prover {
    fn deref_mut(&mut self) -> &mut Kernel {
        &mut self.kernel
    }
}

/// `(|p| p) == (|p| 0 == 0) ⊢ p`.
fn take_loan(kernel: &mut Kernel) -> Result<Theorem> {
    let (name, zero) = (kernel.name("p"), kernel.integer(0)?);
    let (p, truth) = (kernel.variable(name, kernel.bool_type())?, kernel.reflexivity(zero)?);
    let (identity, constant) = (kernel.lambda(p, p)?, kernel.lambda(p, kernel.conclusion(truth))?);
    let (loan, same) = (kernel.equals(constant, identity)?, kernel.reflexivity(p)?);
    let loan = kernel.assume(loan)?;
    let applied = kernel.combination(loan, same)?;
    let (left, right) = kernel.equation(applied)?;
    let (left, right) = (kernel.beta(left)?, kernel.beta(right)?);
    let Some(Item::Theorem(left)) = perform(kernel, Rule::Symmetry, &[Item::Theorem(left)])? else { unreachable!() };
    [left, applied, right].into_iter().try_fold(truth, |fact, equation| Ok(kernel.transport(equation, fact)?))
}

/// The names under which a definition's premise and its theorem are stored.
pub(crate) fn definition_keys(names: &[&str]) -> [String; 2] {
    ["premise", "definition"].map(|part| format!("{part} of {}", names.join(" ")))
}

impl Prover {
    /// A prover that can use all that the pieces store.
    pub fn new(pieces: Pieces) -> Self {
        let mut kernel = Kernel::new(u64::MAX);
        let loan = take_loan(&mut kernel).expect("the loan is well formed");
        Self {
            kernel,
            pieces,
            loan,
            steps: Vec::new(),
            operands: Vec::new(),
            stored: BTreeMap::new(),
            notes: BTreeMap::new(),
            constants: Vec::new(),
            types: Vec::new(),
            imported: FxHashMap::default(),
            loaded: FxHashMap::default(),
            memo: FxHashMap::default(),
            instances: FxHashMap::default(),
            extensions: FxHashMap::default(),
            fresh: 0,
        }
    }

    /// The earlier pieces.
    pub fn pieces(&self) -> &Pieces {
        &self.pieces
    }

    /// How many steps have been recorded, used or not.
    pub fn step_count(&self) -> usize {
        self.steps.len()
    }

    /// A variable of this name.
    pub fn var(&mut self, name: &str, ty: Type) -> Result<Term> {
        let name = self.kernel.name(name);
        Ok(self.kernel.variable(name, ty)?)
    }

    /// A variable that this prover has not handed out before, called `hint#number`.
    /// A stored theorem may hold such a variable of another prover, so instantiate all of an imported one's.
    pub fn fresh(&mut self, hint: &str, ty: Type) -> Result<Term> {
        self.fresh += 1;
        self.var(&format!("{}#{}", hint.split('#').next().unwrap_or(hint), self.fresh), ty)
    }

    /// The theorem that `derive` gave for this key and type, which is called once.
    pub fn memo(
        &mut self,
        key: &'static str,
        ty: Option<Type>,
        derive: impl FnOnce(&mut Self) -> Result<Theorem>,
    ) -> Result<Theorem> {
        if let Some(&known) = self.memo.get(&(key, ty)) {
            return Ok(known);
        }
        let theorem = derive(self)?;
        self.memo.insert((key, ty), theorem);
        Ok(theorem)
    }

    /// State that another crate keeps with this prover, such as a cache.
    pub fn extension<T: Any + Default>(&mut self) -> &mut T {
        let entry = self.extensions.entry(TypeId::of::<T>()).or_insert_with(|| Box::new(T::default()));
        entry.downcast_mut().expect("the key is the value's type")
    }

    /// What a theorem assumes, apart from the loan.
    pub fn hypotheses(&self, theorem: Theorem) -> &[Term] {
        // The loan is older than any other hypothesis, so it comes first.
        let all = self.kernel.hypotheses(theorem);
        all.strip_prefix(self.kernel.hypotheses(self.loan)).unwrap_or(all)
    }

    /// Any statement, on the loan.
    pub(crate) fn borrow(&mut self, statement: Term) -> Result<Theorem> {
        Ok(self.kernel.instantiate(self.loan, &[(self.kernel.conclusion(self.loan), statement)])?)
    }

    fn record(&mut self, item: Item, rule: Rule, start: usize) {
        self.steps.push((item, Origin::Step(rule, start..self.operands.len())));
    }

    fn step(&mut self, rule: Rule, operands: impl IntoIterator<Item = Item>) -> Result<Item> {
        let start = self.operands.len();
        self.operands.extend(operands);
        let result =
            perform(&mut self.kernel, rule, &self.operands[start..]).inspect_err(|_| self.operands.truncate(start));
        let item = result?.expect("each method passes operands of the right kinds");
        self.record(item, rule, start);
        Ok(item)
    }

    fn infer(&mut self, rule: Rule, operands: impl IntoIterator<Item = Item>) -> Result<Theorem> {
        let Item::Theorem(theorem) = self.step(rule, operands)? else { unreachable!("{rule:?} yields a theorem") };
        Ok(theorem)
    }

    /// The axiom of this name in [`proofmark_kernel::AXIOMS`].
    pub fn axiom(&mut self, name: &'static str) -> Result<Theorem> {
        self.memo(name, Some(self.bool_type()), |prover| {
            let name = prover.name(name);
            prover.infer(Rule::Axiom, [Item::Name(name)])
        })
    }

    /// See [`Kernel::reflexivity`].
    pub fn reflexivity(&mut self, term: Term) -> Result<Theorem> {
        self.infer(Rule::Reflexivity, [Item::Term(term)])
    }

    fn is_reflexive(&self, theorem: Theorem) -> bool {
        self.equation(theorem).is_ok_and(|(left, right)| left == right)
    }

    /// From `a == b`, derives `b == a`.
    pub fn symmetry(&mut self, equation: Theorem) -> Result<Theorem> {
        if self.is_reflexive(equation) { Ok(equation) } else { self.infer(Rule::Symmetry, [Item::Theorem(equation)]) }
    }

    /// See [`Kernel::transitivity`]. A premise `a == a` costs no step.
    pub fn transitivity(&mut self, left: Theorem, right: Theorem) -> Result<Theorem> {
        match (self.equation(left)?, self.equation(right)?) {
            ((a, b), (middle, _)) if a == b && b == middle => Ok(right),
            ((_, b), (middle, c)) if b == middle && middle == c => Ok(left),
            _ => self.infer(Rule::Transitivity, [left, right].map(Item::Theorem)),
        }
    }

    /// See [`Kernel::combination`].
    pub fn combination(&mut self, functions: Theorem, arguments: Theorem) -> Result<Theorem> {
        self.infer(Rule::Combination, [functions, arguments].map(Item::Theorem))
    }

    /// See [`Kernel::abstraction`].
    pub fn abstraction(&mut self, variable: Term, bodies: Theorem) -> Result<Theorem> {
        self.infer(Rule::Abstraction, [Item::Term(variable), Item::Theorem(bodies)])
    }

    /// See [`Kernel::beta`].
    pub fn beta(&mut self, redex: Term) -> Result<Theorem> {
        self.infer(Rule::Beta, [Item::Term(redex)])
    }

    /// See [`Kernel::assume`].
    pub fn assume(&mut self, term: Term) -> Result<Theorem> {
        self.infer(Rule::Assume, [Item::Term(term)])
    }

    /// See [`Kernel::transport`]. An equation `p == p` costs no step.
    pub fn transport(&mut self, equation: Theorem, premise: Theorem) -> Result<Theorem> {
        let found = self.conclusion(premise);
        if self.equation(equation)? == (found, found) {
            return Ok(premise);
        }
        self.infer(Rule::Transport, [equation, premise].map(Item::Theorem))
    }

    /// See [`Kernel::equivalence`].
    pub fn equivalence(&mut self, left: Theorem, right: Theorem) -> Result<Theorem> {
        self.infer(Rule::Equivalence, [left, right].map(Item::Theorem))
    }

    /// See [`Kernel::modus_ponens`].
    pub fn modus_ponens(&mut self, implication: Theorem, premise: Theorem) -> Result<Theorem> {
        self.infer(Rule::ModusPonens, [implication, premise].map(Item::Theorem))
    }

    /// See [`Kernel::discharge`].
    pub fn discharge(&mut self, term: Term, theorem: Theorem) -> Result<Theorem> {
        self.infer(Rule::Discharge, [Item::Term(term), Item::Theorem(theorem)])
    }

    /// From `A ⊢ p` and `B ⊢ q`, derives `A ∪ (B - {p}) ⊢ q`, or just the latter if it does not assume `p`.
    pub fn cut(&mut self, lemma: Theorem, theorem: Theorem) -> Result<Theorem> {
        let statement = self.conclusion(lemma);
        if self.hypotheses(theorem).binary_search(&statement).is_err() {
            return Ok(theorem);
        }
        let implication = self.discharge(statement, theorem)?;
        self.modus_ponens(implication, lemma)
    }

    /// See [`Kernel::instantiate`].
    pub fn instantiate(&mut self, theorem: Theorem, pairs: &[(Term, Term)]) -> Result<Theorem> {
        let mut changes = pairs.iter().filter(|(variable, value)| variable != value).peekable();
        if changes.peek().is_none() {
            return Ok(theorem);
        }
        let changes = changes.flat_map(|&(variable, value)| [variable, value].map(Item::Term));
        self.infer(Rule::Instantiate, [Item::Theorem(theorem)].into_iter().chain(changes))
    }

    /// See [`Kernel::instantiate_types`]. Each instance is derived once.
    pub fn instantiate_types(&mut self, theorem: Theorem, pairs: &[(Type, Type)]) -> Result<Theorem> {
        let key = (theorem, pairs.iter().copied().filter(|(variable, ty)| variable != ty).collect::<Vec<_>>());
        if key.1.is_empty() {
            return Ok(theorem);
        } else if let Some(&known) = self.instances.get(&key) {
            return Ok(known);
        }
        let changes = key.1.iter().flat_map(|&(variable, ty)| [variable, ty].map(Item::Type));
        let instance = self.infer(Rule::InstantiateTypes, [Item::Theorem(theorem)].into_iter().chain(changes))?;
        self.instances.insert(key, instance);
        Ok(instance)
    }

    /// From `p1 ==> ... ==> pn ==> q` and instances of its first premises, derives the same instance of the rest.
    /// `values` gives the variables that matching does not. Types must be instantiated first. It is one step.
    pub fn apply(&mut self, lemma: Theorem, premises: &[Theorem], values: &[(Term, Term)]) -> Result<Theorem> {
        let theorems = [lemma].into_iter().chain(premises.iter().copied()).map(Item::Theorem);
        let values = values.iter().flat_map(|&(variable, value)| [variable, value].map(Item::Term));
        self.infer(Rule::Apply, theorems.chain(values))
    }

    /// See [`Kernel::equations`]. With none, [`Prover::evaluate`] still computes with literals and lambdas.
    pub fn equations(&mut self, theorems: &[Theorem]) -> Result<Equations> {
        let item = self.step(Rule::Equations, theorems.iter().copied().map(Item::Theorem))?;
        let Item::Equations(equations) = item else { unreachable!("the rule yields equations") };
        Ok(equations)
    }

    /// See [`Kernel::evaluate`]. [`crate::Evaluator`] gathers the equations that a term needs.
    pub fn evaluate(&mut self, equations: Equations, term: Term) -> Result<Theorem> {
        self.infer(Rule::Evaluate, [Item::Equations(equations), Item::Term(term)])
    }

    /// Derives `term == value` by computing with literals and lambdas alone.
    pub fn compute(&mut self, term: Term) -> Result<Theorem> {
        let equations = match *self.extension::<Option<Equations>>() {
            Some(equations) => equations,
            None => self.equations(&[])?,
        };
        *self.extension() = Some(equations);
        self.evaluate(equations, term)
    }

    /// See [`Kernel::ring`].
    pub fn ring(&mut self, left: Term, right: Term) -> Result<Theorem> {
        self.infer(Rule::Ring, [left, right].map(Item::Term))
    }

    /// See [`Kernel::resolve`].
    pub fn resolve(&mut self, goal: Term, chain: &[Theorem]) -> Result<Theorem> {
        self.infer(Rule::Resolve, [Item::Term(goal)].into_iter().chain(chain.iter().copied().map(Item::Theorem)))
    }

    /// As [`Prover::resolve`], but only the replay checks the chain. `context` has all the chain's hypotheses.
    pub fn resolve_later(&mut self, goal: Term, chain: &[Theorem], context: Theorem) -> Result<Theorem> {
        let (borrowed, start) = (self.borrow(self.boolean(false))?, self.operands.len());
        let theorem = self.kernel.resolve(goal, &[borrowed, context])?;
        self.operands.extend([Item::Term(goal)].into_iter().chain(chain.iter().copied().map(Item::Theorem)));
        self.record(Item::Theorem(theorem), Rule::Resolve, start);
        Ok(theorem)
    }

    /// As [`Prover::ring`], but only the replay checks the identity.
    pub fn ring_later(&mut self, left: Term, right: Term) -> Result<Theorem> {
        let (identity, start) = (self.kernel.equals(left, right)?, self.operands.len());
        let theorem = self.borrow(identity)?;
        self.operands.extend([left, right].map(Item::Term));
        self.record(Item::Theorem(theorem), Rule::Ring, start);
        Ok(theorem)
    }

    /// The clause `l1 || (l2 || ... || false)`.
    pub fn clause(&mut self, literals: &[Term]) -> Result<Term> {
        let empty = self.boolean(false);
        Ok(literals.iter().rev().try_fold(empty, |rest, &literal| self.build(Builtin::Or, &[literal, rest]))?)
    }

    /// See [`Kernel::specify`].
    pub fn specify(&mut self, names: &[&str], existence: Theorem) -> Result<Theorem> {
        let names = self.new_names(names, existence)?;
        let statement = self.kernel.declare_witnesses(&names, self.kernel.conclusion(existence))?;
        let theorem = self.definition(Rule::Specify, existence, &names, statement)?;
        self.constants.extend(names.iter().map(|&name| (name, theorem)));
        Ok(theorem)
    }

    /// See [`Kernel::define_type`].
    pub fn define_type(&mut self, [name, into, out]: [&str; 3], inhabited: Theorem) -> Result<Theorem> {
        if self.has_type(name) {
            return Err(proofmark_kernel::Error::Taken(self.name(name)).into());
        }
        let (name, constants) = (self.name(name), self.new_names(&[into, out], inhabited)?);
        let names = [name, constants[0], constants[1]];
        let statement = self.kernel.declare_subtype(names, self.kernel.conclusion(inhabited))?;
        let theorem = self.definition(Rule::DefineType, inhabited, &names, statement)?;
        self.types.push((name, theorem));
        self.constants.extend(constants.iter().map(|&name| (name, theorem)));
        Ok(theorem)
    }

    /// Checks what the kernel cannot see here: hypotheses besides the loan, and constants that are not yet imported.
    fn new_names(&mut self, names: &[&str], premise: Theorem) -> Result<Vec<Name>> {
        if let Some(&hypothesis) = self.hypotheses(premise).first() {
            return Err(proofmark_kernel::Error::Hypothesis(hypothesis).into());
        }
        let check = |name: &&str| match (self.has_constant(name), self.name(name)) {
            (true, name) => Err(Error::Kernel(proofmark_kernel::Error::Taken(name))),
            (false, name) => Ok(name),
        };
        names.iter().map(check).collect()
    }

    fn definition(&mut self, rule: Rule, premise: Theorem, names: &[Name], statement: Term) -> Result<Theorem> {
        let (theorem, start) = (self.borrow(statement)?, self.operands.len());
        self.operands.push(Item::Theorem(premise));
        self.operands.extend(names.iter().copied().map(Item::Name));
        self.record(Item::Theorem(theorem), rule, start);
        let keys = definition_keys(&names.iter().map(|&name| self.text(name)).collect::<Vec<_>>());
        self.stored.extend(keys.into_iter().zip([premise, theorem]));
        Ok(theorem)
    }

    /// The premise and the theorem of the step that defined just these names, here or in a piece.
    pub(crate) fn find_definition(&mut self, names: &[&str]) -> Result<Option<[Theorem; 2]>> {
        let [premise, theorem] = definition_keys(names);
        if self.has_theorem(&theorem) { Ok(Some([self.theorem(&premise)?, self.theorem(&theorem)?])) } else { Ok(None) }
    }

    /// Keeps a theorem under a name, for this prover and for those that get its piece. It may have hypotheses.
    pub fn store(&mut self, name: &str, theorem: Theorem) {
        self.stored.insert(name.to_owned(), theorem);
    }

    /// Keeps a string under a key, for this prover and for those that get its piece.
    pub fn set_note(&mut self, key: &str, text: &str) {
        self.notes.insert(key.to_owned(), text.to_owned());
    }
}
