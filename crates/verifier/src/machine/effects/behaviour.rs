//! What an instruction does in each of its cases, over variables for all that it reads.

use proofmark_logic::{Builtin, Error, Result, Term, Theorem};

use super::{Effect, evaluate};
use crate::logic::Logic;

/// One way through the conditions on which an instruction's effects depend. Most instructions have only one.
pub(crate) struct Case {
    /// The outcome of each condition.
    pub way: Vec<bool>,
    pub loads: Term,
    /// `given([loaded#0, ..]) == effects`.
    pub effects: Theorem,
    /// `chosen(any# % 2 ** 64) == value`, for each register whose value the manual leaves open.
    pub choices: Vec<Theorem>,
}

pub(crate) struct Behaviour {
    /// `run(pc, registers) == behaviour(loads, given)`, or the same under `if`.
    pub theorem: Theorem,
    pub cases: Vec<Case>,
    /// All of it that is evaluated: the conditions, the loads, the effects and the chosen values.
    pub parts: Vec<Term>,
}

/// The variable for what a load gets.
pub(crate) fn loaded(logic: &mut Logic, index: usize) -> Result<Term> {
    logic.int_variable(&format!("loaded#{index}"))
}

/// The variable for what the oracle picks.
pub(crate) fn any(logic: &mut Logic) -> Result<Term> {
    logic.int_variable("any#")
}

impl Behaviour {
    pub fn new(logic: &mut Logic, run: Term, pc: Term, registers: Term) -> Result<Self> {
        let call = logic.call(run, &[pc, registers])?;
        let mut found = Self { theorem: evaluate(logic, call)?, cases: Vec::new(), parts: Vec::new() };
        found.add_cases(logic, logic.right(found.theorem)?, Vec::new())?;
        Ok(found)
    }

    fn add_cases(&mut self, logic: &mut Logic, behaviour: Term, way: Vec<bool>) -> Result<()> {
        if let Some([test, yes, no]) = logic.arguments(Builtin::If, behaviour) {
            self.parts.push(test);
            self.add_cases(logic, yes, [&way[..], &[true]].concat())?;
            return self.add_cases(logic, no, [&way[..], &[false]].concat());
        }
        let [loads, given] = logic.parts("behaviour", behaviour).ok_or(Error::form("a behaviour", behaviour))?;
        let values = (0..logic.items(loads).len()).map(|index| loaded(logic, index)).collect::<Result<Vec<_>>>()?;
        let int = logic.int_type();
        let values = logic.list(int, &values)?;
        let call = logic.call(given, &[values])?;
        let (effects, mut choices) = (evaluate(logic, call)?, Vec::new());
        for (term, effect) in
            logic.items(logic.right(effects)?).into_iter().zip(Effect::all(logic, logic.right(effects)?)?)
        {
            let Effect::Choose(_, chosen) = effect else {
                self.parts.push(term);
                continue;
            };
            let (any, modulus) = (any(logic)?, logic.number(1_u128 << 64)?);
            let word = logic.binary(Builtin::Remainder, any, modulus)?;
            let call = logic.call(chosen, &[word])?;
            choices.push(evaluate(logic, call)?);
            self.parts.push(logic.right(choices[choices.len() - 1])?);
        }
        self.parts.push(loads);
        self.cases.push(Case { way, loads, effects, choices });
        Ok(())
    }
}
