//! Solves linear equations over the integers, to find good directions to branch in.
//!
//! Nothing here needs a proof: the outcome is only a linear form, and the search splits on its value.

use proofmark_logic::Int;

use super::linear::{Linear, Unknown, abs, divides, floor};

/// The integer solutions of the equations added so far, in terms of parameters.
pub struct Lattice {
    /// For each eliminated unknown or parameter: when it was eliminated, and its value in terms of later ones.
    solved: Vec<Option<(usize, Linear)>>,
    /// The parameters introduced here, as forms in the original unknowns. They are numbered after those.
    parameters: Vec<Linear>,
    eliminated: usize,
    /// Terms handled, for the budget.
    pub work: usize,
}

impl Lattice {
    pub fn new(unknowns: usize) -> Lattice {
        Lattice { solved: vec![None; unknowns], parameters: Vec::new(), eliminated: 0, work: 0 }
    }

    /// Adds `equation == 0`. If no integers solve that, gives a form that the equations force to be a fraction.
    pub fn add(&mut self, equation: Linear) -> Result<(), Linear> {
        let mut equation = self.reduce(equation);
        if equation.terms.is_empty() {
            return Ok(());
        }
        let content = equation.content(&Int::ZERO);
        let solvable = divides(&content, &equation.constant);
        equation.divide(&content);
        if !solvable {
            return Err(self.original(&equation));
        }
        // Euclid's algorithm on the coefficients, by changes of variable, until one of them is a unit.
        while let Some((unknown, least)) = equation.terms.iter().rev().min_by_key(|term| abs(&term.1)).cloned() {
            self.work += equation.terms.len();
            equation.remove(unknown);
            if abs(&least).is_one() {
                equation.scale(&-least);
                self.eliminate(unknown, equation);
                break;
            }
            let mut quotients = Linear::default();
            for (other, coefficient) in &equation.terms {
                quotients.add_term(*other, floor(&(coefficient + (abs(&least) >> 1)), &least));
            }
            equation.add_multiple(&-&least, &quotients);
            let parameter = self.solved.len();
            equation.add_term(parameter, least);
            let value = Linear::unknown(parameter).minus(&quotients);
            quotients.add_term(unknown, Int::ONE);
            self.parameters.push(self.original(&quotients));
            self.solved.push(None);
            self.eliminate(unknown, value);
        }
        Ok(())
    }

    /// The form in terms of the parameters that remain free.
    pub fn reduce(&mut self, mut form: Linear) -> Linear {
        loop {
            let solved = form.terms.iter().filter_map(|term| Some((term.0, self.solved[term.0].as_ref()?)));
            let Some((unknown, (_, value))) = solved.min_by_key(|(_, (time, _))| *time) else { return form };
            let coefficient = form.remove(unknown).unwrap_or_default();
            form.add_multiple(&coefficient, value);
            self.work += form.terms.len();
        }
    }

    /// A form over parameters in terms of the original unknowns, without its constant.
    pub fn original(&self, form: &Linear) -> Linear {
        let first = self.solved.len() - self.parameters.len();
        let mut result = Linear::default();
        for (unknown, coefficient) in &form.terms {
            match unknown.checked_sub(first) {
                Some(parameter) => result.add_multiple(coefficient, &self.parameters[parameter]),
                None => result.add_term(*unknown, coefficient.clone()),
            }
        }
        result
    }

    fn eliminate(&mut self, unknown: Unknown, value: Linear) {
        self.solved[unknown] = Some((self.eliminated, value));
        self.eliminated += 1;
    }
}
