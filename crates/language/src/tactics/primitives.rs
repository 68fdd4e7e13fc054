//! The built-in types and functions, each declared as a user would declare it.

use std::cell::RefCell;
use std::rc::Rc;

use proofmark_kernel::Error::OutOfFuel;
use proofmark_logic::{Error, Evaluator, Term, Theorem};
use proofmark_solver::Failure;

use super::machine::{Machine, fail};
use super::normal;
use super::scoping::Opened;
use super::types::is_variable;
use super::values::{Value, ill_typed};
use crate::fault::Result;
use crate::packages::rules::Rules;

/// What a call of the solver costs, beside the kernel's work in it.
const SOLVER_STEPS: usize = 10_000;

pub(super) const TYPES: [&str; 8] = [
    "datatype option<A: data> { None, Some(value: A) }",
    "datatype list<A: data> { Nil, Cons(head: A, tail: list<A>) }",
    "datatype any_term { Term<T>(t: term<T>) }",
    "datatype ref<A: data> { }",
    "datatype array<A: data> { }",
    "datatype table<K: data, V: data> { }",
    "type fact = (p: prop, proof(p))",
    "type rewritten<T>(t: term<T>) = (u: term<T>, proof(t == u))",
];

/// It gets a value for each parameter, those in angle brackets too.
type Primitive = fn(&mut Machine<'_>, &[Value]) -> Result<Value>;

pub(super) const PRIMITIVES: [(&str, Primitive); 24] = [
    ("solve(p: prop) -> option<proof(p)>", solve),
    ("leave(p: prop) -> proof(p)", |machine, values| machine.leave(values[0].as_term()?).map(Value::Proof)),
    ("facts() -> list<fact>", facts),
    ("variables() -> list<any_term>", variables),
    ("unfold<T>(t: term<T>) -> option<rewritten(t)>", |machine, values| {
        let equation = machine.prover.unfolding(values[1].as_term()?)?;
        equation.map(|equation| rewritten(machine, equation)).transpose().map(|found| machine.make.option(found))
    }),
    ("compute<T>(t: term<T>) -> rewritten(t)", |machine, values| {
        let equation = Evaluator::default().evaluate(machine.prover, values[1].as_term()?)?;
        rewritten(machine, equation)
    }),
    ("ring(a: term<int>, b: term<int>) -> option<proof(a == b)>", |machine, values| {
        match machine.prover.ring(values[0].as_term()?, values[1].as_term()?) {
            Err(error @ Error::Kernel(OutOfFuel)) => Err(error.into()),
            outcome => Ok(machine.make.option(outcome.ok().map(Value::Proof))),
        }
    }),
    ("is_variable<T>(t: term<T>) -> bool", |machine, values| {
        Ok(Value::Bool(is_variable(machine.prover, values[1].as_term()?)))
    }),
    ("is_opaque<T>(t: term<T>) -> bool", |machine, values| {
        let head = machine.prover.spine(values[1].as_term()?).0;
        let note = machine.prover.constant_name(head).and_then(|name| machine.prover.note(name));
        Ok(Value::Bool(note.is_some_and(|note| note.starts_with("def opaque"))))
    }),
    ("occurs<T, U>(part: term<T>, t: term<U>) -> bool", |machine, values| {
        Ok(Value::Bool(machine.prover.occurs(values[2].as_term()?, values[3].as_term()?)?))
    }),
    ("number(t: term<int>) -> option<int>", |machine, values| {
        Ok(machine.make.option(machine.prover.as_integer(values[0].as_term()?).cloned().map(Value::Int)))
    }),
    ("numeral(n: int) -> term<int>", |machine, values| {
        Ok(Value::Term(machine.prover.integer(values[0].as_int()?.clone())?))
    }),
    ("fail(cause: text) -> never", |_, values| match &values[0] {
        Value::Text(cause) => fail(&**cause),
        _ => ill_typed(),
    }),
    ("trace<A: data>(value: A)", |machine, values| {
        machine.trace(|prover, text| values[1].write(prover, text));
        Ok(machine.make.tuple([]))
    }),
    ("ref<A: data>(value: A) -> ref<A>", |_, values| Ok(cells(vec![values[1].clone()]))),
    ("get<A: data>(r: ref<A>) -> A", |_, values| Ok(values[1].as_cells()?.borrow()[0].clone())),
    ("set<A: data>(r: ref<A>, value: A)", |machine, values| {
        values[1].as_cells()?.borrow_mut()[0] = values[2].clone();
        Ok(machine.make.tuple([]))
    }),
    ("array<A: data>(size: int, value: A) -> array<A>", |machine, values| {
        let Ok(size) = u32::try_from(values[1].as_int()?) else { return fail("no array has this size") };
        machine.prover.charge(size as usize)?;
        Ok(cells(vec![values[2].clone(); size as usize]))
    }),
    ("size<A: data>(a: array<A>) -> int", |_, values| Ok(Value::Int(values[1].as_cells()?.borrow().len().into()))),
    ("at<A: data>(a: array<A>, index: int) -> A", |_, values| {
        Ok(values[1].as_cells()?.borrow()[index(values)?].clone())
    }),
    ("put<A: data>(a: array<A>, index: int, value: A)", |machine, values| {
        let index = index(values)?;
        values[1].as_cells()?.borrow_mut()[index] = values[3].clone();
        Ok(machine.make.tuple([]))
    }),
    ("table<K: data, V: data>() -> table<K, V>", |_, _| Ok(Value::Table(Rc::default()))),
    ("lookup<K: data, V: data>(t: table<K, V>, key: K) -> option<V>", |machine, values| {
        let key = values[3].atoms(machine.prover)?;
        Ok(machine.make.option(values[2].as_table()?.borrow().get(&key).cloned()))
    }),
    ("insert<K: data, V: data>(t: table<K, V>, key: K, value: V)", |machine, values| {
        let key = values[3].atoms(machine.prover)?;
        values[2].as_table()?.borrow_mut().insert(key, values[4].clone());
        Ok(machine.make.tuple([]))
    }),
];

fn cells(values: Vec<Value>) -> Value {
    Value::Cells(Rc::new(RefCell::new(values)))
}

/// The index that `at` or `put` has been given.
fn index(values: &[Value]) -> Result<usize> {
    let (size, index) = (values[1].as_cells()?.borrow().len(), values[2].as_int()?);
    let inside = usize::try_from(index).ok().filter(|&index| index < size);
    inside.map_or_else(|| fail(format!("the index {index} is outside an array of size {size}")), Ok)
}

fn rewritten(machine: &mut Machine<'_>, equation: Theorem) -> Result<Value> {
    let equation = normal::theorem(machine.prover, equation)?;
    Ok(machine.make.tuple([Value::Term(machine.prover.equation(equation)?.1), Value::Proof(equation)]))
}

/// The facts of the step, and then the hypotheses of the binders.
fn known(machine: &mut Machine<'_>) -> Result<Vec<Theorem>> {
    let mut known = machine.setting.facts.to_vec();
    for opened in &machine.context {
        if let Opened::Hypothesis(hypothesis) = *opened {
            known.push(machine.prover.assume(hypothesis)?);
        }
    }
    machine.prover.charge(known.len() + machine.context.len())?;
    Ok(known)
}

fn facts(machine: &mut Machine<'_>, _: &[Value]) -> Result<Value> {
    let mut facts = Vec::new();
    for fact in known(machine)?.into_iter().rev() {
        let fact = normal::theorem(machine.prover, fact)?;
        facts.push(machine.make.tuple([Value::Term(machine.prover.conclusion(fact)), Value::Proof(fact)]));
    }
    Ok(machine.make.list(facts))
}

fn variables(machine: &mut Machine<'_>, _: &[Value]) -> Result<Value> {
    let opened = machine.context.iter().rev().map(|(Opened::Variable(term) | Opened::Hypothesis(term))| *term);
    let facts = machine.setting.facts.iter().rev().map(|&fact| machine.prover.conclusion(fact));
    let terms: Vec<Term> = opened.chain(machine.subjects.iter().copied()).chain(facts).collect();
    let (name, mut seen, mut found) = (machine.prover.name("Term"), rustc_hash::FxHashSet::default(), Vec::new());
    for term in terms {
        for variable in machine.prover.free_variables(term)?.into_iter().filter(|&variable| seen.insert(variable)) {
            found.push(Value::Data(
                name,
                Rc::new([Value::Type(machine.prover.type_of(variable)), Value::Term(variable)]),
            ));
        }
    }
    Ok(machine.make.list(found))
}

/// The solver keeps to a budget of its own, and is charged for afterwards.
fn solve(machine: &mut Machine<'_>, values: &[Value]) -> Result<Value> {
    let (facts, options, fuel) = (known(machine)?, machine.setting.solver, machine.prover.fuel());
    machine.prover.refuel(u64::MAX);
    let outcome = proofmark_solver::prove(machine.prover, &facts, values[0].as_term()?, options);
    let searched = if let Err(Failure::OutOfSteps { .. }) = outcome { options.steps } else { 0 };
    let work = (u64::MAX - machine.prover.fuel()).saturating_add(searched);
    machine.prover.refuel(fuel.saturating_sub(work));
    machine.prover.charge(SOLVER_STEPS)?;
    Ok(machine.make.option(outcome.ok().map(Value::Proof)))
}
