//! Solves linear equations over the integers, to find good directions to branch in.
//!
//! Nothing here needs a proof: the outcome is only a linear form, and the search splits on its value.

use proofmark_logic::Int;

use super::linear::{Linear, Unknown, abs, divides, floor};

/// The least and the greatest value.
pub type Range = [Int; 2];

/// The integer solutions of the equations added so far, in terms of parameters.
pub struct Lattice {
    /// For each eliminated unknown or parameter: when it was eliminated, and its value in terms of later ones.
    solved: Vec<Option<(usize, Linear)>>,
    /// The parameters introduced here, as forms in the original unknowns. They are numbered after those.
    parameters: Vec<Linear>,
    /// Where each confined parameter lies.
    ranges: Vec<Option<Range>>,
    eliminated: usize,
    /// Terms handled, for the budget.
    pub work: usize,
}

impl Lattice {
    pub fn new(unknowns: usize) -> Lattice {
        Lattice {
            solved: vec![None; unknowns],
            parameters: Vec::new(),
            ranges: vec![None; unknowns],
            eliminated: 0,
            work: 0,
        }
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
            if abs(&least).is_one() {
                equation.remove(unknown);
                equation.scale(&-least);
                self.eliminate(unknown, equation);
                break;
            }
            self.change_variable(&mut equation, unknown, least);
        }
        Ok(())
    }

    /// Takes note that `form` lies in `range`. If that confines a new parameter, gives the parameter and its range.
    /// No equation may be added afterwards.
    ///
    /// The forms so far become triangular in the confined parameters, as in a Hermite normal form.
    pub fn confine(&mut self, form: Linear, mut range: Range) -> Option<(Unknown, Range)> {
        let mut form = self.reduce(form);
        let (parameter, stride) = loop {
            let free = || form.terms.iter().rev().filter(|term| self.ranges[term.0].is_none());
            let (unknown, least) = free().min_by_key(|term| abs(&term.1)).cloned()?;
            let is_last = free().all(|term| divides(&least, &term.1));
            let parameter = self.change_variable(&mut form, unknown, least.clone());
            if is_last {
                break (parameter, least);
            }
        };
        for (other, factor) in &form.terms {
            let Some([low, high]) = &self.ranges[*other] else { continue };
            let (most, least) = if *factor > Int::ZERO { (high, low) } else { (low, high) };
            range = [&range[0] - factor * most, &range[1] - factor * least];
        }
        let [low, high] = range.map(|end| end - &form.constant);
        let [low, high] = if stride > Int::ZERO { [low, high] } else { [-high, -low] };
        let range = [-floor(&-low, &abs(&stride)), floor(&high, &abs(&stride))];
        self.ranges[parameter] = Some(range.clone());
        Some((parameter, range))
    }

    /// Replaces `unknown` by a new parameter, such that the other coefficients of `form` become as small as they can.
    fn change_variable(&mut self, form: &mut Linear, unknown: Unknown, coefficient: Int) -> Unknown {
        self.work += 2 * form.terms.len();
        form.remove(unknown);
        let mut quotients = Linear::default();
        for (other, factor) in &form.terms {
            quotients.add_term(*other, floor(&(factor + (abs(&coefficient) >> 1)), &coefficient));
        }
        form.add_multiple(&-&coefficient, &quotients);
        let parameter = self.solved.len();
        form.add_term(parameter, coefficient);
        let value = Linear::unknown(parameter).minus(&quotients);
        quotients.add_term(unknown, Int::ONE);
        self.parameters.push(self.original(&quotients));
        self.solved.push(None);
        self.ranges.push(None);
        self.eliminate(unknown, value);
        parameter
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
