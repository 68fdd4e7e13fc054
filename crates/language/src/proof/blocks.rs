//! Blocks of steps: assertions, cases and calculations.

use proofmark_logic::{Builtin, Term, Theorem};

use super::{Goal, Proof};
use crate::Span;
use crate::elaborate::case_tests;
use crate::fault::{Result, refuse};
use crate::syntax::{Arm, Expr, ExprKind, Link, Name, Quantifier, Relation, Step, StepKind};

/// One case of an `if` or a `match`.
struct Branch<'s> {
    /// What sets it apart from the later ones. The last has none.
    condition: Option<Term>,
    names: Vec<(&'s Name, Term)>,
    steps: &'s [Step],
    /// An `if` has nothing to point at for its second case.
    span: Option<Span>,
}

impl Proof<'_> {
    /// Proves a goal by a block of steps. Nothing that the block brings in outlives it.
    pub fn block(&mut self, steps: &[Step], goal: &Goal) -> Result<Theorem> {
        self.closed(|this| this.toward(steps, goal))
    }

    pub(super) fn toward(&mut self, steps: &[Step], goal: &Goal) -> Result<Theorem> {
        for (index, step) in steps.iter().enumerate() {
            let rest = &steps[index + 1..];
            match &step.kind {
                StepKind::Witness(values) => return self.witness(values, step.span, rest, goal),
                StepKind::Apply(name, arguments, variables) => {
                    return self.apply((name, arguments, variables), step.span, rest, goal);
                }
                // Each case of a last step proves the goal itself, so it may choose witnesses of its own.
                StepKind::If(..) | StepKind::Match(..) if rest.is_empty() => {
                    let branches = self.branches(step)?;
                    return self.by_cases(&branches, goal);
                }
                _ => self.step(step)?,
            }
        }
        self.establish(goal)
    }

    fn step(&mut self, step: &Step) -> Result<()> {
        let fact = match &step.kind {
            StepKind::Assert(claim, proof) | StepKind::Forall(claim, proof) => match &claim.kind {
                ExprKind::Quantified(Quantifier::Forall, binders, ..) if !proof.is_empty() => {
                    self.for_all(claim, binders, proof)?
                }
                _ => {
                    let goal = self.goal(claim, "this assertion may not hold")?;
                    self.block(proof, &goal)?
                }
            },
            StepKind::Call(name, arguments) => self.call(name, arguments, step.span)?,
            StepKind::Obtain(binders, claim, proof) => self.obtain(binders, claim, proof, step.span)?,
            StepKind::Instantiate(claim, values) => self.instantiate(claim, values)?,
            StepKind::Calc(first, links) => self.calculate(first, links, step.span)?,
            StepKind::If(..) | StepKind::Match(..) => {
                let branches = self.branches(step)?;
                return self.learn_by_cases(&branches);
            }
            StepKind::Let(binder, value) => {
                let ty = binder.ty.as_ref().map(|ty| self.context.ty(self.prover, ty)).transpose()?;
                let value = self.context.term(self.prover, value, ty)?;
                self.context.bind(&binder.name, value);
                return Ok(());
            }
            StepKind::Reveal(names) | StepKind::Uses(names) => return self.enable(names),
            StepKind::Hide(names) => return self.hide(names),
            StepKind::Owns(_) | StepKind::Unfold(_) | StepKind::Suspend(_) | StepKind::Ghost(..) => {
                return refuse(step.span, "this step stands only in code, or in a lemma that takes or gives memory");
            }
            StepKind::Witness(_) | StepKind::Apply(..) => {
                let word = if let StepKind::Witness(_) = step.kind { "witness" } else { "apply" };
                let message = format!("`{word}` needs a goal, but the cases that it stands in are not the last step");
                return refuse(step.span, message);
            }
        };
        self.facts.push(fact);
        Ok(())
    }

    fn branches<'s>(&mut self, step: &'s Step) -> Result<Vec<Branch<'s>>> {
        match &step.kind {
            StepKind::If(condition, then, otherwise) => {
                let condition = Some(self.context.proposition(self.prover, condition)?);
                let then = Branch { condition, names: Vec::new(), steps: then, span: Some(step.span) };
                Ok(vec![then, Branch { condition: None, names: Vec::new(), steps: otherwise, span: None }])
            }
            StepKind::Match(subject, arms) => self.arms(subject, arms),
            _ => Ok(Vec::new()),
        }
    }

    fn arms<'s>(&mut self, subject: &Expr, arms: &'s [Arm<Vec<Step>>]) -> Result<Vec<Branch<'s>>> {
        let value = self.context.term(self.prover, subject, None)?;
        let tests = case_tests(self.prover, value, subject.span, arms)?.into_iter().zip(arms);
        Ok(tests
            .map(|((condition, names), arm)| Branch {
                condition,
                names,
                steps: &arm.body,
                span: Some(arm.patterns[0].span()),
            })
            .collect())
    }

    fn enter(&mut self, branch: &Branch) -> Result<()> {
        branch.names.iter().for_each(|&(name, value)| self.context.bind(name, value));
        branch.condition.map_or(Ok(()), |condition| self.suppose(condition))
    }

    fn deny(&mut self, condition: Term) -> Result<Term> {
        let negation = self.prover.not(condition)?;
        self.suppose(negation).map(|()| negation)
    }

    /// Proves the goal in each case.
    fn by_cases(&mut self, branches: &[Branch], goal: &Goal) -> Result<Theorem> {
        let (branch, mut inner) = (&branches[0], goal.clone());
        inner.cases.extend(branch.span);
        let first = self.closed(|this| this.enter(branch).and_then(|()| this.toward(branch.steps, &inner)))?;
        let Some(condition) = branch.condition else { return Ok(first) };
        let others = self.closed(|this| this.deny(condition).and_then(|_| this.by_cases(&branches[1..], goal)))?;
        Ok(self.prover.cases(condition, first, others)?)
    }

    /// Adds the facts of each case, under its condition.
    fn learn_by_cases(&mut self, branches: &[Branch]) -> Result<()> {
        let branch = &branches[0];
        let ((), facts) = self.locally(|this| {
            this.enter(branch)?;
            branch.steps.iter().try_for_each(|step| this.step(step))
        })?;
        let Some(condition) = branch.condition else {
            self.facts.extend(facts);
            return Ok(());
        };
        let (negation, others) = self.locally(|this| {
            let negation = this.deny(condition)?;
            this.learn_by_cases(&branches[1..]).map(|()| negation)
        })?;
        for (condition, facts) in [(condition, &facts[1..]), (negation, &others[1..])] {
            if !facts.is_empty() {
                let all = self.prover.conjoin_all(facts)?;
                let fact = self.prover.discharge(condition, all)?;
                self.facts.push(fact);
            }
        }
        Ok(())
    }

    /// Proves each link, and from them, how the first term relates to the last.
    fn calculate(&mut self, first: &Expr, links: &[Link], span: Span) -> Result<Theorem> {
        let overall = links.iter().try_fold(Relation::Equal, compose)?;
        let ty = (overall != Relation::Equal).then(|| self.prover.int_type());
        let start = self.context.term(self.prover, first, ty)?;
        let (mut previous, mut proved) = (start, Vec::new());
        for link in links {
            let next = self.context.term(self.prover, &link.next, Some(self.prover.type_of(start)))?;
            let claim = self.relate(previous, link.relation, next)?;
            proved.push(
                self.block(&link.proof, &Goal::at(claim, link.span, "this line of the calculation may not hold"))?,
            );
            previous = next;
        }
        if overall == Relation::Equal {
            return Ok(self.prover.chain(&proved)?);
        }
        let goal = Goal::at(self.relate(start, overall, previous)?, span, "this calculation may not hold");
        let facts = std::mem::replace(&mut self.facts, proved);
        let theorem = self.establish(&goal);
        self.facts = facts;
        theorem
    }

    fn relate(&mut self, left: Term, relation: Relation, right: Term) -> Result<Term> {
        let (builtin, operands) = match relation {
            Relation::Equal | Relation::NotEqual => (Builtin::Equals, [left, right]),
            Relation::Less => (Builtin::Less, [left, right]),
            Relation::LessEqual => (Builtin::AtMost, [left, right]),
            Relation::Greater => (Builtin::Less, [right, left]),
            Relation::GreaterEqual => (Builtin::AtMost, [right, left]),
        };
        Ok(self.prover.build(builtin, &operands)?)
    }
}

/// How the ends of a chain relate, once it has one more link.
fn compose(so_far: Relation, link: &Link) -> Result<Relation> {
    use Relation::*;
    match (so_far, link.relation) {
        (_, NotEqual) => refuse(link.span, "`!=` does not chain, so it cannot stand in a calculation"),
        (Equal, relation) | (relation, Equal) => Ok(relation),
        (LessEqual, LessEqual) | (GreaterEqual, GreaterEqual) => Ok(so_far),
        (Less | LessEqual, Less | LessEqual) => Ok(Less),
        (Greater | GreaterEqual, Greater | GreaterEqual) => Ok(Greater),
        _ => refuse(link.span, "a calculation goes only up or only down"),
    }
}
