//! Recursive definitions whose measures fall at each call.
//!
//! The foundations give a function of one argument for each step that reads the function only at smaller arguments.
//! So the parameters are packed into a tuple, and a walk over the body shows that it reads no others.

use proofmark_logic::{Builtin, Node, Prover, Term, Theorem};
use rustc_hash::FxHashMap;

use super::definition::Equation;
use super::induction::falls;
use super::rules::{Rules, paired};
use super::tuple::PAIRS;
use crate::fault::{Fault, Result};

/// A recursive call.
pub(crate) struct Call<'a> {
    pub term: Term,
    /// The position, in its group, of the definition that it stands in.
    pub caller: usize,
    /// What leads there.
    pub conditions: &'a [Theorem],
}

/// What the package asks of its caller.
pub(crate) trait Termination {
    /// Proves `goal`, that the measures fall at a call.
    fn falls(&mut self, prover: &mut Prover, call: &Call, goal: Term) -> Result<Theorem>;

    /// The error for a mention of the function that lacks arguments.
    fn not_called(&self) -> Fault;
}

/// Derives `exists function :: forall parameters :: function(parameters) == body`.
pub(crate) fn existence(
    prover: &mut Prover,
    equation: &Equation,
    measures: &[Term],
    termination: &mut dyn Termination,
) -> Result<Theorem> {
    let Equation { function, ref parameters, body } = *equation;
    let (other, earlier) = (prover.scratch("other", prover.type_of(function))?, prover.scratch_like("y", parameters)?);
    let agreement = {
        let after = measures.iter().map(|&measure| prover.with_values(measure, parameters, &earlier));
        let after = after.collect::<Result<Vec<_>>>()?;
        let (left, right) = (prover.call(function, &earlier)?, prover.call(other, &earlier)?);
        let agree = agreement(prover, &after, measures, [left, right])?;
        prover.forall(&earlier, agree)?
    };
    let mut walk = Walk {
        function,
        other,
        arity: parameters.len(),
        agreement: prover.assume(agreement)?,
        conditions: Vec::new(),
        done: vec![FxHashMap::default()],
        termination,
    };
    let same = walk.same(prover, body)?;
    let local = prover.discharge(agreement, same)?;
    Tupled::new(prover, equation, measures)?.existence(prover, local, other)
}

/// `falls(after, before) ==> left == right`.
fn agreement(prover: &mut Prover, after: &[Term], before: &[Term], [left, right]: [Term; 2]) -> Result<Term> {
    let parts = [falls(prover, after, before)?, prover.equals(left, right)?];
    Ok(prover.build(Builtin::Implies, &parts)?)
}

/// Shows that a term means the same for two functions that agree at smaller arguments.
struct Walk<'a> {
    function: Term,
    other: Term,
    arity: usize,
    agreement: Theorem,
    conditions: Vec<Theorem>,
    /// What has been shown outside all conditions, and under each one more.
    done: Vec<FxHashMap<Term, Theorem>>,
    termination: &'a mut dyn Termination,
}

impl Walk<'_> {
    /// Derives `term == term[other/function]`.
    fn same(&mut self, prover: &mut Prover, term: Term) -> Result<Theorem> {
        if let Some(&known) = self.done.iter().find_map(|level| level.get(&term)) {
            return Ok(known);
        }
        let theorem = if prover.occurs(self.function, term)? {
            self.compound(prover, term)?
        } else {
            prover.reflexivity(term)?
        };
        self.done.last_mut().expect("the outermost level stays").insert(term, theorem);
        Ok(theorem)
    }

    fn compound(&mut self, prover: &mut Prover, term: Term) -> Result<Theorem> {
        let (head, arguments) = prover.spine(term);
        match (prover.as_builtin(head), &arguments[..]) {
            (Some(Builtin::If), &[condition, then, otherwise]) => {
                let negation = prover.not(condition)?;
                self.guarded(prover, "if_congruence", condition, &[(condition, then), (negation, otherwise)])
            }
            (Some(Builtin::And), &[left, right]) => self.guarded(prover, "and_congruence", left, &[(left, right)]),
            (Some(Builtin::Implies), &[left, right]) => {
                self.guarded(prover, "implies_congruence", left, &[(left, right)])
            }
            (Some(Builtin::Or), &[left, right]) => {
                let negation = prover.not(left)?;
                self.guarded(prover, "or_congruence", left, &[(negation, right)])
            }
            _ if head == self.function && arguments.len() == self.arity => self.call(prover, term, &arguments),
            _ if head == self.function && arguments.len() < self.arity => Err(self.termination.not_called()),
            _ => match prover.node(term) {
                Node::Apply(..) if matches!(prover.node(head), Node::Lambda(..)) => {
                    // Evaluation computes a `let` where it stands, so its calls must end there, wherever it is used.
                    for &value in &arguments {
                        if !matches!(prover.node(value), Node::Lambda(..)) {
                            self.same(prover, value)?;
                        }
                    }
                    let reduction = prover.reduction(head, &arguments)?;
                    let inside = self.same(prover, prover.equation(reduction)?.1)?;
                    let twin = prover.with_values(head, &[self.function], &[self.other])?;
                    let twins = arguments.iter().map(|&term| prover.with_values(term, &[self.function], &[self.other]));
                    let twins = twins.collect::<Result<Vec<_>>>()?;
                    let back = prover.reduction(twin, &twins)?;
                    let back = prover.symmetry(back)?;
                    Ok(prover.chain(&[reduction, inside, back])?)
                }
                Node::Apply(function, argument) => {
                    let (functions, arguments) = (self.same(prover, function)?, self.same(prover, argument)?);
                    Ok(prover.combination(functions, arguments)?)
                }
                _ => {
                    let (variable, body) = prover.open_lambda(term)?;
                    let bodies = self.same(prover, body)?;
                    Ok(prover.abstraction(variable, bodies)?)
                }
            },
        }
    }

    /// A connective whose later operands matter only under a condition each.
    fn guarded(&mut self, prover: &mut Prover, key: &str, first: Term, later: &[(Term, Term)]) -> Result<Theorem> {
        let mut premises = vec![self.same(prover, first)?];
        for &(condition, operand) in later {
            self.conditions.push(prover.assume(condition)?);
            self.done.push(FxHashMap::default());
            let same = self.same(prover, operand)?;
            self.done.pop();
            self.conditions.pop();
            premises.push(prover.discharge(condition, same)?);
        }
        let lemma = prover.theorem(key)?;
        let lemma = if later.len() > 1 { prover.at_type(lemma, prover.type_of(later[0].1))? } else { lemma };
        Ok(prover.apply(lemma, &premises, &[])?)
    }

    fn call(&mut self, prover: &mut Prover, call: Term, arguments: &[Term]) -> Result<Theorem> {
        let agree = prover.specialize_all(self.agreement, arguments)?;
        let [goal, _] = prover.operands(Builtin::Implies, prover.conclusion(agree))?;
        let falls =
            self.termination.falls(prover, &Call { term: call, caller: 0, conditions: &self.conditions }, goal)?;
        let heads = prover.modus_ponens(agree, falls)?;
        let inner = arguments.iter().map(|&argument| self.same(prover, argument)).collect::<Result<Vec<_>>>()?;
        let inner = prover.congruence(self.other, &inner)?;
        Ok(prover.transitivity(heads, inner)?)
    }
}

/// A recursive equation, seen as one over a tuple of its parameters.
struct Tupled<'a> {
    equation: &'a Equation,
    measures: &'a [Term],
    /// A variable for the tuple, and its parts.
    tuple: Term,
    parts: Vec<Term>,
    /// Two variables for functions of the tuple.
    functions: [Term; 2],
}

impl<'a> Tupled<'a> {
    fn new(prover: &mut Prover, equation: &'a Equation, measures: &'a [Term]) -> Result<Self> {
        let (types, count) = (prover.types_of(&equation.parameters), equation.parameters.len());
        let ty = PAIRS.ty(prover, &types)?;
        let tuple = prover.scratch("tuple", ty)?;
        let parts = (0..count).map(|index| PAIRS.project(prover, tuple, index, count)).collect::<Result<_>>()?;
        let ty = prover.type_over(&[tuple], prover.type_of(equation.body))?;
        Ok(Tupled { equation, measures, tuple, parts, functions: [prover.scratch("g", ty)?, prover.scratch("h", ty)?] })
    }

    /// The tuple of some values, and the equations between its parts and them.
    fn pack(prover: &mut Prover, values: &[Term]) -> Result<(Term, Vec<Theorem>)> {
        let (types, values): (_, Vec<_>) = (prover.types_of(values), values.iter().copied().map(Some).collect());
        let tuple = PAIRS.pack(prover, &types, &values)?;
        let same = prover.reflexivity(tuple)?;
        Ok((tuple, PAIRS.unpack(prover, same, &values)?.into_iter().flatten().collect()))
    }

    /// `|parameters| function(tuple of the parameters)`.
    fn curried(&self, prover: &mut Prover, function: Term) -> Result<Term> {
        let (tuple, _) = Self::pack(prover, &self.equation.parameters)?;
        let call = prover.call(function, &[tuple])?;
        prover.lambdas(&self.equation.parameters, call)
    }

    /// A term over the parameters, as a function of the tuple.
    fn of_tuple(&self, prover: &mut Prover, term: Term) -> Result<Term> {
        let body = prover.with_values(term, &self.equation.parameters, &self.parts)?;
        Ok(prover.lambda(self.tuple, body)?)
    }

    /// `local` says that the body means the same for the function and `other`, if they agree at smaller arguments.
    fn existence(&self, prover: &mut Prover, local: Theorem, other: Term) -> Result<Theorem> {
        let (Equation { function, parameters, body }, [g, h]) = (self.equation, self.functions);
        let (curried_g, curried_h) = (self.curried(prover, g)?, self.curried(prover, h)?);
        let body = prover.with_values(*body, &[*function], &[curried_g])?;
        let step = self.of_tuple(prover, body)?;
        let step = prover.lambda(g, step)?;
        let measures = self.measures.iter().map(|&measure| self.of_tuple(prover, measure));
        let measures = measures.collect::<Result<Vec<_>>>()?;

        let (assumed, agreement) = self.agreement(prover, &measures, [curried_g, curried_h])?;
        let values = [paired(parameters, &self.parts), vec![(*function, curried_g), (other, curried_h)]].concat();
        let local = prover.instantiate(local, &values)?;
        let (left, right) = (prover.reduction(step, &[g, self.tuple])?, prover.reduction(step, &[h, self.tuple])?);
        let links = [left, prover.modus_ponens(local, agreement)?, prover.symmetry(right)?];
        let local = prover.chain(&links)?;
        let local = prover.discharge(assumed, local)?;
        let local = prover.generalize_all(&[g, h, self.tuple], local)?;
        let theorem = prover.lemma_at(&format!("recursion_{}", measures.len()), &[&measures[..], &[step]].concat())?;
        let solution = prover.modus_ponens(theorem, local)?;

        let [predicate] = prover.operands(Builtin::Exists, prover.conclusion(solution))?;
        let (solves, (tuple, parts)) = (prover.applied(predicate, g)?, Self::pack(prover, parameters)?);
        let solves = prover.assume(solves)?;
        let links = [
            prover.reduction(curried_g, parameters)?,
            prover.specialize(solves, tuple)?,
            prover.reduction(step, &[g, tuple])?,
            prover.substitution(body, parameters, &parts)?,
        ];
        let holds = prover.chain(&links)?;
        let (holds, statement) = (prover.generalize_all(parameters, holds)?, self.equation.statement(prover)?);
        let goal = prover.exists(&[*function], statement)?;
        let exists = prover.exists_intro(goal, curried_g, holds)?;
        Ok(prover.exists_elim(solution, g, exists)?)
    }

    /// That the two functions agree at smaller tuples, and from that assumption, that their curried forms do.
    fn agreement(&self, prover: &mut Prover, measures: &[Term], curried: [Term; 2]) -> Result<(Term, Theorem)> {
        let at = |prover: &mut Prover, functions: &[Term], tuple: Term| -> Result<Vec<Term>> {
            functions.iter().map(|&function| Ok(prover.call(function, &[tuple])?)).collect()
        };
        let smaller = prover.scratch("smaller", prover.type_of(self.tuple))?;
        let (after, before) = (at(prover, measures, smaller)?, at(prover, measures, self.tuple)?);
        let values = at(prover, &self.functions, smaller)?;
        let statement = agreement(prover, &after, &before, [values[0], values[1]])?;
        let statement = prover.forall(&[smaller], statement)?;

        let earlier = prover.scratch_like("y", &self.equation.parameters)?;
        let ((tuple, parts), mut equations) = (Self::pack(prover, &earlier)?, Vec::new());
        for (&of_tuple, &measure) in measures.iter().zip(self.measures) {
            let unpacked = prover.substitution(measure, &self.equation.parameters, &parts)?;
            let reduction = prover.application(of_tuple, tuple)?;
            equations.push(prover.transitivity(reduction, unpacked)?);
        }
        for &measure in measures {
            equations.push(prover.application(measure, self.tuple)?);
        }
        for function in curried {
            let reduction = prover.reduction(function, &earlier)?;
            equations.push(prover.symmetry(reduction)?);
        }
        let holes = prover.scratch_like("hole", &[after, before, values].concat())?;
        let (count, assumed) = (measures.len(), prover.assume(statement)?);
        let template = agreement(prover, &holes[..count], &holes[count..], [holes[2 * count], holes[2 * count + 1]])?;
        let (same, instance) = (prover.substitution(template, &holes, &equations)?, prover.specialize(assumed, tuple)?);
        let instance = prover.transport(same, instance)?;
        Ok((statement, prover.generalize_all(&earlier, instance)?))
    }
}
