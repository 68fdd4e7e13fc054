//! New constants and new types. Neither can make a consistent theory inconsistent.

use crate::error::ensure;
use crate::{Builtin, Error, Kernel, Name, Node, Result, Shape, Term, Theorem, Type};

/// What a constant's name stands for.
#[derive(Clone, Copy, Debug)]
pub struct Declaration {
    /// Its most general type.
    pub ty: Type,
    /// The theorem that introduced it, which is all that is known of it.
    pub specification: Option<Theorem>,
}

impl Kernel {
    /// What a constant's name stands for.
    pub fn declaration(&self, name: Name) -> Option<Declaration> {
        self.own.search(|layer| layer.constants.get(&name).copied())
    }

    /// How many arguments the type of this name takes.
    pub fn arity(&self, name: Name) -> Option<usize> {
        self.own.search(|layer| layer.arities.get(&name).copied())
    }

    /// A new type of which nothing is known.
    pub fn declare_type(&mut self, name: Name, arity: usize) -> Result<()> {
        self.text(name);
        ensure(self.arity(name).is_none(), Error::Taken(name))?;
        self.own.arities.insert(name, arity);
        Ok(())
    }

    /// A new constant of which nothing is known.
    pub fn declare_constant(&mut self, name: Name, ty: Type) -> Result<Term> {
        self.text(name);
        ensure(self.declaration(name).is_none(), Error::Taken(name))?;
        let constant = self.intern(Node::Constant(name, ty), None)?;
        self.own.constants.insert(name, Declaration { ty, specification: None });
        Ok(constant)
    }

    /// From `⊢ exists x1 .. xn :: P`, derives `⊢ P` for new constants in place of the variables.
    pub fn specify(&mut self, names: &[Name], existence: Theorem) -> Result<Theorem> {
        self.ensure_unconditional(existence)?;
        let statement = self.declare_witnesses(names, self.conclusion(existence))?;
        self.introduce(names, statement)
    }

    /// From `⊢ P(t)`, makes a type of the values that satisfy `P`, with constants into and out of it.
    /// Derives `⊢ into(out(a)) == a && P(r) == (out(into(r)) == r)`.
    pub fn define_type(&mut self, [name, into, out]: [Name; 3], inhabited: Theorem) -> Result<Theorem> {
        self.ensure_unconditional(inhabited)?;
        let statement = self.declare_subtype([name, into, out], self.conclusion(inhabited))?;
        self.introduce(&[into, out], statement)
    }

    /// The declarations and the statement of [`Kernel::specify`], without its theorem.
    pub fn declare_witnesses(&mut self, names: &[Name], mut statement: Term) -> Result<Term> {
        self.ensure_no_variables(statement)?;
        let needed = self.term_type_variables(statement)?;
        for &name in names {
            let predicate =
                self.arguments(Builtin::Exists, statement).map(|[predicate]| (predicate, self.node(predicate)));
            let Some((predicate, Node::Lambda(ty, _))) = predicate else {
                return Err(Error::Form("an existential statement", statement));
            };
            let visible = self.type_variables(vec![ty])?;
            // Both lists are in order of name, and the constant's type is part of the statement.
            if let Some(hidden) = (0..needed.len()).find(|&index| visible.get(index) != Some(&needed[index])) {
                return Err(Error::HiddenTypeVariable(needed[hidden]));
            }
            let constant = self.declare_constant(name, ty)?;
            statement = self.body_at(predicate, constant)?;
        }
        Ok(statement)
    }

    /// The declarations and the statement of [`Kernel::define_type`], without its theorem.
    /// The new type's arguments are the type variables of `P`, in order of name.
    pub fn declare_subtype(&mut self, [name, into, out]: [Name; 3], statement: Term) -> Result<Term> {
        let Node::Apply(predicate, witness) = self.node(statement) else {
            return Err(Error::Form("a predicate applied to a witness", statement));
        };
        self.ensure_no_variables(predicate)?;
        let parameters = self.term_type_variables(predicate)?;
        self.declare_type(name, parameters.len())?;
        let (new, old) = (self.make_type(Shape::Named(name, parameters.into()))?, self.type_of(witness));
        let (inward, outward) = (self.function_type(&[old], new)?, self.function_type(&[new], old)?);
        let (into, out) = (self.declare_constant(into, inward)?, self.declare_constant(out, outward)?);
        let (a, r) = (self.name("a"), self.name("r"));
        let (a, r) = (self.variable(a, new)?, self.variable(r, old)?);
        let (onto, returns) = (self.round_trip(a, out, into)?, self.round_trip(r, into, out)?);
        let member = self.call(predicate, &[r])?;
        let exactly = self.equals(member, returns)?;
        self.build(Builtin::And, &[onto, exactly])
    }

    /// `back(there(value)) == value`.
    fn round_trip(&mut self, value: Term, there: Term, back: Term) -> Result<Term> {
        let away = self.call(there, &[value])?;
        let home = self.call(back, &[away])?;
        self.equals(home, value)
    }

    fn introduce(&mut self, names: &[Name], statement: Term) -> Result<Theorem> {
        let theorem = self.derive(self.nothing.clone(), statement)?;
        for &name in names {
            self.own.constants.entry(name).and_modify(|declaration| declaration.specification = Some(theorem));
        }
        Ok(theorem)
    }

    fn ensure_unconditional(&self, theorem: Theorem) -> Result<()> {
        self.hypotheses(theorem).first().map_or(Ok(()), |&hypothesis| Err(Error::Hypothesis(hypothesis)))
    }

    pub(crate) fn ensure_no_variables(&mut self, within: Term) -> Result<()> {
        self.free_variables(within)?.first().map_or(Ok(()), |&variable| Err(Error::FreeVariable { variable, within }))
    }
}
