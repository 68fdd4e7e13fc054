//! Shows terms with binders as they would be written with names: `Lam(TermVar(0))` as `term_lam(|x| x)`.
//!
//! A `syntax` declaration leaves these notes, with the kernel's names in them:
//!
//! | Key | Text |
//! |---|---|
//! | `binder:C` | the constructor `C` with functions for its binders; then for each field `-`, or the constructor of the variable that it binds |
//! | `open:T:V` | the function that gives a value to the variable `V(0)` in a term of the sort `T` |

use proofmark_logic::{Node, Prover, Result, Shape, Term};

/// The same for `hybrid.terms`, which is written by hand.
const HYBRID_BINDER: (&str, &str) = ("hybrid.terms.expr.Abs", "hybrid.terms.lambda hybrid.terms.expr.Bound");
const HYBRID_VARIABLE: &str = "hybrid.terms.expr.Bound";

/// No message has room for more parts than this.
const MAX_PARTS: usize = 10_000;

/// A term as text for a message.
pub fn show(prover: &mut Prover, term: Term) -> String {
    let parts = prover.subterms(term, |_, _| true).unwrap_or_default();
    let is_binder = |name: &str| name == HYBRID_BINDER.0 || prover.note(&format!("binder:{name}")).is_some();
    if !parts.into_iter().any(|part| prover.constant_name(part).is_some_and(is_binder)) {
        return prover.show(term);
    }
    let mut naming = Naming { prover, binders: Vec::new(), depth: 0, room: MAX_PARTS };
    let named = naming.named(term).ok().flatten().unwrap_or(term);
    prover.show(named)
}

struct Naming<'a> {
    prover: &'a mut Prover,
    /// The binders around the part at hand, outermost first: the constructor of their variables, and the name.
    binders: Vec<(String, Term)>,
    /// How many names are in use.
    depth: usize,
    room: usize,
}

impl Naming<'_> {
    /// `None` means that names for the binders around it would not say the same.
    fn named(&mut self, term: Term) -> Result<Option<Term>> {
        let Some(room) = self.room.checked_sub(1) else { return Ok(self.binders.is_empty().then_some(term)) };
        self.room = room;
        let (head, fields) = self.prover.spine(term);
        let name = self.prover.constant_name(head).unwrap_or_default().to_owned();
        let is_value = !matches!(self.prover.shape(self.prover.type_of(term)), Shape::Function(..));
        let is_constructed = is_value && self.prover.note(&name).is_some_and(|note| note.starts_with("constructor"));
        let note = self.prover.note(&format!("binder:{name}")).or((name == HYBRID_BINDER.0).then_some(HYBRID_BINDER.1));
        if let Some(note) = note.filter(|_| is_constructed).map(str::to_owned) {
            match self.binder(&note, &fields)? {
                None if self.binders.is_empty() => self.parts(term),
                named => Ok(named),
            }
        } else if is_constructed && self.binders.iter().any(|binder| binder.0 == name) {
            self.variable(&name, head, fields[0])
        } else if is_constructed || self.binders.is_empty() {
            self.parts(term)
        } else {
            self.unknown(term)
        }
    }

    fn parts(&mut self, term: Term) -> Result<Option<Term>> {
        if let Node::Lambda(..) = self.prover.node(term) {
            let hint = self.prover.hint(term).map_or("x", |hint| self.prover.text(hint)).to_owned();
            let (ty, _) = self.prover.signature(term)?;
            let variable = self.prover.fresh(&hint, ty)?;
            let body = self.prover.body_at(term, variable)?;
            return self.named(body)?.map(|body| Ok(self.prover.lambda(variable, body)?)).transpose();
        }
        let (head, arguments) = self.prover.spine(term);
        let Some(arguments) = arguments.into_iter().map(|part| self.named(part)).collect::<Result<Option<Vec<_>>>>()?
        else {
            return Ok(None);
        };
        Ok(Some(self.prover.call(head, &arguments)?))
    }

    fn binder(&mut self, note: &str, fields: &[Term]) -> Result<Option<Term>> {
        let mut words = note.split(' ');
        let (function, mut arguments) = (words.next().unwrap_or_default(), Vec::new());
        for (&field, constructor) in fields.iter().zip(words) {
            let argument = if constructor == "-" { self.named(field)? } else { self.function(constructor, field)? };
            let Some(argument) = argument else { return Ok(None) };
            arguments.push(argument);
        }
        self.prover.named_call(function, &arguments).map(Some)
    }

    /// A body as a function of its variable. One that is wholly unknown shows no index, so it stays as it is.
    fn function(&mut self, constructor: &str, body: Term) -> Result<Option<Term>> {
        let head = self.prover.constant_name(self.prover.spine(body).0).and_then(|name| self.prover.note(name));
        if self.binders.is_empty() && !head.is_some_and(|note| note.starts_with("constructor")) {
            return Ok(None);
        }
        let ty = match constructor {
            HYBRID_VARIABLE => self.prover.type_of(body),
            _ => self.prover.named_constant(constructor).and_then(|constant| self.prover.signature(constant))?.1,
        };
        let hint = ["x", "y", "z"].get(self.depth).map_or_else(|| format!("x{}", self.depth + 1), |&hint| hint.into());
        let variable = self.prover.fresh(&hint, ty)?;
        self.binders.push((constructor.to_owned(), variable));
        self.depth += 1;
        let body = self.named(body);
        self.depth -= 1;
        self.binders.pop();
        body?.map(|body| Ok(self.prover.lambda(variable, body)?)).transpose()
    }

    /// A free variable has no name, and keeps the index that it has outside.
    fn variable(&mut self, name: &str, constructor: Term, index: Term) -> Result<Option<Term>> {
        let names: Vec<Term> = self.binders.iter().rev().filter(|binder| binder.0 == name).map(|one| one.1).collect();
        let Some(number) = self.prover.as_integer(index).cloned() else {
            let variable = self.prover.call(constructor, &[index])?;
            return self.unknown(variable);
        };
        if let Some(&bound) = usize::try_from(&number).ok().and_then(|position| names.get(position)) {
            return Ok(Some(bound));
        } else if name == HYBRID_VARIABLE {
            return Ok(None);
        }
        let outside = self.prover.integer(if number < 0.into() { number } else { number - names.len() })?;
        Ok(Some(self.prover.call(constructor, &[outside])?))
    }

    /// A part that no constructor starts may hold the variables around it. It is opened with each, innermost first.
    fn unknown(&mut self, term: Term) -> Result<Option<Term>> {
        let (ty, mut openers) = (self.prover.type_of(term), Vec::new());
        for (constructor, variable) in self.binders.iter().rev() {
            let Shape::Named(sort, _) = *self.prover.shape(ty) else { break };
            if constructor == HYBRID_VARIABLE && self.prover.type_of(*variable) == ty {
                return Ok(None);
            }
            let opener = self.prover.note(&format!("open:{}:{constructor}", self.prover.text(sort)));
            openers.extend(opener.map(|opener| (*variable, opener.to_owned())));
        }
        let around = std::mem::take(&mut self.binders);
        let inside = self.parts(term);
        self.binders = around;
        let Some(inside) = inside? else { return Ok(None) };
        let open = |body, (variable, opener): (Term, String)| self.prover.named_call(&opener, &[body, variable]);
        openers.into_iter().try_fold(inside, open).map(Some)
    }
}
