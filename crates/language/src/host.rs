//! What the verifier asks of a module while it reads contracts and runs the proof steps that stand among instructions.

use proofmark_logic::{Prover, Term, Theorem, Type};

use crate::elaborate::{Context, case_tests};
use crate::fault::Result;
use crate::packages::{datatype_facts, definition};
use crate::scope::{Space, stored_terms};
use crate::syntax::{Arm, Expr, Name, Step};
use crate::{Diagnostic, Names, Scope, Span};

type Outcome<T> = std::result::Result<T, Diagnostic>;

/// A type for each of some type variables, and the arguments of a call.
pub type Arguments = (Vec<(Type, Type)>, Vec<Term>);

/// What sets an arm of a `match` apart from the later ones, which the last lacks, and the values of its names.
pub type CaseTest<'a> = (Option<Term>, Vec<(&'a Name, Term)>);

fn worded<T>(prover: &mut Prover, span: Span, work: impl FnOnce(&mut Prover) -> Result<T>) -> Outcome<T> {
    work(prover).map_err(|fault| fault.into_diagnostic(prover, span))
}

impl Scope {
    /// What `import` calls the module.
    pub fn name(&self) -> &str {
        self.module.trim_end_matches('\'')
    }

    /// Whether the names of another module are visible in this one.
    pub fn sees(&self, other: &Scope) -> bool {
        self.module == other.module || self.imports.contains(&other.module)
    }

    /// The module and all that it sees, by the names that tell them apart.
    pub fn modules(&self) -> impl Iterator<Item = &str> {
        std::iter::once(&self.module).chain(&self.imports).map(String::as_str)
    }

    /// The number that the command line or the assembler gives a name.
    pub fn number(&self, name: &str) -> Option<&proofmark_logic::Int> {
        self.options.constants.iter().rfind(|entry| entry.0 == name).map(|entry| &entry.1)
    }

    /// The same scope with some type parameters.
    pub fn with_generics(&self, generics: &[Name]) -> Scope {
        Scope { generics: generics.iter().map(|name| name.text.clone()).collect(), ..self.clone() }
    }

    /// Adds a `def` that does not call itself to the module, for the modules that import it later. Returns its equation.
    pub fn define(&self, prover: &mut Prover, name: &Name, parameters: &[Term], body: Term) -> Outcome<Theorem> {
        worded(prover, name.span, |prover| {
            let constant = self.kernel_name(&name.text, |taken| prover.has_constant(taken));
            let equation = definition::define(prover, &constant, parameters, body)?;
            definition::register(prover, &constant, equation, &[]);
            self.declare(prover, Space::Value, &name.text, &constant);
            Ok(equation)
        })
    }

    /// The variable that an abstract name of this module stands for.
    pub fn abstract_variable(&self, prover: &mut Prover, name: &str) -> Option<Term> {
        let entry = self.constant(prover, name).filter(|entry| entry.contains(crate::load::ABSTRACT))?;
        stored_terms(prover, &format!("abstract:{entry}")).ok()?.pop()
    }

    /// The arguments of a call of `name`, which has these parameters.
    pub fn arguments(
        &self,
        prover: &mut Prover,
        name: &Name,
        parameters: &[Term],
        arguments: &[Expr],
        names: &mut dyn Names,
    ) -> Outcome<Arguments> {
        worded(prover, name.span, |prover| {
            Context::new(self).arguments(prover, name, parameters, arguments, Some(names))
        })
    }

    /// A lemma at some arguments, and how many premises it has. The inner error says that it is not proved.
    pub fn lemma_instance(
        &self,
        prover: &mut Prover,
        name: &Name,
        arguments: &[Expr],
        names: &mut dyn Names,
    ) -> Outcome<Outcome<(Theorem, usize)>> {
        worded(prover, name.span, |prover| {
            let Some(key) = self.find(prover, Space::Lemma, &name.text, name.span)? else {
                return Err(self.unknown(prover, Space::Lemma, name, Vec::new()));
            };
            if !prover.has_theorem(&key) {
                return Ok(Err(crate::proof::unproved(name)));
            }
            let lemma = prover.theorem(&key)?;
            crate::proof::lemma_at(prover, &Context::new(self), (&key, lemma), name, arguments, Some(names)).map(Ok)
        })
    }

    /// The tests that choose among the arms of a `match` on a value.
    pub fn case_tests<'a>(
        &self,
        prover: &mut Prover,
        value: Term,
        span: Span,
        arms: &'a [Arm<Vec<Step>>],
    ) -> Outcome<Vec<CaseTest<'a>>> {
        worded(prover, span, |prover| case_tests(prover, value, span, arms))
    }

    /// A measure as an integer: the value of a datatype counts as its size.
    pub fn measure(&self, prover: &mut Prover, term: Term, span: Span) -> Outcome<Term> {
        worded(prover, span, |prover| crate::load::as_measure(prover, term, span))
    }
}

/// What is known of the sizes of the values of datatypes in a term, for a proof that a measure falls.
pub fn size_facts(prover: &mut Prover, term: Term) -> Vec<Theorem> {
    datatype_facts::size_facts(prover, term).unwrap_or_default()
}

/// Defines an opaque constant under a name that is still free, and returns its equation.
pub fn define_opaque(
    prover: &mut Prover,
    name: &str,
    parameters: &[Term],
    body: Term,
) -> proofmark_logic::Result<Theorem> {
    let mut name = name.to_owned();
    while prover.has_constant(&name) {
        name.push('\'');
    }
    let equation = crate::packages::definition::define(prover, &name, parameters, body)
        .map_err(|_| proofmark_logic::Error::form("a definition without free variables", body))?;
    crate::packages::definition::register(prover, &name, equation, &["opaque"]);
    Ok(equation)
}
