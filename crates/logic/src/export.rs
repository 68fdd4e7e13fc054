//! Turns a prover's record into a piece, keeping only the steps that its stored theorems and definitions need.

use proofmark_check::rule::{Item, Rule};
use proofmark_kernel::{Name, Node, Shape, Term, Theorem, Type};
use rustc_hash::FxHashMap;

use crate::piece::{Kind, Space, Writer};
use crate::prover::Origin;
use crate::{Piece, Prover};

impl Prover {
    /// The piece that holds this prover's stored theorems, definitions and notes.
    pub fn piece(&self) -> Piece {
        let mut export = Export {
            prover: self,
            writer: Writer::default(),
            nodes: Nodes::default(),
            spelled: FxHashMap::default(),
            numbers: FxHashMap::default(),
            sources: FxHashMap::default(),
        };
        let definitions = self.constants.iter().map(|&(_, theorem)| theorem);
        for (item, origin) in self.needed(self.stored.values().copied().chain(definitions)) {
            export.step(*item, origin);
        }
        export.names();
        export.writer.finish()
    }

    /// The steps that lead to some theorems, oldest first.
    fn needed(&self, roots: impl Iterator<Item = Theorem>) -> Vec<&(Item, Origin)> {
        let mut wanted = Nodes::default();
        roots.for_each(|root| wanted.insert(Item::Theorem(root), 0));
        let mut needed = Vec::new();
        for step in self.steps.iter().rev() {
            if wanted.remove(step.0).is_none() {
                continue;
            }
            if let Origin::Step(_, operands) = &step.1 {
                let operands = self.operands[operands.clone()].iter();
                operands
                    .filter(|item| matches!(item, Item::Theorem(_) | Item::Equations(_)))
                    .for_each(|&item| wanted.insert(item, 0));
            }
            needed.push(step);
        }
        assert!(wanted.is_empty(), "a theorem was made behind the prover's back");
        needed.reverse();
        needed
    }
}

/// A number for some items. Handles count from 0, so a table for each kind is faster than hashing.
#[derive(Default)]
struct Nodes([Vec<Option<u32>>; 5]);

impl Nodes {
    fn place(item: Item) -> (usize, usize) {
        match item {
            Item::Name(name) => (0, name.index()),
            Item::Type(ty) => (1, ty.index()),
            Item::Term(term) => (2, term.index()),
            Item::Theorem(theorem) => (3, theorem.index()),
            Item::Equations(equations) => (4, equations.index()),
        }
    }

    fn get(&self, item: Item) -> Option<u32> {
        let (kind, index) = Self::place(item);
        *self.0[kind].get(index)?
    }

    fn insert(&mut self, item: Item, node: u32) {
        let (kind, index) = Self::place(item);
        if self.0[kind].len() <= index {
            self.0[kind].resize(index + 1, None);
        }
        self.0[kind][index] = Some(node);
    }

    fn remove(&mut self, item: Item) -> Option<u32> {
        let (kind, index) = Self::place(item);
        self.0[kind].get_mut(index)?.take()
    }

    fn is_empty(&self) -> bool {
        self.0.iter().flatten().all(Option::is_none)
    }
}

/// Where a term can be had without spelling it.
#[derive(Clone, Copy)]
enum Source {
    Conclusion(u32),
    /// `Function` or `Argument` of another term that has a source.
    Part(Rule, Term),
}

/// How far below a conclusion terms are offered. A longer path costs more than it is likely to save.
const REACH: u32 = 4;

struct Export<'a> {
    prover: &'a Prover,
    writer: Writer,
    nodes: Nodes,
    /// Terms written without reference to any theorem, as later provers need statements to be.
    spelled: FxHashMap<Term, u32>,
    numbers: FxHashMap<u32, u32>,
    sources: FxHashMap<Term, Source>,
}

impl Export<'_> {
    fn step(&mut self, item: Item, origin: &Origin) {
        let node = match origin {
            Origin::Import(name) => self.writer.bytes(Kind::Import, self.prover.text(*name).as_bytes()),
            Origin::Step(rule, operands) => {
                let operands: Vec<u32> =
                    self.prover.operands[operands.clone()].iter().map(|&item| self.item(item)).collect();
                self.writer.node(Kind::Step(*rule), &operands)
            }
        };
        self.nodes.insert(item, node);
        if let Item::Theorem(theorem) = item {
            self.offer(self.prover.conclusion(theorem), Source::Conclusion(node), REACH);
        }
    }

    fn offer(&mut self, term: Term, source: Source, reach: u32) {
        if self.nodes.get(Item::Term(term)).is_some() || self.sources.contains_key(&term) {
            return;
        }
        match self.prover.node(term) {
            Node::Apply(function, argument) => {
                self.sources.insert(term, source);
                if reach > 0 {
                    self.offer(function, Source::Part(Rule::Function, term), reach - 1);
                    self.offer(argument, Source::Part(Rule::Argument, term), reach - 1);
                }
            }
            Node::Lambda(..) => _ = self.sources.insert(term, source),
            _ => {}
        }
    }

    fn item(&mut self, item: Item) -> u32 {
        match item {
            Item::Name(name) => self.name(name),
            Item::Type(ty) => self.ty(ty),
            Item::Term(term) => self.term(term),
            Item::Theorem(_) | Item::Equations(_) => self.nodes.get(item).expect("premises are written first"),
        }
    }

    fn once(&mut self, item: Item, write: impl FnOnce(&mut Self) -> u32) -> u32 {
        self.nodes.get(item).unwrap_or_else(|| {
            let node = write(self);
            self.nodes.insert(item, node);
            node
        })
    }

    fn name(&mut self, name: Name) -> u32 {
        self.once(Item::Name(name), |export| {
            export.writer.bytes(Kind::Step(Rule::Text), export.prover.text(name).as_bytes())
        })
    }

    fn ty(&mut self, ty: Type) -> u32 {
        self.once(Item::Type(ty), |export| {
            let shape = export.prover.shape(ty);
            let (rule, mut operands) = match shape {
                Shape::Variable(name) => (Rule::TypeVariable, vec![export.name(*name)]),
                Shape::Function(..) => (Rule::FunctionType, Vec::new()),
                Shape::Named(name, _) => (Rule::NamedType, vec![export.name(*name)]),
            };
            operands.extend(shape.parts().into_iter().map(|part| export.ty(part)));
            export.writer.node(Kind::Step(rule), &operands)
        })
    }

    /// A term, by the shortest means at hand.
    fn term(&mut self, term: Term) -> u32 {
        self.once(Item::Term(term), |export| {
            let known = |part: Term| export.nodes.get(Item::Term(part)).is_some();
            let (rule, operand) = match (export.sources.get(&term), export.prover.node(term)) {
                (_, Node::Apply(function, argument)) if known(function) && known(argument) => {
                    return export.layer(term, Self::term);
                }
                (Some(&Source::Conclusion(theorem)), _) => (Rule::Conclusion, theorem),
                (Some(&Source::Part(rule, whole)), _) => (rule, export.term(whole)),
                (None, Node::Apply(..) | Node::Lambda(..)) => return export.layer(term, Self::term),
                (None, _) => return export.spell(term),
            };
            export.writer.node(Kind::Step(rule), &[operand])
        })
    }

    fn spell(&mut self, term: Term) -> u32 {
        self.spelled.get(&term).copied().unwrap_or_else(|| {
            let node = self.layer(term, Self::spell);
            self.spelled.insert(term, node);
            node
        })
    }

    /// Writes the outermost layer of a term, and its parts by `part`.
    fn layer(&mut self, term: Term, part: fn(&mut Self, Term) -> u32) -> u32 {
        let (rule, operands): (Rule, &[u32]) = match self.prover.node(term) {
            Node::Bound(index, ty) => (Rule::Bound, &[self.number(index), self.ty(ty)]),
            Node::Free(name, ty) => (Rule::Variable, &[self.name(name), self.ty(ty)]),
            Node::Constant(name, ty) => (Rule::Constant, &[self.name(name), self.ty(ty)]),
            Node::Apply(function, argument) => (Rule::Call, &[part(self, function), part(self, argument)]),
            Node::Lambda(ty, body) => {
                let hint = self.prover.hint(term).expect("every lambda has a hint");
                (Rule::Lambda, &[self.name(hint), self.ty(ty), part(self, body)])
            }
            Node::Integer(_) => {
                let value = self.prover.as_integer(term).expect("it is a literal");
                return self.writer.bytes(Kind::Step(Rule::Integer), &value.to_le_bytes());
            }
        };
        self.writer.node(Kind::Step(rule), operands)
    }

    fn number(&mut self, number: u32) -> u32 {
        let write = || self.writer.bytes(Kind::Step(Rule::Integer), &proofmark_kernel::Int::from(number).to_le_bytes());
        *self.numbers.entry(number).or_insert_with(write)
    }

    fn names(&mut self) {
        let prover = self.prover;
        for (name, &theorem) in &prover.stored {
            let statement = [prover.conclusion(theorem)].into_iter().chain(prover.hypotheses(theorem).iter().copied());
            let statement: Vec<u32> = statement.map(|term| self.spell(term)).collect();
            self.entry(Space::Theorem, name, theorem, &statement);
        }
        for &(name, definition) in &prover.constants {
            let ty = self.ty(prover.declaration(name).expect("it was declared").ty);
            self.entry(Space::Constant, prover.text(name), definition, &[ty]);
        }
        for &(name, definition) in &prover.types {
            // A list with one node more than the type has parameters.
            let parts = vec![self.name(name); 1 + prover.arity(name).expect("it was declared")];
            let parts = self.writer.node(Kind::List, &parts);
            self.entry(Space::Type, prover.text(name), definition, &[parts]);
        }
        for (key, text) in &prover.notes {
            let node = self.writer.bytes(Kind::Step(Rule::Text), text.as_bytes());
            self.writer.name(Space::Note, key, node);
        }
    }

    fn entry(&mut self, space: Space, name: &str, proof: Theorem, rest: &[u32]) {
        let proof = self.item(Item::Theorem(proof));
        let list = self.writer.node(Kind::List, &[&[proof], rest].concat());
        self.writer.name(space, name, list);
    }
}
