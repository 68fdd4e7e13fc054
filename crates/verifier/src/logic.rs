//! A prover with shorthands for the terms and lemmas of the program logic.

use std::ops::{Deref, DerefMut};

use proofmark_logic::{Builtin, Error, Evaluator, Int, Node, Pieces, Prover, Result, Shape, Term, Theorem, Type};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::machine::Machine;

/// Where RISC-V's constants that are not the trusted theory's live. Those about regions serve every machine.
const MODULES: [&str; 20] = [
    "ownership",
    "ranges",
    "heaps",
    "regions",
    "judgement",
    "sight",
    "code",
    "relocations",
    "steps",
    "accesses",
    "calls",
    "tables",
    "forks",
    "system",
    "start",
    "parts",
    "traps",
    "roaming",
    "carving",
    "stages",
];

pub(crate) struct Logic {
    prover: Prover,
    /// Its theory decides what the names of constants and lemmas mean.
    pub machine: &'static Machine,
    lemmas: FxHashMap<&'static str, Theorem>,
    constants: FxHashMap<&'static str, Term>,
    /// The variables that have names of the user's choosing, which may be those of a lemma's parameters.
    users: FxHashSet<Term>,
    /// For a lemma and a number of its premises, the parameters that these do not fix.
    unfixed: FxHashMap<(&'static str, usize), Vec<Term>>,
    /// Computes closed terms by their definitions.
    numbers: Evaluator,
}

impl Deref for Logic {
    type Target = Prover;

    fn deref(&self) -> &Prover {
        &self.prover
    }
}

impl DerefMut for Logic {
    fn deref_mut(&mut self) -> &mut Prover {
        &mut self.prover
    }
}

impl Logic {
    pub fn new(pieces: Pieces, machine: &'static Machine) -> Self {
        let (lemmas, constants, users, unfixed) = Default::default();
        Self { prover: Prover::new(pieces), machine, lemmas, constants, users, unfixed, numbers: Evaluator::default() }
    }

    /// A variable whose name the user has chosen.
    pub fn users_variable(&mut self, name: &str, ty: Type) -> Result<Term> {
        let variable = self.var(name, ty)?;
        self.users.insert(variable);
        Ok(variable)
    }

    /// New names for those parameters of a lemma that its first premises leave open and that are the user's variables
    /// too. A later premise would otherwise give its value to both. An architecture that is left open is the machine's.
    fn kept_apart(&mut self, name: &'static str, lemma: Theorem, premises: usize) -> Result<Vec<(String, Term)>> {
        if !self.unfixed.contains_key(&(name, premises)) {
            let mut rest = self.conclusion(lemma);
            let mut open = self.prover.free_variables(rest)?;
            for _ in 0..premises {
                let Some([premise, others]) = self.arguments(Builtin::Implies, rest) else { break };
                let fixed = self.prover.free_variables(premise)?;
                open.retain(|variable| !fixed.contains(variable));
                rest = others;
            }
            self.unfixed.insert((name, premises), open);
        }
        let architecture = self.architecture()?;
        let is_architecture = |variable| architecture.is_some_and(|own| self.type_of(own) == self.type_of(variable));
        let open = self.unfixed[&(name, premises)].iter().copied();
        let open: Vec<_> =
            open.filter(|variable| self.users.contains(variable) || is_architecture(*variable)).collect();
        let mut renamed = Vec::new();
        for variable in open {
            let Node::Free(own, ty) = self.node(variable) else { continue };
            let own = self.text(own).to_owned();
            let other = match architecture {
                Some(architecture) if self.type_of(architecture) == ty => architecture,
                _ => self.var(&format!("{own}#rule"), ty)?,
            };
            renamed.push((own, other));
        }
        Ok(renamed)
    }

    /// The folders of the library whose names hide RISC-V's on this machine.
    fn folders(&self) -> impl Iterator<Item = String> + use<> {
        let folders = |theory: &str| [format!("logic.{theory}"), "logic.shared".into(), "shared".into()];
        self.machine.theory.into_iter().flat_map(folders)
    }

    /// The trusted description of the machine, if its instructions are effects.
    fn architecture(&mut self) -> Result<Option<Term>> {
        let Some(theory) = self.machine.theory else { return Ok(None) };
        if let Some(&known) = self.constants.get("") {
            return Ok(Some(known));
        }
        let constant = self.prover.named_constant(&format!("{theory}.architecture"))?;
        Ok(Some(*self.constants.entry("").or_insert(constant)))
    }

    /// A lemma of the library.
    pub fn lemma(&mut self, name: &'static str) -> Result<Theorem> {
        if let Some(&known) = self.lemmas.get(name) {
            return Ok(known);
        }
        let own = self.folders().map(|folder| format!("{folder}.{name}")).find(|key| self.prover.has_theorem(key));
        let theorem = self.prover.theorem(own.as_deref().unwrap_or(name))?;
        Ok(*self.lemmas.entry(name).or_insert(theorem))
    }

    /// Applies a lemma of the library to its first premises.
    pub fn by(&mut self, name: &'static str, premises: &[Theorem]) -> Result<Theorem> {
        self.by_with(name, premises, &[])
    }

    /// The same, with values for the parameters that the premises do not fix.
    pub fn by_with(&mut self, name: &'static str, premises: &[Theorem], values: &[(&str, Term)]) -> Result<Theorem> {
        let lemma = self.lemma(name)?;
        let renamed = self.kept_apart(name, lemma, premises.len())?;
        let renamed = renamed.iter().filter(|(own, _)| values.iter().all(|given| given.0 != own));
        let values: Vec<_> = values.iter().copied().chain(renamed.map(|(own, other)| (own.as_str(), *other))).collect();
        let applied = self.prover.apply_with(lemma, premises, &values);
        applied.map_err(|error| Error::Other(format!("the rule `{name}` does not apply: {}", self.describe(&error))))
    }

    /// The first premise of an implication.
    pub fn premise(&self, implication: Theorem) -> Result<Term> {
        let statement = self.conclusion(implication);
        self.arguments(Builtin::Implies, statement)
            .map(|[premise, _]| premise)
            .ok_or(Error::form("an implication", statement))
    }

    /// Meets a first premise `e == value` by computing `e` with literals.
    pub fn computed(&mut self, implication: Theorem) -> Result<Theorem> {
        let left = self.premise_subject(implication)?;
        let equation = self.prover.compute(left)?;
        self.modus_ponens(implication, equation)
    }

    /// Meets a first premise `e == value` by computing `e` with definitions too.
    pub fn evaluated(&mut self, implication: Theorem) -> Result<Theorem> {
        let left = self.premise_subject(implication)?;
        let equation = self.calculate(left)?;
        self.apply(implication, &[equation], &[])
    }

    /// The `e` of a first premise `e == value`.
    pub fn premise_subject(&self, implication: Theorem) -> Result<Term> {
        let premise = self.premise(implication)?;
        self.arguments(Builtin::Equals, premise).map(|[left, _]| left).ok_or(Error::form("an equation", premise))
    }

    /// Derives `term == value` for a term without variables.
    pub fn calculate(&mut self, term: Term) -> Result<Theorem> {
        self.numbers.evaluate(&mut self.prover, term)
    }

    /// The kernel's name for a constant of the trusted theory or of the program logic.
    pub fn full_name(&mut self, name: &str) -> String {
        let folders = self.folders().chain(MODULES.iter().map(|module| format!("logic.{module}")));
        folders
            .map(|folder| format!("{folder}.{name}"))
            .find(|full| self.prover.has_constant(full))
            .unwrap_or_else(|| name.to_owned())
    }

    /// Such a constant, at its most general type. One that takes an architecture first is given the machine's.
    pub fn head(&mut self, name: &'static str) -> Result<Term> {
        if let Some(&known) = self.constants.get(name) {
            return Ok(known);
        }
        let full = self.full_name(name);
        let mut constant = self.prover.named_constant(&full)?;
        if let Some(architecture) = self.architecture()?
            && matches!(*self.shape(self.type_of(constant)), Shape::Function(first, _) if first == self.type_of(architecture))
        {
            constant = self.call(constant, &[architecture])?;
        }
        Ok(*self.constants.entry(name).or_insert(constant))
    }

    /// A call of such a constant, which must not be polymorphic.
    pub fn make(&mut self, name: &'static str, arguments: &[Term]) -> Result<Term> {
        let head = self.head(name)?;
        Ok(self.call(head, arguments)?)
    }

    /// The arguments of a call of such a constant.
    pub fn parts<const N: usize>(&mut self, name: &'static str, term: Term) -> Option<[Term; N]> {
        let head = self.head(name).ok()?;
        self.operands(head, term)
    }

    /// The arguments of a call of `function`.
    pub fn operands<const N: usize>(&self, function: Term, term: Term) -> Option<[Term; N]> {
        let (mut head, mut parts) = (term, [term; N]);
        for part in parts.iter_mut().rev() {
            let Node::Apply(function, argument) = self.node(head) else { return None };
            (head, *part) = (function, argument);
        }
        (head == function).then_some(parts)
    }

    /// The right side of an equation.
    pub fn right(&self, equation: Theorem) -> Result<Term> {
        Ok(self.equation(equation)?.1)
    }

    pub fn number(&mut self, value: impl Into<Int>) -> Result<Term> {
        Ok(self.integer(value)?)
    }

    pub fn binary(&mut self, builtin: Builtin, left: Term, right: Term) -> Result<Term> {
        Ok(self.build(builtin, &[left, right])?)
    }

    pub fn plus(&mut self, left: Term, right: Term) -> Result<Term> {
        self.binary(Builtin::Add, left, right)
    }

    pub fn minus(&mut self, left: Term, right: Term) -> Result<Term> {
        self.binary(Builtin::Subtract, left, right)
    }

    pub fn times(&mut self, factor: impl Into<Int>, term: Term) -> Result<Term> {
        let factor = self.number(factor)?;
        self.binary(Builtin::Multiply, factor, term)
    }

    /// `array[index]`.
    pub fn element(&mut self, array: Term, index: impl Into<Int>) -> Result<Term> {
        let index = self.number(index)?;
        Ok(self.call(array, &[index])?)
    }

    /// `t1 && (... && tn)`, or `true`.
    pub fn all(&mut self, terms: &[Term]) -> Result<Term> {
        self.joined(Builtin::And, terms).unwrap_or(Ok(self.boolean(true)))
    }

    /// `t1 || (... || tn)`, or `false`.
    pub fn any(&mut self, terms: &[Term]) -> Result<Term> {
        self.joined(Builtin::Or, terms).unwrap_or(Ok(self.boolean(false)))
    }

    fn joined(&mut self, connective: Builtin, terms: &[Term]) -> Option<Result<Term>> {
        let (&last, others) = terms.split_last()?;
        Some(others.iter().rev().try_fold(last, |rest, &first| self.binary(connective, first, rest)))
    }

    /// `p1 ==> (... ==> conclusion)`.
    pub fn implications(&mut self, premises: &[Term], conclusion: Term) -> Result<Term> {
        premises.iter().rev().try_fold(conclusion, |rest, &first| self.binary(Builtin::Implies, first, rest))
    }

    /// From `q`, derives `p1 ==> (... ==> q)` without those hypotheses.
    pub fn discharge_all(&mut self, premises: &[Term], theorem: Theorem) -> Result<Theorem> {
        premises.iter().rev().try_fold(theorem, |rest, &first| self.discharge(first, rest))
    }

    /// The list of some terms of type `element`.
    pub fn list(&mut self, element: Type, items: &[Term]) -> Result<Term> {
        let ty = self.named_type("list", &[element])?;
        let nil = self.constructor("list.Nil", &[], ty)?;
        self.before(items, nil)
    }

    /// Some terms, and then a list.
    pub fn before(&mut self, items: &[Term], rest: Term) -> Result<Term> {
        let Some(&first) = items.first() else { return Ok(rest) };
        let (element, ty) = (self.type_of(first), self.type_of(rest));
        let cons = self.constructor("list.Cons", &[element, ty], ty)?;
        items.iter().rev().try_fold(rest, |rest, &first| Ok(self.call(cons, &[first, rest])?))
    }

    fn constructor(&mut self, name: &str, fields: &[Type], result: Type) -> Result<Term> {
        self.named_constant(name)?;
        let (name, ty) = (self.name(name), self.function_type(fields, result)?);
        Ok(self.constant(name, ty)?)
    }

    /// The elements of a list that is written out.
    pub fn items(&self, mut list: Term) -> Vec<Term> {
        let mut items = Vec::new();
        while let Some((first, rest)) = self.first_item(list) {
            items.push(first);
            list = rest;
        }
        items
    }

    /// The first element of a list that is written out, and the others.
    pub fn first_item(&self, list: Term) -> Option<(Term, Term)> {
        let Node::Apply(function, rest) = self.node(list) else { return None };
        let Node::Apply(_, first) = self.node(function) else { return None };
        Some((first, rest))
    }

    pub fn array_type(&mut self) -> Result<Type> {
        let int = self.int_type();
        Ok(self.function_type(&[int], int)?)
    }

    pub fn int_variable(&mut self, name: &str) -> Result<Term> {
        let int = self.int_type();
        self.var(name, int)
    }

    pub fn array_variable(&mut self, name: &str) -> Result<Term> {
        let array = self.array_type()?;
        self.var(name, array)
    }

    /// That `registers` carry some values: as the arguments of a call, or as its results.
    pub fn carrying(&mut self, xlen: u32, registers: Term, values: Term, are_results: bool) -> Result<Term> {
        if self.machine.has_effects() {
            return self.make(if are_results { "yields" } else { "passes" }, &[registers, values]);
        }
        let xlen = self.number(xlen)?;
        self.make("passes", &[xlen, registers, values])
    }

    /// The term that stands for a symbol's name.
    pub fn symbol_name(&mut self, name: &str) -> Result<Term> {
        let number = self.number(proofmark_check::quote::name_number(name.as_bytes()))?;
        self.make("text", &[number])
    }

    /// The name that such a term spells.
    pub fn symbol_text(&mut self, term: Term) -> Option<String> {
        let [number] = self.parts("text", term)?;
        let bytes = self.as_integer(number)?.to_be_bytes();
        Some(String::from_utf8_lossy(bytes.strip_prefix(&[0]).unwrap_or(&bytes)).into_owned())
    }

    /// A term with values in place of variables.
    pub fn replaced(&mut self, term: Term, pairs: &[(Term, Term)]) -> Result<Term> {
        let mut terms = [term];
        self.substitute(&mut terms, pairs)?;
        Ok(terms[0])
    }

    /// The instance of a constant's defining equation that has `call` on its left.
    pub fn unfold(&mut self, call: Term) -> Result<Theorem> {
        let (head, _) = self.spine(call);
        let name = format!("{}.def", self.constant_name(head).unwrap_or_default());
        let definition = self.theorem(&name)?;
        let (pattern, _) = self.equation(definition)?;
        self.instance(definition, pattern, call)?.ok_or(Error::form("a call with all its arguments", call))
    }

    /// Derives `function(arguments) == result`, where the function is a lambda for each argument.
    pub fn reduce(&mut self, function: Term, arguments: &[Term]) -> Result<Theorem> {
        let start = self.reflexivity(function)?;
        arguments.iter().try_fold(start, |so_far, &argument| {
            let applied = self.congruence_function(so_far, argument)?;
            let redex = self.right(applied)?;
            let reduced = self.beta(redex)?;
            self.transitivity(applied, reduced)
        })
    }

    /// The literal indices at which a term reads an array.
    pub fn indices(&mut self, term: Term, array: Term) -> Result<Vec<usize>> {
        let parts = self.subterms(term, |_, part| part > array)?;
        let index = |part| usize::try_from(self.as_integer(self.operands::<1>(array, part)?[0])?).ok();
        Ok(parts.into_iter().filter_map(index).collect())
    }

    /// Splits `p1 && (... && pn)` into exactly `count` parts.
    pub fn split(&mut self, mut conjunction: Theorem, count: usize) -> Result<Vec<Theorem>> {
        let mut parts = Vec::new();
        for _ in 1..count {
            parts.push(self.left_conjunct(conjunction)?);
            conjunction = self.right_conjunct(conjunction)?;
        }
        parts.extend((count > 0).then_some(conjunction));
        Ok(parts)
    }
}
