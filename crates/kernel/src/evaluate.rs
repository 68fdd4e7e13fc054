//! Accelerator: evaluation by proved equations.
//!
//! Arguments go first, but for those of `if`, `&&`, `||` and `==>`. Each step replaces a term by an equal one, so the
//! result is right wherever evaluation gets stuck: at a free variable, a lambda, or a call that no equation matches.

use dashu_int::ops::{DivEuclid, RemEuclid};
use rustc_hash::FxHashMap;

use crate::error::ensure;
use crate::rules::Hypotheses;
use crate::{Builtin, Equations, Error, Int, Kernel, MAX_DEPTH, Node, Result, Term, Theorem};

pub(crate) struct Program {
    hypotheses: Hypotheses,
    /// The two sides of each equation, by the constant at the head of the left, type included, and the number of
    /// its arguments. The variables of the left side are bound on the right, in the order that matching meets them.
    equations: FxHashMap<(Term, usize), Vec<(Term, Term)>>,
}

/// The values that one kernel has found by one program.
pub(crate) type Values = FxHashMap<Term, Term>;

impl Kernel {
    /// Prepares equations `f(patterns) == body`, whose free variables stand for anything. The first to match is used.
    pub fn equations(&mut self, theorems: &[Theorem]) -> Result<Equations> {
        let mut program = Program { hypotheses: self.union(theorems)?, equations: FxHashMap::default() };
        // A variable that a hypothesis constrains does not stand for anything.
        program.hypotheses.iter().try_for_each(|&hypothesis| self.ensure_no_variables(hypothesis))?;
        for &theorem in theorems {
            let (left, right) = self.equation(theorem)?;
            let (head, patterns) = self.spine(left);
            self.charge(patterns.len() / 8)?;
            ensure(matches!(self.node(head), Node::Constant(..)), Error::Form("a call of a constant", left))?;
            let mut pairs = Vec::new();
            self.matches(left, left, &mut pairs)?;
            let body = self.close(&pairs.iter().map(|pair| pair.0).collect::<Vec<_>>(), right)?;
            program.equations.entry((head, patterns.len())).or_default().push((left, body));
        }
        Ok(self.own.programs.push(program.into(), ()))
    }

    /// Derives `term == value`, under the hypotheses of the equations.
    pub fn evaluate(&mut self, equations: Equations, term: Term) -> Result<Theorem> {
        self.ensure_closed(term)?;
        let program = self.own.row(|layer| &layer.programs, equations).0.clone();
        let mut values = self.values.remove(&equations).unwrap_or_default();
        let value = Run { kernel: self, program: &program, values: &mut values, depth: 0 }.value(term, &[]);
        self.values.insert(equations, values);
        let conclusion = self.equals(term, value?)?;
        self.derive(program.hypotheses.clone(), conclusion)
    }

    /// The value of a built-in operation on literals, or of an equation between a term and itself.
    fn primitive(&mut self, builtin: Builtin, arguments: &[Term]) -> Result<Option<Term>> {
        let is_boolean = |term: Term| term == self.boolean(true) || term == self.boolean(false);
        let (a, b) = match (builtin, arguments) {
            (Builtin::Not, &[p]) if is_boolean(p) => return Ok(Some(self.boolean(p == self.boolean(false)))),
            (Builtin::Equals, &[p, q]) if p == q || is_boolean(p) && is_boolean(q) => {
                return Ok(Some(self.boolean(p == q)));
            }
            (_, &[a, b]) => (self.as_integer(a), self.as_integer(b)),
            _ => return Ok(None),
        };
        let Some((a, b)) = a.zip(b).map(|(a, b)| (a.clone(), b.clone())) else { return Ok(None) };
        self.charge_product(&a, &b)?;
        Ok(Some(match builtin {
            Builtin::Add => self.integer(a + b)?,
            Builtin::Subtract => self.integer(a - b)?,
            Builtin::Multiply => self.integer(a * b)?,
            Builtin::Divide => self.integer(if b == Int::ZERO { b } else { a.div_euclid(b) })?,
            Builtin::Remainder => self.integer(if b == Int::ZERO { a } else { a.rem_euclid(b).into() })?,
            Builtin::Equals => self.boolean(a == b),
            Builtin::AtMost => self.boolean(a <= b),
            Builtin::Less => self.boolean(a < b),
            _ => return Ok(None),
        }))
    }
}

struct Run<'a> {
    kernel: &'a mut Kernel,
    program: &'a Program,
    values: &'a mut Values,
    depth: u32,
}

impl Run<'_> {
    /// The value of a term whose loose bound variables have the values in `scope`, the last being number 0.
    fn value(&mut self, term: Term, scope: &[Term]) -> Result<Term> {
        self.kernel.charge(1)?;
        match self.kernel.node(term) {
            Node::Bound(index, _) => return Ok(scope[scope.len() - 1 - index as usize]),
            Node::Free(..) | Node::Integer(_) => return Ok(term),
            Node::Lambda(..) => return self.kernel.open(term, scope),
            Node::Constant(..) | Node::Apply(..) => {}
        }
        let closed = !self.kernel.is_loose(term);
        if closed && let Some(&known) = self.values.get(&term) {
            return Ok(known);
        }
        self.depth += 1;
        ensure(self.depth <= MAX_DEPTH, Error::TooDeep)?;
        let value = self.compound(term, scope)?;
        self.depth -= 1;
        if closed {
            self.values.insert(term, value);
        }
        Ok(value)
    }

    fn compound(&mut self, term: Term, scope: &[Term]) -> Result<Term> {
        let (head, mut arguments) = self.kernel.spine(term);
        let builtin = self.kernel.as_builtin(head);
        let (yes, no) = (self.kernel.boolean(true), self.kernel.boolean(false));
        let lazy = match (builtin, &arguments[..]) {
            (Some(Builtin::If), &[_, then, otherwise]) => Some((then, otherwise)),
            (Some(Builtin::And), &[_, second]) => Some((second, no)),
            (Some(Builtin::Or), &[_, second]) => Some((yes, second)),
            (Some(Builtin::Implies), &[_, second]) => Some((second, yes)),
            _ => None,
        };
        if let Some((then, otherwise)) = lazy {
            let condition = self.value(arguments[0], scope)?;
            if condition == yes || condition == no {
                return self.value(if condition == yes { then } else { otherwise }, scope);
            }
            arguments[0] = condition;
        }
        for argument in &mut arguments[usize::from(lazy.is_some())..] {
            *argument = self.value(*argument, scope)?;
        }
        if let Some(builtin) = builtin
            && let Some(value) = self.kernel.primitive(builtin, &arguments)?
        {
            return Ok(value);
        }
        match (self.kernel.node(head), &arguments[..]) {
            (Node::Lambda(_, body), &[argument]) => {
                self.kernel.charge(scope.len())?;
                self.value(body, &[scope, &[argument]].concat())
            }
            (node, _) => {
                let head = if let Node::Constant(..) = node { self.rewrite(head)? } else { self.value(head, scope)? };
                arguments.into_iter().try_fold(head, |function, argument| self.apply(function, argument))
            }
        }
    }

    /// The value of one value applied to another.
    fn apply(&mut self, function: Term, argument: Term) -> Result<Term> {
        if let Node::Lambda(_, body) = self.kernel.node(function) {
            return self.value(body, &[argument]);
        }
        let call = self.kernel.call(function, &[argument])?;
        self.rewrite(call)
    }

    /// The value of a call whose arguments are values.
    fn rewrite(&mut self, call: Term) -> Result<Term> {
        let (mut head, mut count) = (call, 0);
        while let Node::Apply(function, _) = self.kernel.node(head) {
            (head, count) = (function, count + 1);
        }
        self.kernel.charge(count / 8)?;
        let Some(equations) = self.program.equations.get(&(head, count)) else { return Ok(call) };
        if let Some(&known) = self.values.get(&call) {
            return Ok(known);
        }
        let mut pairs = Vec::new();
        for &(left, body) in equations {
            pairs.clear();
            if self.kernel.matches(left, call, &mut pairs)? {
                let value = self.value(body, &pairs.iter().map(|pair| pair.1).collect::<Vec<_>>())?;
                self.values.insert(call, value);
                return Ok(value);
            }
        }
        Ok(call)
    }
}
