//! What a term means, computed without the kernel's rules.
//!
//! Quantifiers, choice and the equality of functions range over samples, which is exact for `bool` alone.

use std::collections::BTreeMap;
use std::rc::Rc;

use proofmark_kernel::{Builtin, Kernel, Node, Shape, Term, Theorem, Type};

#[derive(Clone)]
pub enum Value<'a> {
    Bool(bool),
    Int(i128),
    Function(Rc<dyn Fn(Value<'a>) -> Value<'a> + 'a>),
}

type Assignment<'a> = Rc<BTreeMap<Term, Value<'a>>>;

impl<'a> Value<'a> {
    fn function(body: impl Fn(Self) -> Self + 'a) -> Self {
        Self::Function(Rc::new(body))
    }

    pub fn bool(&self) -> bool {
        if let Self::Bool(value) = self { *value } else { panic!("not a truth value") }
    }

    fn int(&self) -> i128 {
        if let Self::Int(value) = self { *value } else { panic!("not an integer") }
    }

    fn at(&self, argument: Self) -> Self {
        if let Self::Function(function) = self { function(argument) } else { panic!("not a function") }
    }
}

/// Some values of a type. A type variable stands for `bool`. A function tells one sample of its domain from the rest.
fn samples(kernel: &Kernel, ty: Type) -> Vec<Value<'_>> {
    match *kernel.shape(ty) {
        _ if ty == kernel.int_type() => [-7, -2, -1, 0, 1, 2, 3].map(Value::Int).into(),
        Shape::Function(from, to) => {
            let (mut all, results) = (Vec::new(), samples(kernel, to));
            for key in samples(kernel, from) {
                for (here, elsewhere) in results.iter().flat_map(|a| results.iter().map(move |b| (a, b))) {
                    let (key, results) = (key.clone(), [elsewhere.clone(), here.clone()]);
                    all.push(Value::function(move |x| results[usize::from(equal(kernel, from, &x, &key))].clone()));
                }
            }
            all
        }
        _ => [false, true].map(Value::Bool).into(),
    }
}

fn equal<'a>(kernel: &'a Kernel, ty: Type, a: &Value<'a>, b: &Value<'a>) -> bool {
    match *kernel.shape(ty) {
        Shape::Function(from, to) => {
            samples(kernel, from).into_iter().all(|x| equal(kernel, to, &a.at(x.clone()), &b.at(x)))
        }
        _ if ty == kernel.int_type() => a.int() == b.int(),
        _ => a.bool() == b.bool(),
    }
}

fn builtin(kernel: &Kernel, which: Builtin, ty: Type) -> Value<'_> {
    use Value::{Bool, Int};
    let domain = move |ty| kernel.shape(ty).parts()[0];
    let range = move || samples(kernel, domain(domain(ty))).into_iter();
    match which {
        Builtin::True | Builtin::False => Bool(which == Builtin::True),
        Builtin::Not => Value::function(|p| Bool(!p.bool())),
        Builtin::Forall => Value::function(move |p| Bool(range().all(|x| p.at(x).bool()))),
        Builtin::Exists => Value::function(move |p| Bool(range().any(|x| p.at(x).bool()))),
        Builtin::Choose => {
            Value::function(move |p| range().find(|x| p.at(x.clone()).bool()).or(range().next()).unwrap())
        }
        _ => Value::function(move |a| {
            Value::function(move |b| match which {
                Builtin::If if a.bool() => Value::function(move |_| b.clone()),
                Builtin::If => Value::function(|otherwise| otherwise),
                Builtin::And => Bool(a.bool() && b.bool()),
                Builtin::Or => Bool(a.bool() || b.bool()),
                Builtin::Implies => Bool(!a.bool() || b.bool()),
                Builtin::Equals => Bool(equal(kernel, domain(ty), &a, &b)),
                Builtin::Add => Int(a.int() + b.int()),
                Builtin::Subtract => Int(a.int() - b.int()),
                Builtin::Multiply => Int(a.int() * b.int()),
                Builtin::Divide => Int(a.int().checked_div_euclid(b.int()).unwrap_or(0)),
                Builtin::Remainder => Int(a.int().checked_rem_euclid(b.int()).unwrap_or(a.int())),
                Builtin::AtMost => Bool(a.int() <= b.int()),
                _ => Bool(a.int() < b.int()),
            })
        }),
    }
}

fn value<'a>(kernel: &'a Kernel, term: Term, free: &Assignment<'a>, bound: &[Value<'a>]) -> Value<'a> {
    match kernel.node(term) {
        Node::Bound(index, _) => bound[bound.len() - 1 - index as usize].clone(),
        Node::Free(..) => free[&term].clone(),
        Node::Constant(_, ty) => builtin(kernel, kernel.as_builtin(term).unwrap(), ty),
        Node::Integer(_) => Value::Int(kernel.as_integer(term).unwrap().try_into().unwrap()),
        Node::Apply(f, x) => value(kernel, f, free, bound).at(value(kernel, x, free, bound)),
        Node::Lambda(_, body) => {
            let (free, bound) = (free.clone(), bound.to_vec());
            Value::function(move |x| value(kernel, body, &free, &[&bound[..], &[x]].concat()))
        }
    }
}

/// Whether the hypotheses imply the conclusion at each of `count` choices of sample values, or at all if there are fewer.
pub fn entails(kernel: &mut Kernel, hypotheses: &[Term], conclusion: Term, count: usize) -> bool {
    let mut variables: Vec<Term> =
        hypotheses.iter().chain([&conclusion]).flat_map(|&term| kernel.free_variables(term).unwrap()).collect();
    variables.sort();
    variables.dedup();
    let kernel = &*kernel;
    let choices: Vec<_> = variables.iter().map(|&variable| samples(kernel, kernel.type_of(variable))).collect();
    let (total, mut rng) = (choices.iter().map(Vec::len).product::<usize>(), fastrand::Rng::with_seed(1));
    (0..total.min(count)).all(|turn| {
        let mut number = if total <= count { turn } else { rng.usize(..total) };
        let picked = choices.iter().map(|values| {
            let picked = values[number % values.len()].clone();
            number /= values.len();
            picked
        });
        let free = Rc::new(variables.iter().copied().zip(picked).collect());
        let holds = |term| value(kernel, term, &free, &[]).bool();
        holds(conclusion) || !hypotheses.iter().all(|&hypothesis| holds(hypothesis))
    })
}

pub fn holds(kernel: &mut Kernel, theorem: Theorem, count: usize) -> bool {
    let (hypotheses, conclusion) = (kernel.hypotheses(theorem).to_vec(), kernel.conclusion(theorem));
    entails(kernel, &hypotheses, conclusion, count)
}
