//! Runs the library's definitions on known values. It is many times faster than the kernel, which sweeps need, and it
//! tells which branches were taken.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use proofmark_logic::{Builtin, Int, Node, Prover, Term};

#[derive(Clone)]
pub enum Value {
    /// Such as the head of an empty list. Nothing may depend on it.
    Unspecified,
    Bool(bool),
    Int(Int),
    /// A constructor with its fields, or a definition that lacks some arguments.
    Call(usize, Rc<[Value]>),
    Closure(Rc<Code>, Scope),
    Native(Rc<dyn Fn(Value) -> Value>),
}

impl Value {
    pub fn int(value: impl Into<Int>) -> Self {
        Self::Int(value.into())
    }

    pub fn native(function: impl Fn(Value) -> Value + 'static) -> Self {
        Self::Native(Rc::new(function))
    }

    pub fn number(&self) -> &Int {
        let Self::Int(number) = self else { panic!("the value is no number") };
        number
    }

    /// The number, cut to 64 bits.
    pub fn word(&self) -> u64 {
        (self.number() & Int::from(u64::MAX)).try_into().unwrap()
    }

    pub fn holds(&self) -> bool {
        let Self::Bool(holds) = self else { panic!("a condition is not decided") };
        *holds
    }

    pub fn parts(&self) -> &[Value] {
        let Self::Call(_, parts) = self else { panic!("the value has no parts") };
        parts
    }

    /// The elements of a list.
    pub fn items(&self) -> Vec<Value> {
        let cells = std::iter::successors(Some(self), |cell| cell.parts().get(1));
        cells.filter_map(|cell| cell.parts().first().cloned()).collect()
    }
}

/// The values of variables, the innermost first.
#[derive(Clone, Default)]
pub struct Scope(Option<Rc<(Value, Scope)>>);

impl Scope {
    fn with(self, value: Value) -> Self {
        Self(Some(Rc::new((value, self))))
    }

    fn get(&self, index: usize) -> &Value {
        let mut cells = std::iter::successors(self.0.as_deref(), |cell| cell.1.0.as_deref());
        &cells.nth(index).expect("the variable is bound").0
    }
}

pub enum Code {
    Literal(Value),
    Variable(usize),
    Lambda(Rc<Code>),
    Let(Box<[Code; 2]>),
    /// With the number of its fork, if that is watched.
    If(Option<usize>, Box<[Code; 3]>),
    Primitive(Builtin, Vec<Code>),
    Call(usize, Vec<Code>),
    Apply(Box<Code>, Vec<Code>),
}

enum Meaning {
    Body(Code),
    Constructor { tag: usize, selectors: Vec<usize> },
    Selector,
    Tag,
    Operator(fn(&Int, &Int) -> Int),
}

struct Definition {
    name: String,
    arity: usize,
    meaning: Meaning,
}

/// An `if`, an arm of a `match`, `&&` or `||`. Its branches have the numbers `2 * fork` and, for true, `2 * fork + 1`.
pub struct Fork {
    pub definition: String,
    pub is_connective: bool,
}

#[derive(Default)]
pub struct Interpreter {
    definitions: Vec<Definition>,
    numbers: HashMap<String, usize>,
    /// The definitions whose names start so have their forks watched.
    watched: String,
    pub forks: Vec<Fork>,
    pub taken: RefCell<Vec<usize>>,
}

/// The language's operators that are defined bit by bit.
fn operator(name: &str) -> Option<fn(&Int, &Int) -> Int> {
    Some(match name {
        "pow" => |base, exponent| {
            let exponent = exponent.max(&Int::ZERO).try_into().unwrap();
            if *base == Int::from(2) { Int::ONE << exponent } else { base.pow(exponent) }
        },
        "bit_and" => |a, b| a & b,
        "bit_or" => |a, b| a | b,
        "bit_xor" => |a, b| a ^ b,
        _ => return None,
    })
}

fn primitive(builtin: Builtin, a: &Value, b: &Value) -> Value {
    let (a, b) = match (builtin, a, b) {
        (_, Value::Unspecified, _) | (_, _, Value::Unspecified) => return Value::Unspecified,
        (Builtin::Not, ..) => return Value::Bool(!a.holds()),
        (Builtin::Equals, Value::Bool(a), Value::Bool(b)) => return Value::Bool(a == b),
        _ => (a.number(), b.number()),
    };
    let remainder = || match a % b {
        rest if rest < Int::ZERO => rest + b * b.signum(),
        rest => rest,
    };
    match builtin {
        Builtin::Add => Value::Int(a + b),
        Builtin::Subtract => Value::Int(a - b),
        Builtin::Multiply => Value::Int(a * b),
        Builtin::Divide => Value::Int(if b.is_zero() { Int::ZERO } else { (a - remainder()) / b }),
        Builtin::Remainder => Value::Int(if b.is_zero() { a.clone() } else { remainder() }),
        Builtin::Equals => Value::Bool(a == b),
        Builtin::AtMost => Value::Bool(a <= b),
        Builtin::Less => Value::Bool(a < b),
        _ => panic!("{builtin:?} cannot be run"),
    }
}

impl Interpreter {
    pub fn watching(prefix: &str) -> Self {
        Self { watched: prefix.to_owned(), ..Self::default() }
    }

    /// Compiles a constant and all that it uses, and gives its number.
    pub fn learn(&mut self, prover: &mut Prover, name: &str) -> usize {
        if let Some(&number) = self.numbers.get(name) {
            return number;
        }
        let number = self.definitions.len();
        self.numbers.insert(name.to_owned(), number);
        self.definitions.push(Definition { name: name.to_owned(), arity: 0, meaning: Meaning::Selector });
        let note = prover.note(name).unwrap_or_default().to_owned();
        let (arity, meaning) = match (&note.split(' ').collect::<Vec<_>>()[..], operator(name)) {
            (_, Some(operator)) => (2, Meaning::Operator(operator)),
            (["constructor", _, tag, selectors @ ..], _) => {
                let selectors: Vec<usize> = selectors.iter().map(|name| self.learn(prover, name)).collect();
                (selectors.len(), Meaning::Constructor { tag: tag.parse().unwrap(), selectors })
            }
            (["selector", ..], _) => (1, Meaning::Selector),
            (["tag", ..], _) => (1, Meaning::Tag),
            _ => {
                let equation = prover.theorem(&format!("{name}.def")).unwrap_or_else(|_| panic!("no {name}"));
                let (call, body) = prover.equation(equation).unwrap();
                let parameters = prover.spine(call).1;
                self.definitions[number].arity = parameters.len();
                (parameters.len(), Meaning::Body(self.compile(prover, name, &parameters, 0, body)))
            }
        };
        self.definitions[number] = Definition { name: name.to_owned(), arity, meaning };
        number
    }

    /// The value of a term without variables.
    pub fn value_of(&mut self, prover: &mut Prover, term: Term) -> Value {
        let code = self.compile(prover, "", &[], 0, term);
        self.run(&code, &Scope::default())
    }

    /// `depth` counts the lambdas around the term, within the definition `owner`.
    fn compile(&mut self, prover: &mut Prover, owner: &str, parameters: &[Term], depth: usize, term: Term) -> Code {
        let (head, arguments) = prover.spine(term);
        let mut arguments: Vec<Code> =
            arguments.into_iter().map(|argument| self.compile(prover, owner, parameters, depth, argument)).collect();
        let function = match (prover.node(head), prover.as_builtin(head)) {
            (_, Some(builtin)) => return self.compile_builtin(owner, builtin, arguments),
            (Node::Integer(_), _) => Code::Literal(Value::Int(prover.as_integer(head).unwrap().clone())),
            (Node::Bound(index, _), _) => Code::Variable(index as usize),
            (Node::Free(..), _) => Code::Variable(depth + parameters.iter().rev().position(|&p| p == head).unwrap()),
            (Node::Lambda(_, body), _) => {
                let body = self.compile(prover, owner, parameters, depth + 1, body);
                if arguments.is_empty() {
                    Code::Lambda(Rc::new(body))
                } else {
                    Code::Let(Box::new([arguments.remove(0), body]))
                }
            }
            _ => {
                let name = prover.constant_name(head).unwrap().to_owned();
                let number = self.learn(prover, &name);
                Code::Call(number, arguments.drain(..arguments.len().min(self.definitions[number].arity)).collect())
            }
        };
        if arguments.is_empty() { function } else { Code::Apply(Box::new(function), arguments) }
    }

    fn compile_builtin(&mut self, owner: &str, builtin: Builtin, mut arguments: Vec<Code>) -> Code {
        let literal = |holds| Code::Literal(Value::Bool(holds));
        match builtin {
            Builtin::True | Builtin::False => return literal(builtin == Builtin::True),
            Builtin::And => arguments.push(literal(false)),
            Builtin::Or => arguments.insert(1, literal(true)),
            Builtin::If => {}
            _ => return Code::Primitive(builtin, arguments),
        }
        let fork = owner.starts_with(&self.watched).then(|| {
            self.forks.push(Fork { definition: owner.to_owned(), is_connective: builtin != Builtin::If });
            self.forks.len() - 1
        });
        Code::If(fork, arguments.into_boxed_slice().try_into().ok().expect("a condition has two branches"))
    }

    fn run(&self, code: &Code, scope: &Scope) -> Value {
        match code {
            Code::Literal(value) => value.clone(),
            Code::Variable(index) => scope.get(*index).clone(),
            Code::Lambda(body) => Value::Closure(body.clone(), scope.clone()),
            Code::Let(parts) => self.run(&parts[1], &scope.clone().with(self.run(&parts[0], scope))),
            Code::If(fork, parts) => {
                let Value::Bool(holds) = self.run(&parts[0], scope) else { return Value::Unspecified };
                if let Some(fork) = fork {
                    self.taken.borrow_mut().push(2 * fork + usize::from(holds));
                }
                self.run(&parts[if holds { 1 } else { 2 }], scope)
            }
            Code::Primitive(builtin, arguments) => {
                let first = self.run(&arguments[0], scope);
                let second = arguments.get(1).map(|second| self.run(second, scope));
                primitive(*builtin, &first, second.as_ref().unwrap_or(&first))
            }
            Code::Call(number, arguments) => self.enter(*number, arguments.iter().map(|code| self.run(code, scope))),
            Code::Apply(function, arguments) => {
                self.apply(self.run(function, scope), arguments.iter().map(|code| self.run(code, scope)))
            }
        }
    }

    fn enter(&self, number: usize, mut arguments: impl ExactSizeIterator<Item = Value>) -> Value {
        let definition = &self.definitions[number];
        match &definition.meaning {
            _ if arguments.len() < definition.arity => Value::Call(number, arguments.collect()),
            Meaning::Constructor { .. } => Value::Call(number, arguments.collect()),
            Meaning::Body(body) => self.run(body, &arguments.fold(Scope::default(), Scope::with)),
            Meaning::Operator(operator) => match (arguments.next(), arguments.next()) {
                (Some(Value::Int(a)), Some(Value::Int(b))) => Value::Int(operator(&a, &b)),
                _ => Value::Unspecified,
            },
            Meaning::Selector | Meaning::Tag => {
                let Some(Value::Call(made, fields)) = arguments.next() else { return Value::Unspecified };
                let Meaning::Constructor { tag, selectors } = &self.definitions[made].meaning else { unreachable!() };
                match selectors.iter().position(|&selector| selector == number) {
                    Some(place) => fields[place].clone(),
                    None if matches!(definition.meaning, Meaning::Tag) => Value::int(*tag),
                    None => Value::Unspecified,
                }
            }
        }
    }

    pub fn apply(&self, function: Value, arguments: impl IntoIterator<Item = Value>) -> Value {
        arguments.into_iter().fold(function, |function, argument| match function {
            Value::Call(number, earlier) => self.enter(number, [&earlier[..], &[argument]].concat().into_iter()),
            Value::Closure(body, scope) => self.run(&body, &scope.with(argument)),
            Value::Native(function) => function(argument),
            _ => Value::Unspecified,
        })
    }

    /// Calls a definition or constructor that has been learnt.
    pub fn call<const N: usize>(&self, name: &str, arguments: [Value; N]) -> Value {
        self.enter(*self.numbers.get(name).unwrap_or_else(|| panic!("{name} is not learnt")), arguments.into_iter())
    }

    pub fn list(&self, items: impl DoubleEndedIterator<Item = Value>) -> Value {
        let cons = self.numbers["list.Cons"];
        items.rev().fold(self.call("list.Nil", []), |tail, head| Value::Call(cons, Rc::new([head, tail])))
    }

    fn short_name(&self, number: usize) -> &str {
        self.definitions[number].name.rsplit('.').next().unwrap()
    }

    /// The name of a value's constructor or function, without its module.
    pub fn head(&self, value: &Value) -> &str {
        if let Value::Call(number, _) = value { self.short_name(*number) } else { "" }
    }

    /// The parts of a value, each with the name of its field if it has one.
    pub fn fields<'a>(&'a self, value: &'a Value) -> impl Iterator<Item = (&'a str, &'a Value)> {
        let Value::Call(number, parts) = value else { panic!("the value has no fields") };
        parts.iter().enumerate().map(|(place, part)| match &self.definitions[*number].meaning {
            Meaning::Constructor { selectors, .. } => (self.short_name(selectors[place]), part),
            _ => ("", part),
        })
    }

    pub fn field(&self, value: &Value, name: &str) -> Value {
        self.fields(value).find(|field| field.0 == name).unwrap_or_else(|| panic!("no field {name}")).1.clone()
    }

    /// A value as text, with only the fields that are `wanted`.
    pub fn show(&self, value: &Value, wanted: &impl Fn(&str, &Value) -> bool) -> String {
        match value {
            Value::Bool(holds) => holds.to_string(),
            Value::Int(number) => number.to_string(),
            Value::Call(..) => {
                let fields = self.fields(value).filter(|(name, part)| wanted(name, part));
                let fields: Vec<String> = fields.map(|(_, part)| self.show(part, wanted)).collect();
                let head = self.head(value);
                if fields.is_empty() { head.to_owned() } else { format!("{head}({})", fields.join(", ")) }
            }
            _ => "_".to_owned(),
        }
    }
}
