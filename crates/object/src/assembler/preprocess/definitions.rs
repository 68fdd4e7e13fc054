//! The macros in force: how `#define` is read, and what is known of a name that none has defined.

use std::collections::HashMap;
use std::rc::Rc;

use super::predefined::{self, Known};
use super::tokens::{Kind, Lines, Token};
use crate::error::{Result, fail};
use crate::{Isa, Options};

pub struct Definition {
    /// How many arguments it takes, if it is written with parentheses.
    pub parameters: Option<usize>,
    /// The last of them takes all that are left.
    pub is_variadic: bool,
    pub body: Vec<Part>,
}

/// A token of a body, with the `#` before it and the `##` after it.
pub struct Part {
    pub token: Token,
    pub parameter: Option<usize>,
    pub is_quoted: bool,
    pub is_pasted: bool,
}

pub struct Definitions {
    isa: Isa,
    /// `None` for a name that `#undef` has removed.
    macros: HashMap<Rc<str>, Option<Rc<Definition>>>,
}

fn refusal<T>(name: &str) -> Result<T> {
    fail!("only a compiler knows what `{name}` is: put a RISC-V gcc on PATH, or name one with --cc")
}

impl Definitions {
    /// The macros with which gcc describes the target, and those from the command line.
    pub fn new(options: &Options) -> Result<Self> {
        let mut definitions = Self { isa: options.isa.clone(), macros: HashMap::new() };
        let mut lines = Lines::new(&predefined::lines(options).join("\n"));
        while let Some(line) = lines.next()? {
            definitions.define(&line.tokens)?;
        }
        Ok(definitions)
    }

    pub fn define(&mut self, tokens: &[Token]) -> Result<()> {
        let (name, mut rest) = (name_of("#define", tokens)?, &tokens[1..]);
        let list = rest.first().is_some_and(|open| open.is("(") && !open.is_spaced);
        let list = list.then(|| take_parameters(&mut rest)).transpose()?;
        let position = |token: &Token| list.as_ref()?.0.iter().position(|name| *name == token.text);
        let mut body = Vec::<Part>::new();
        while let Some(token) = rest.split_off_first() {
            if token.is("##") {
                let Some(left) = body.last_mut().filter(|_| !rest.is_empty()) else {
                    fail!("`##` needs something on each side")
                };
                left.is_pasted = true;
                continue;
            }
            // In assembly, a `#` before anything else stands for itself.
            let quoted = rest.first().and_then(position).filter(|_| token.is("#"));
            rest = &rest[usize::from(quoted.is_some())..];
            let (parameter, is_spaced) = (quoted.or(position(token)), token.is_spaced && !body.is_empty());
            let token = Token { is_spaced, ..token.clone() };
            body.push(Part { token, parameter, is_quoted: quoted.is_some(), is_pasted: false });
        }
        let (parameters, is_variadic) = list.map_or((None, false), |(names, more)| (Some(names.len()), more));
        self.macros.insert(name.clone(), Some(Rc::new(Definition { parameters, is_variadic, body })));
        Ok(())
    }

    pub fn undefine(&mut self, name: &Rc<str>) {
        self.macros.insert(name.clone(), None);
    }

    pub fn get(&self, name: &str) -> Option<Rc<Definition>> {
        self.macros.get(name)?.clone()
    }

    fn known(&self, name: &str) -> Known {
        if self.macros.contains_key(name) { Known::Absent } else { predefined::known(&self.isa, name) }
    }

    /// Fails for a name without a definition here, if a compiler would replace it.
    pub fn require_plain(&self, name: &str) -> Result<()> {
        if matches!(self.known(name), Known::Present | Known::Varying) { refusal(name) } else { Ok(()) }
    }

    /// Fails for one that a compiler might replace, which a condition must not read as 0.
    pub fn require_absent(&self, name: &str) -> Result<()> {
        if self.known(name) == Known::Absent { Ok(()) } else { refusal(name) }
    }

    pub fn is_defined(&self, name: &str) -> Result<bool> {
        let is_defined = self.get(name).is_some() || self.known(name) == Known::Present;
        if is_defined { Ok(true) } else { self.require_absent(name).map(|()| false) }
    }

    /// Takes a reserved name that no compiler is known to use for the user's own, as a header's guard is.
    pub fn claim(&mut self, name: &Rc<str>) {
        if self.known(name) == Known::Reserved {
            self.undefine(name);
        }
    }
}

/// The name that a directive starts with.
pub fn name_of<'a>(directive: &str, tokens: &'a [Token]) -> Result<&'a Rc<str>> {
    match tokens.first() {
        Some(Token { kind: Kind::Name | Kind::Frozen, text, .. }) if &**text != "defined" => Ok(text),
        _ => fail!("`{directive}` needs a name"),
    }
}

/// Takes `(a, b)`, `(a, ...)` or `(a, rest...)`. Gives the names, and whether the last is for several arguments.
fn take_parameters(tokens: &mut &[Token]) -> Result<(Vec<Rc<str>>, bool)> {
    let Some(end) = tokens.iter().position(|token| token.is(")")) else { fail!("the parameters lack a `)`") };
    let (list, mut names, mut is_variadic) = (&tokens[1..end], Vec::<Rc<str>>::new(), false);
    *tokens = &tokens[end + 1..];
    for parameter in list.split(|token| token.is(",")).filter(|_| !list.is_empty()) {
        let (name, has_dots) = match parameter {
            [dots] if dots.is("...") => ("__VA_ARGS__".into(), true),
            [name] if name.kind == Kind::Name => (name.text.clone(), false),
            [name, dots] if name.kind == Kind::Name && dots.is("...") => (name.text.clone(), true),
            _ => fail!("a parameter must be a name, `...` or both"),
        };
        if std::mem::replace(&mut is_variadic, has_dots) {
            fail!("only the last parameter may have `...`");
        } else if names.len() == MAX_PARAMETERS || names.contains(&name) {
            fail!("the parameter `{name}` comes twice, or after {MAX_PARAMETERS} others");
        }
        names.push(name);
    }
    Ok((names, is_variadic))
}

const MAX_PARAMETERS: usize = 256;
