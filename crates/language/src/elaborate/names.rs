//! What a name in an expression refers to.
//!
//! In order: a bound variable, a parameter or what the caller supplies, a name of the module itself, what the command
//! line defines, and a name of an import. A name that is called skips what the caller supplies, so that the `def`
//! called `max` and the symbol `max` can live together.

use proofmark_logic::{Int, Prover, Term};

use super::{Draft, Elaborator, Ty};
use crate::Span;
use crate::fault::{Result, refuse};
use crate::layout::Layout;
use crate::scope::Space;
use crate::syntax::{Expr, Name};

/// The names that a contract's reader supplies.
pub trait Names {
    /// The meaning of `name`, which stands inside `old(..)` if `old` is set. An error says why it cannot stand here.
    fn lookup(&mut self, prover: &mut Prover, name: &str, old: bool) -> std::result::Result<Option<Term>, String>;

    /// The names to choose from when one is misspelt.
    fn all(&self) -> Vec<String> {
        Vec::new()
    }
}

/// Supplies no name.
pub struct NoNames;

impl Names for NoNames {
    fn lookup(&mut self, _: &mut Prover, _: &str, _: bool) -> std::result::Result<Option<Term>, String> {
        Ok(None)
    }
}

/// Names that mean the same inside and outside `old(..)`. Later ones hide earlier ones.
impl Names for Vec<(String, Term)> {
    fn lookup(&mut self, _: &mut Prover, name: &str, _: bool) -> std::result::Result<Option<Term>, String> {
        Ok(self.iter().rfind(|entry| entry.0 == name).map(|entry| entry.1))
    }

    fn all(&self) -> Vec<String> {
        self.iter().map(|entry| entry.0.clone()).collect()
    }
}

impl Elaborator<'_> {
    pub(super) fn name(&mut self, name: &str, span: Span, is_called: bool) -> Result<(Draft, Ty)> {
        if let Some(found) = self.local(name)? {
            return Ok(found);
        } else if !is_called && let Some(found) = self.supplied(name, span)? {
            return Ok(found);
        }
        let scope = self.context.scope;
        if !scope.declares(self.prover, Space::Value, name) {
            let xlen = scope.options.xlen.filter(|_| name == "XLEN").map(Int::from);
            let defined = scope.options.constants.iter().rfind(|entry| entry.0 == name).map(|entry| entry.1.clone());
            if let Some(value) = xlen.or(defined) {
                return self.integer(value);
            }
        }
        if let Some(constant) = scope.find(self.prover, Space::Value, name, span)? {
            return self.declared(&constant);
        } else if is_called && let Some(constructor) = self.record_constructor(name, span)? {
            return self.constant(&constructor);
        } else if is_called && let Some(found) = self.supplied(name, span)? {
            return Ok(found);
        } else if self.is_conversion(name) {
            return refuse(span, format!("`{name}` takes one argument, as in `{name}(x + y)`"));
        }
        let mut others = self.host.as_ref().map_or(Vec::new(), |host| host.all());
        others.extend(self.bound.iter().map(|entry| entry.0.clone()));
        others.extend(self.context.locals.iter().map(|entry| entry.0.clone()));
        others.extend(scope.options.constants.iter().map(|entry| entry.0.clone()));
        others.extend(scope.options.xlen.iter().flat_map(|_| ["XLEN", "wrap", "signed"]).map(str::to_owned));
        Err(scope.unknown(self.prover, Space::Value, &Name { text: name.to_owned(), span }, others))
    }

    /// A record can also be built by calling its name with its fields in order.
    fn record_constructor(&mut self, name: &str, span: Span) -> Result<Option<String>> {
        let entry = self.context.scope.find(self.prover, Space::Type, name, span)?;
        let layout = entry.and_then(|entry| Layout::of(self.prover, &entry)).filter(|layout| layout.is_record());
        Ok(layout.map(|layout| layout.variants[0].constructor.clone()))
    }

    pub(super) fn is_local(&self, name: &str) -> bool {
        self.bound.iter().any(|entry| entry.0 == name) || self.context.locals.iter().any(|entry| entry.0 == name)
    }

    fn local(&mut self, name: &str) -> Result<Option<(Draft, Ty)>> {
        if let Some(&(_, draft, ty)) = self.bound.iter().rfind(|entry| entry.0 == name) {
            return Ok(Some((draft, ty)));
        }
        self.context.locals.iter().rfind(|entry| entry.0 == name).map(|entry| self.outside(entry.1)).transpose()
    }

    fn supplied(&mut self, name: &str, span: Span) -> Result<Option<(Draft, Ty)>> {
        let Some(host) = &mut self.host else { return Ok(None) };
        match host.lookup(self.prover, name, self.under_old) {
            Ok(term) => term.map(|term| self.outside(term)).transpose(),
            Err(message) => refuse(span, message),
        }
    }

    /// The constant that a path such as `lists.length` names, unless it starts with a variable.
    pub(super) fn qualified(&mut self, expr: &Expr) -> Result<Option<(Draft, Ty)>> {
        let Some(path) = expr.path() else { return Ok(None) };
        if self.is_local(path.split('.').next().unwrap_or_default()) {
            return Ok(None);
        }
        let constant = self.context.scope.find(self.prover, Space::Value, &path, expr.span)?;
        constant.map(|constant| self.declared(&constant)).transpose()
    }

    /// Whether `name` is the built-in `wrap` or `signed`.
    pub(super) fn is_conversion(&self, name: &str) -> bool {
        let scope = self.context.scope;
        matches!(name, "wrap" | "signed")
            && scope.options.xlen.is_some()
            && !self.is_local(name)
            && !scope.declares(self.prover, Space::Value, name)
    }

    /// `wrap(value)` or `signed(value)`, spelt out with literals.
    pub(super) fn conversion(&mut self, name: &str, value: &Expr) -> Result<(Draft, Ty)> {
        let modulus = Int::ONE << self.context.scope.xlen(value.span)? as usize;
        let (half, modulus) = (self.integer(&modulus >> 1)?, self.integer(modulus)?);
        let value = (self.check(value, self.int)?, self.int);
        if name == "wrap" {
            return self.call("%", &[value, modulus]);
        }
        let shifted = self.call("+", &[value, half])?;
        let wrapped = self.call("%", &[shifted, modulus])?;
        self.call("-", &[wrapped, half])
    }
}
