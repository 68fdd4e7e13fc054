//! Looks names up, and brings what earlier pieces hold under them into the prover when it is first needed.

use std::collections::BTreeMap;

use proofmark_check::rule::{Item, Rule, perform};
use proofmark_kernel::{Builtin, Int, Node, Shape, Term, Theorem, Type};
use rustc_hash::FxHashMap;

use crate::piece::{Kind, Space};
use crate::prover::Origin;
use crate::{Error, Prover, Result};

impl Prover {
    /// Whether a theorem is stored under this name, here or in a piece.
    pub fn has_theorem(&self, name: &str) -> bool {
        self.stored.contains_key(name)
            || self.imported.contains_key(name)
            || self.pieces.find(Space::Theorem, name).is_some()
    }

    /// Whether a constant has this name, here or in a piece.
    pub fn has_constant(&mut self, name: &str) -> bool {
        let handle = self.name(name);
        self.declaration(handle).is_some() || self.pieces.find(Space::Constant, name).is_some()
    }

    /// Whether a type has this name, here or in a piece.
    pub fn has_type(&mut self, name: &str) -> bool {
        let handle = self.name(name);
        self.arity(handle).is_some() || self.pieces.find(Space::Type, name).is_some()
    }

    /// The note under this key, here or in a piece.
    pub fn note(&self, key: &str) -> Option<&str> {
        let earlier = || self.pieces.find(Space::Note, key).map(|(piece, node)| self.pieces.0[piece].text(node));
        self.notes.get(key).map(String::as_str).or_else(earlier)
    }

    /// The notes whose keys start with `prefix`, in order of key.
    pub fn notes(&self, prefix: &str) -> BTreeMap<&str, &str> {
        let earlier = self
            .pieces
            .iter()
            .flat_map(|piece| piece.names(Space::Note, prefix).map(|(key, node)| (key, piece.text(node))));
        let own = self.notes.iter().filter(|(key, _)| key.starts_with(prefix));
        earlier.chain(own.map(|(key, text)| (key.as_str(), text.as_str()))).collect()
    }

    /// The theorem stored under this name, here or in a piece.
    pub fn theorem(&mut self, name: &str) -> Result<Theorem> {
        if let Some(&known) =
            self.imported.get(name).filter(|_| !self.stored.contains_key(name)).or(self.stored.get(name))
        {
            return Ok(known);
        }
        let (piece, parts) = self.entry(Space::Theorem, name)?;
        let terms = parts[1..].iter().map(|&node| self.load_term(piece, node)).collect::<Result<Vec<_>>>()?;
        let (conclusion, hypotheses) = (terms[0], &terms[1..]);
        let statement = hypotheses
            .iter()
            .rev()
            .try_fold(conclusion, |rest, &first| self.build(Builtin::Implies, &[first, rest]))?;
        let mut theorem = self.borrow(statement)?;
        for &hypothesis in hypotheses {
            let assumed = self.kernel.assume(hypothesis)?;
            theorem = self.kernel.modus_ponens(theorem, assumed)?;
        }
        let handle = self.name(name);
        self.steps.push((Item::Theorem(theorem), Origin::Import(handle)));
        self.imported.insert(name.to_owned(), theorem);
        Ok(theorem)
    }

    /// The constant of this name, at its most general type.
    pub fn named_constant(&mut self, name: &str) -> Result<Term> {
        let handle = self.name(name);
        if let Some(declaration) = self.declaration(handle) {
            return Ok(self.constant(handle, declaration.ty)?);
        }
        let (piece, parts) = self.entry(Space::Constant, name)?;
        let Item::Type(ty) = self.load(piece, parts[1])? else { unreachable!("a constant's entry holds its type") };
        Ok(self.declare_constant(handle, ty)?)
    }

    /// The constant of this name applied to arguments, at the type that they call for.
    pub fn named_call(&mut self, name: &str, arguments: &[Term]) -> Result<Term> {
        let general = self.named_constant(name)?;
        let (mut rest, mut types) = (self.type_of(general), FxHashMap::default());
        for &argument in arguments {
            let Shape::Function(from, to) = *self.shape(rest) else { break };
            self.kernel.match_type(from, self.kernel.type_of(argument), &mut types)?;
            rest = to;
        }
        let (name, ty) = (self.name(name), self.kernel.substitute_type(self.kernel.type_of(general), &mut types)?);
        let head = self.constant(name, ty)?;
        Ok(self.call(head, arguments)?)
    }

    /// The name of a constant.
    pub fn constant_name(&self, term: Term) -> Option<&str> {
        if let Node::Constant(name, _) = self.node(term) { Some(self.text(name)) } else { None }
    }

    /// The type of this name, at the given arguments.
    pub fn named_type(&mut self, name: &str, arguments: &[Type]) -> Result<Type> {
        self.type_arity(name)?;
        let name = self.name(name);
        Ok(self.make_type(Shape::Named(name, arguments.into()))?)
    }

    /// How many arguments the type of this name takes.
    pub fn type_arity(&mut self, name: &str) -> Result<usize> {
        let handle = self.name(name);
        if let Some(arity) = self.arity(handle) {
            return Ok(arity);
        }
        let (piece, parts) = self.entry(Space::Type, name)?;
        let arity = self.pieces.0[piece].operands(parts[1]).len() - 1;
        self.declare_type(handle, arity)?;
        Ok(arity)
    }

    fn entry(&self, space: Space, name: &str) -> Result<(usize, Vec<u32>)> {
        let (piece, node) = self.pieces.find(space, name).ok_or_else(|| Error::Missing(name.to_owned()))?;
        Ok((piece, self.pieces.0[piece].operands(node).collect()))
    }

    fn load_term(&mut self, piece: usize, node: u32) -> Result<Term> {
        let Item::Term(term) = self.load(piece, node)? else { unreachable!("a theorem's entry holds terms") };
        Ok(term)
    }

    /// Rebuilds a name, a type or a term that a piece spells.
    fn load(&mut self, index: usize, node: u32) -> Result<Item> {
        if let Some(&known) = self.loaded.get(&(index, node)) {
            return Ok(known);
        }
        let piece = self.pieces.0[index].clone();
        let item = match piece.node(node) {
            (Kind::Step(Rule::Text), _) => Item::Name(self.name(piece.text(node))),
            (Kind::Step(Rule::Integer), bytes) => Item::Term(self.integer(Int::from_le_bytes(bytes))?),
            (Kind::Step(rule), _) => {
                let name = || piece.operands(node).next().map_or("", |first| piece.text(first));
                match rule {
                    Rule::Constant => _ = self.named_constant(name())?,
                    Rule::NamedType => _ = self.type_arity(name())?,
                    _ => {}
                }
                let operands =
                    piece.operands(node).map(|operand| self.load(index, operand)).collect::<Result<Vec<_>>>()?;
                perform(&mut self.kernel, rule, &operands)?.expect("a piece's steps are well formed")
            }
            _ => unreachable!("statements are spelled out"),
        };
        self.loaded.insert((index, node), item);
        Ok(item)
    }
}
