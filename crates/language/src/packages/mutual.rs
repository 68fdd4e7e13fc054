//! Definitions that call each other, as one recursive function whose first argument says which is meant.

use proofmark_logic::{Builtin, Prover, Term, Theorem, Type};

use super::definition::Equation;
use super::recursion::{self, Call, Termination};
use super::rules::Rules;
use super::tuple::{PAIRS, arbitrary};
use crate::fault::{Fault, Result};

/// Derives that functions exist which satisfy all the equations. Each has as many measures as the others.
pub(crate) fn existence(
    prover: &mut Prover,
    equations: &[Equation],
    measures: &[Vec<Term>],
    termination: &mut dyn Termination,
) -> Result<Theorem> {
    if let [only] = equations {
        return recursion::existence(prover, only, &measures[0], termination);
    }
    let merged = Merged::new(prover, equations)?;
    let functions: Vec<Term> = equations.iter().map(|equation| equation.function).collect();
    let witnesses = equations.iter().enumerate().map(|(index, equation)| merged.witness(prover, index, equation));
    let witnesses = witnesses.collect::<Result<Vec<_>>>()?;
    let (mut results, mut bodies) = (Vec::new(), Vec::new());
    for equation in equations {
        let mut parts = vec![None; merged.results.len()];
        parts[merged.slot(prover, equation)] = Some(prover.with_values(equation.body, &functions, &witnesses)?);
        bodies.push(PAIRS.pack(prover, &merged.results, &parts)?);
        results.push(parts);
    }
    let column = |index| measures.iter().map(|row| row[index]).collect::<Vec<_>>();
    let measures = (0..measures[0].len()).map(|index| merged.select(prover, &column(index)));
    let measures = measures.collect::<Result<Vec<_>>>()?;
    let body = merged.select(prover, &bodies)?;
    let whole = Equation { function: merged.function, parameters: merged.parameters.clone(), body };
    let solution =
        recursion::existence(prover, &whole, &measures, &mut Apart { merged: &merged, equations, termination })?;

    let solves = whole.statement(prover)?;
    let (solves, mut statements, mut proofs) = (prover.assume(solves)?, Vec::new(), Vec::new());
    for (index, equation) in equations.iter().enumerate() {
        let arguments = merged.arguments(prover, index, equation)?;
        let call = prover.specialize_all(solves, &arguments)?;
        let call = take_branch(prover, call, index, equations.len())?;
        let result = PAIRS.unpack(prover, call, &results[index])?.into_iter().flatten();
        let links: Vec<_> =
            [prover.reduction(witnesses[index], &equation.parameters)?].into_iter().chain(result).collect();
        let holds = prover.chain(&links)?;
        proofs.push(prover.generalize_all(&equation.parameters, holds)?);
        statements.push(equation.statement(prover)?);
    }
    let (statement, proof) = (prover.join(Builtin::And, &statements)?, prover.conjoin_all(&proofs)?);
    let goal = prover.exists(&functions, statement)?;
    let exists = prover.exists_intro_all(goal, &witnesses, proof)?;
    Ok(prover.exists_elim(solution, merged.function, exists)?)
}

/// From `call == if index == 0 { b0 } else if ...`, derives `call == b_index`.
fn take_branch(prover: &mut Prover, mut equation: Theorem, index: usize, count: usize) -> Result<Theorem> {
    for position in 0..(index + 1).min(count - 1) {
        let [condition, then, otherwise] = prover.operands(Builtin::If, prover.equation(equation)?.1)?;
        let fact = if position == index { condition } else { prover.not(condition)? };
        let fact = prover.by_computing(fact)?;
        let choice = if position == index { Prover::if_true } else { Prover::if_false };
        let chosen = choice(prover, fact, then, otherwise)?;
        equation = prover.transitivity(equation, chosen)?;
    }
    Ok(equation)
}

/// Puts the obligations of the merged function in terms of the definitions as they were written.
struct Apart<'a> {
    merged: &'a Merged,
    equations: &'a [Equation],
    termination: &'a mut dyn Termination,
}

impl Termination for Apart<'_> {
    fn falls(&mut self, prover: &mut Prover, call: &Call, goal: Term) -> Result<Theorem> {
        let (which, arguments) = (self.merged.parameters[0], prover.spine(call.term).1);
        // The first conditions rule out the definitions before the caller, and then pick it, unless it is the last.
        let is_denial = |fact: &&Theorem| prover.arguments::<1>(Builtin::Not, prover.conclusion(**fact)).is_some();
        let last = self.equations.len() - 1;
        let caller = call.conditions.iter().take(last).take_while(is_denial).count();
        let (choices, conditions) = call.conditions.split_at(last.min(caller + 1));
        let plain = prover.convert(goal, &mut |prover, term| {
            let Some([condition, then, otherwise]) = prover.arguments(Builtin::If, term) else { return Ok(None) };
            let Some([left, right]) = prover.arguments(Builtin::Equals, condition) else { return Ok(None) };
            let Some(position) = prover.as_integer(right).and_then(|value| usize::try_from(value).ok()) else {
                return Ok(None);
            };
            let (holds, fact) = if left == which && position < choices.len() {
                (position == caller, choices[position])
            } else if left == arguments[0] {
                let fact = if left == right { condition } else { prover.not(condition)? };
                (left == right, prover.by_computing(fact)?)
            } else {
                return Ok(None);
            };
            (if holds { Prover::if_true } else { Prover::if_false })(prover, fact, then, otherwise).map(Some)
        })?;
        let callee = prover.as_integer(arguments[0]).and_then(|value| usize::try_from(value).ok()).unwrap_or(0);
        let own = prover.call(self.equations[callee].function, &self.equations[callee].parameters)?;
        let term = prover.with_values(own, &self.merged.parameters, &arguments)?;
        let falls = self.termination.falls(prover, &Call { term, caller, conditions }, prover.equation(plain)?.1)?;
        Ok(prover.transport_back(plain, falls)?)
    }

    fn not_called(&self) -> Fault {
        self.termination.not_called()
    }
}

/// The one function. It takes a position and every parameter, and returns a tuple with a part for each result type.
struct Merged {
    function: Term,
    parameters: Vec<Term>,
    results: Vec<Type>,
}

impl Merged {
    fn new(prover: &mut Prover, equations: &[Equation]) -> Result<Merged> {
        let (mut parameters, mut results) = (vec![prover.scratch("which", prover.int_type())?], Vec::new());
        for equation in equations {
            let new: Vec<Term> = equation.parameters.iter().copied().filter(|p| !parameters.contains(p)).collect();
            parameters.extend(new);
            let result = prover.type_of(equation.body);
            results.extend((!results.contains(&result)).then_some(result));
        }
        let result = PAIRS.ty(prover, &results)?;
        let ty = prover.type_over(&parameters, result)?;
        Ok(Merged { function: prover.scratch("merged", ty)?, parameters, results })
    }

    fn slot(&self, prover: &Prover, equation: &Equation) -> usize {
        self.results.iter().position(|&ty| ty == prover.type_of(equation.body)).expect("each result type has a slot")
    }

    fn arguments(&self, prover: &mut Prover, index: usize, equation: &Equation) -> Result<Vec<Term>> {
        let mut arguments = vec![prover.integer(index)?];
        for &parameter in &self.parameters[1..] {
            let is_own = equation.parameters.contains(&parameter);
            arguments.push(if is_own { parameter } else { arbitrary(prover, prover.type_of(parameter))? });
        }
        Ok(arguments)
    }

    /// One of the functions, in terms of the merged one.
    fn witness(&self, prover: &mut Prover, index: usize, equation: &Equation) -> Result<Term> {
        let arguments = self.arguments(prover, index, equation)?;
        let call = prover.call(self.function, &arguments)?;
        let result = PAIRS.project(prover, call, self.slot(prover, equation), self.results.len())?;
        prover.lambdas(&equation.parameters, result)
    }

    /// The choice among one term for each function.
    fn select(&self, prover: &mut Prover, choices: &[Term]) -> Result<Term> {
        let (&last, others) = choices.split_last().expect("there is a function");
        others.iter().enumerate().rev().try_fold(last, |rest, (index, &choice)| {
            let index = prover.integer(index)?;
            let condition = prover.equals(self.parameters[0], index)?;
            Ok(prover.build(Builtin::If, &[condition, choice, rest])?)
        })
    }
}
