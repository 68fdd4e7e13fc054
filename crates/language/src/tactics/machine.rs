//! Runs checked code. Each piece of work is charged to the kernel's meter.

use std::rc::Rc;
use std::sync::LazyLock;

use dashu_int::ops::DivRemEuclid;
use proofmark_logic::{Error, Int, Prover, Term, Theorem};

use super::code::{Callee, Code, Rule, Test};
use super::primitives::PRIMITIVES;
use super::scoping::Opened;
use super::values::{Builder, Value, ill_typed, words};
use super::{Left, Setting, catalog, name_of, normal, plain};
use crate::fault::{Fault, Result};
use crate::syntax::{Operator, Relation};

/// How deep evaluation may nest. A call takes a level for each expression around it.
const MAX_DEPTH: usize = 100_000;

static IS_TRACED: LazyLock<bool> =
    LazyLock::new(|| std::env::var("PROOFMARK_TRACE").is_ok_and(|setting| setting == "tactics"));

/// Why an expression has no value.
enum Exit {
    Return(Value),
    Fault(Box<Fault>),
}

impl<E: Into<Fault>> From<E> for Exit {
    fn from(error: E) -> Exit {
        Exit::Fault(Box::new(error.into()))
    }
}

type Flow = std::result::Result<Value, Exit>;

/// Ends the run.
pub(super) fn fail<T>(cause: impl Into<String>) -> Result<T> {
    Err(Error::Other(cause.into()).into())
}

pub(super) struct Machine<'a> {
    pub prover: &'a mut Prover,
    pub setting: Setting<'a>,
    /// The arguments of the step, and its goal.
    pub subjects: Vec<Term>,
    pub make: Builder,
    /// The binders that the run is inside, outermost first.
    pub context: Vec<Opened>,
    /// The goals that have been assumed, whether or not the result rests on them.
    pub left: Vec<Left>,
    /// The tactics that are running. After a fault, those that were.
    pub calls: Vec<Rc<str>>,
    depth: usize,
}

impl<'a> Machine<'a> {
    pub fn new(prover: &'a mut Prover, setting: Setting<'a>, subjects: Vec<Term>) -> Self {
        let (make, (context, left, calls)) = (Builder::new(prover), Default::default());
        Self { prover, setting, subjects, make, context, left, calls, depth: 0 }
    }

    /// Writes a line of the trace, if that is on. Printing is not charged, so that it changes no outcome.
    pub fn trace(&mut self, write: impl FnOnce(&mut Prover, &mut String)) {
        if *IS_TRACED {
            let (mut text, fuel) = (String::new(), self.prover.fuel());
            self.prover.refuel(u64::MAX);
            write(self.prover, &mut text);
            self.prover.refuel(fuel);
            eprintln!("{:>8} {}{text}", super::MAX_STEPS - fuel, "  ".repeat(self.calls.len().min(40)));
        }
    }

    pub fn call(&mut self, callee: &Callee, mut arguments: Vec<Value>) -> Result<Value> {
        match callee {
            Callee::Primitive(index) => PRIMITIVES[*index].1(self, &arguments),
            Callee::Lemma(rule) => self.instance(rule, &arguments).map(Value::Proof),
            Callee::Constructor(name, skipped) => Ok(Value::Data(*name, arguments.drain(skipped..).collect())),
            Callee::Tactic(key) => {
                let body = catalog::body(self.prover, key)?;
                self.trace(|prover, text| {
                    *text += catalog::short_name(key);
                    Value::write_all(prover, arguments.iter().filter(|one| !matches!(one, Value::Type(_))), text);
                });
                self.calls.push(key.clone());
                let value = self.run(&body, arguments)?;
                self.calls.pop();
                self.trace(|prover, text| {
                    *text += "= ";
                    value.write(prover, text);
                });
                Ok(value)
            }
        }
    }

    fn run(&mut self, body: &Code, mut frame: Vec<Value>) -> Result<Value> {
        match self.eval(body, &mut frame) {
            Ok(value) | Err(Exit::Return(value)) => Ok(value),
            Err(Exit::Fault(fault)) => Err(*fault),
        }
    }

    fn instance(&mut self, rule: &Rule, arguments: &[Value]) -> Result<Theorem> {
        if !self.prover.has_theorem(&rule.key) {
            return fail(format!("it rests on `{}`, which is not proved", rule.name));
        }
        let (types, rest) = arguments.split_at(rule.types.len());
        let (values, premises) = rest.split_at(rule.parameters.len());
        let types = rule.types.iter().zip(types).map(|(&variable, ty)| Ok((variable, ty.as_type()?)));
        let (types, mut pairs) = (types.collect::<Result<Vec<_>>>()?, Vec::new());
        for (&name, value) in rule.parameters.iter().zip(values) {
            let value = value.as_term()?;
            let ty = self.prover.type_of(value);
            pairs.push((self.prover.variable(name, ty)?, value));
        }
        let general = self.prover.theorem(&rule.key)?;
        let general = self.prover.instantiate_types(general, &types)?;
        let instance = self.prover.instantiate(general, &pairs)?;
        let instance = normal::theorem(self.prover, instance)?;
        self.eliminate(instance, premises)
    }

    /// Gives a theorem values for its quantifiers, and proofs for its premises.
    fn eliminate(&mut self, theorem: Theorem, arguments: &[Value]) -> Result<Theorem> {
        arguments.iter().try_fold(theorem, |theorem, argument| match argument {
            Value::Term(value) => {
                let instance = self.prover.specialize(theorem, *value)?;
                normal::theorem(self.prover, instance)
            }
            premise => Ok(self.prover.modus_ponens(theorem, premise.as_proof()?)?),
        })
    }

    /// Assumes a goal. What is assumed is closed over the binders, so it can be proved once they are gone.
    pub fn leave(&mut self, goal: Term) -> Result<Theorem> {
        let statement = self.context.iter().rev().try_fold(goal, |rest, opened| opened.close(self.prover, rest))?;
        let (mut binders, mut arguments) = (Vec::new(), Vec::new());
        for &opened in &self.context {
            let (name, argument) = match opened {
                Opened::Variable(variable) => {
                    (Some(plain(self.prover.text(name_of(self.prover, variable))).to_owned()), Value::Term(variable))
                }
                Opened::Hypothesis(hypothesis) => (None, Value::Proof(self.prover.assume(hypothesis)?)),
            };
            binders.push(name);
            arguments.push(argument);
        }
        self.left.push(Left { statement, binders });
        let assumed = self.prover.assume(statement)?;
        self.eliminate(assumed, &arguments)
    }

    fn eval(&mut self, code: &Code, frame: &mut Vec<Value>) -> Flow {
        self.prover.charge(1)?;
        if self.depth == MAX_DEPTH {
            fail(format!("its calls nest more than {MAX_DEPTH} expressions deep"))?;
        }
        let size = frame.len();
        self.depth += 1;
        let outcome = self.form(code, frame);
        self.depth -= 1;
        frame.truncate(size);
        outcome
    }

    fn all(&mut self, codes: &[Code], frame: &mut Vec<Value>) -> std::result::Result<Vec<Value>, Exit> {
        codes.iter().map(|code| self.eval(code, frame)).collect()
    }

    fn form(&mut self, code: &Code, frame: &mut Vec<Value>) -> Flow {
        Ok(match code {
            Code::Constant(value) => value.clone(),
            Code::Slot(slot) => frame[*slot].clone(),
            Code::Term(template) => Value::Term(template.fill(self.prover, frame)?),
            Code::Type(template) => Value::Type(template.fill(self.prover, frame)?),
            Code::Call(callee, arguments) => {
                let arguments = self.all(arguments, frame)?;
                self.call(callee, arguments)?
            }
            Code::Apply(function, arguments) => {
                let (function, arguments) = (self.eval(function, frame)?, self.all(arguments, frame)?);
                self.apply(&function, arguments)?
            }
            Code::Arithmetic(operator, operands) => {
                let operands = self.all(&operands[..], frame)?;
                Value::Int(self.arithmetic(*operator, operands[0].as_int()?, operands[1].as_int()?)?)
            }
            Code::Compare(relation, operands) => {
                let operands = self.all(&operands[..], frame)?;
                Value::Bool(self.compare(*relation, &operands[0], &operands[1])?)
            }
            Code::Otherwise(options) => {
                let first = self.eval(&options[0], frame)?;
                if first.fields().is_empty() { self.eval(&options[1], frame)? } else { first }
            }
            Code::If(parts) => {
                let holds = self.eval(&parts[0], frame)?.as_bool()?;
                self.eval(&parts[if holds { 1 } else { 2 }], frame)?
            }
            Code::Match(subject, arms) => self.choose(subject, arms, frame)?,
            Code::Block(statements, value) => {
                for (test, code) in statements {
                    let value = self.eval(code, frame)?;
                    self.take_apart(test, value, frame)?;
                }
                self.eval(value, frame)?
            }
            Code::Closure(body) => {
                self.prover.charge(frame.len())?;
                Value::Closure(frame[..].into(), body.clone())
            }
            Code::Fix(name, ty, body) => {
                let ty = ty.fill(self.prover, frame)?;
                let variable = self.prover.fresh(name, ty)?;
                self.under(Opened::Variable(variable), Value::Term(variable), body, frame)?
            }
            Code::Assume(statement, body) => {
                let statement = statement.fill(self.prover, frame)?;
                let assumed = self.prover.assume(statement)?;
                self.under(Opened::Hypothesis(statement), Value::Proof(assumed), body, frame)?
            }
            Code::For(test, parts) => self.repeat(test, parts, frame)?,
            Code::Try(option) => {
                let option = self.eval(option, frame)?;
                option.fields().first().cloned().ok_or(Exit::Return(option))?
            }
            Code::Return(value) => return Err(Exit::Return(self.eval(value, frame)?)),
        })
    }

    fn apply(&mut self, function: &Value, arguments: Vec<Value>) -> Result<Value> {
        match function {
            Value::Proof(theorem) => self.eliminate(*theorem, &arguments).map(Value::Proof),
            Value::Named(callee) => self.call(callee, arguments),
            Value::Closure(frame, body) => {
                self.prover.charge(frame.len())?;
                self.run(body, frame.iter().cloned().chain(arguments).collect())
            }
            _ => ill_typed(),
        }
    }

    /// As in the logic, division is Euclidean, and by 0 it gives 0.
    fn arithmetic(&mut self, operator: Operator, left: &Int, right: &Int) -> Result<Int> {
        self.prover.charge((1 + words(left)) * (1 + words(right)))?;
        let divided = || if right.is_zero() { None } else { Some(left.div_rem_euclid(right)) };
        Ok(match operator {
            Operator::Add => left + right,
            Operator::Subtract => left - right,
            Operator::Multiply => left * right,
            Operator::Divide => divided().map_or(Int::ZERO, |parts| parts.0),
            _ => divided().map_or_else(|| left.clone(), |parts| parts.1.into()),
        })
    }

    fn compare(&mut self, relation: Relation, left: &Value, right: &Value) -> Result<bool> {
        Ok(match relation {
            Relation::Equal => left.atoms(self.prover)? == right.atoms(self.prover)?,
            Relation::NotEqual => left.atoms(self.prover)? != right.atoms(self.prover)?,
            Relation::Less => left.as_int()? < right.as_int()?,
            Relation::LessEqual => left.as_int()? <= right.as_int()?,
            Relation::Greater => left.as_int()? > right.as_int()?,
            Relation::GreaterEqual => left.as_int()? >= right.as_int()?,
        })
    }

    fn choose(&mut self, subject: &Code, arms: &[(Test, Option<Code>, Code)], frame: &mut Vec<Value>) -> Flow {
        let (subject, slot) = (self.eval(subject, frame)?, frame.len());
        frame.push(subject);
        for (test, guard, body) in arms {
            frame.truncate(slot + 1);
            if self.passes(test, slot, frame)?
                && guard.as_ref().map_or(Ok(Value::Bool(true)), |guard| self.eval(guard, frame))?.as_bool()?
            {
                return self.eval(body, frame);
            }
        }
        Ok(ill_typed()?)
    }

    fn repeat(&mut self, test: &Test, [list, body]: &[Code; 2], frame: &mut Vec<Value>) -> Flow {
        let (list, size) = (self.eval(list, frame)?, frame.len());
        let mut rest = &list;
        while let [first, others] = rest.fields() {
            self.take_apart(test, first.clone(), frame)?;
            self.eval(body, frame)?;
            frame.truncate(size);
            rest = others;
        }
        Ok(self.make.tuple([]))
    }

    /// Pushes a value, and the parts that a test which cannot fail finds in it.
    fn take_apart(&mut self, test: &Test, value: Value, frame: &mut Vec<Value>) -> Result<()> {
        frame.push(value);
        if self.passes(test, frame.len() - 1, frame)? { Ok(()) } else { ill_typed() }
    }

    fn passes(&mut self, test: &Test, slot: usize, frame: &mut Vec<Value>) -> Result<bool> {
        self.prover.charge(1)?;
        Ok(match (test, &frame[slot]) {
            (Test::Any, _) => true,
            (Test::Integer(wanted), value) => value.as_int()? == wanted,
            (Test::Bool(wanted), value) => value.as_bool()? == *wanted,
            (Test::Term(pattern), value) => pattern.matches(self.prover, value.as_term()?, frame)?,
            (Test::Fields(wanted, _, tests), Value::Data(name, fields)) if name == wanted => {
                let (start, fields) = (frame.len(), fields.clone());
                frame.extend_from_slice(&fields);
                let passes = |so_far, (test, slot)| Ok::<_, Fault>(so_far && self.passes(test, slot, frame)?);
                tests.iter().zip(start..).try_fold(true, passes)?
            }
            (Test::Fields(..), _) => false,
        })
    }

    fn under(&mut self, opened: Opened, bound: Value, body: &Code, frame: &mut Vec<Value>) -> Flow {
        frame.push(bound);
        self.context.push(opened);
        let outcome = self.eval(body, frame);
        self.context.pop();
        Ok(self.lift(opened, &outcome?, 0)?)
    }

    /// Closes each term and proof of a value over what a binder added.
    fn lift(&mut self, opened: Opened, value: &Value, depth: usize) -> Result<Value> {
        self.prover.charge(1)?;
        Ok(match (value, opened) {
            _ if depth == MAX_DEPTH => return fail(format!("a binder's result is more than {MAX_DEPTH} deep")),
            (&Value::Term(term), Opened::Variable(variable)) => Value::Term(self.prover.lambda(variable, term)?),
            (&Value::Proof(proof), Opened::Variable(variable)) => {
                Value::Proof(self.prover.generalize(variable, proof)?)
            }
            (&Value::Proof(proof), Opened::Hypothesis(known)) => Value::Proof(self.prover.discharge(known, proof)?),
            (Value::Data(name, fields), _) => Value::Data(
                *name,
                fields.iter().map(|field| self.lift(opened, field, depth + 1)).collect::<Result<_>>()?,
            ),
            _ => value.clone(),
        })
    }
}
