//! A piece: the pruned steps of one prover, with the names that it offers to later ones.
//!
//! It is one flat run of bytes that is read in place, so loading the library costs nothing until a name is used.

use std::borrow::Cow;
use std::hash::BuildHasher;
use std::sync::{Arc, OnceLock};

use proofmark_check::rule::{RULES, Rule};
use rustc_hash::{FxBuildHasher, FxHashMap};

/// What a name in a piece stands for, and so what the node that it leads to holds.
#[derive(Clone, Copy)]
pub(crate) enum Space {
    /// A list: the proof, the conclusion, the hypotheses.
    Theorem,
    /// A list: the definition, the type.
    Constant,
    /// A list: the definition, and a list that is one longer than the type has parameters.
    Type,
    /// A text.
    Note,
}

/// One node of a piece.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    /// A step of a certificate. `Text` and `Integer` hold bytes; the others hold earlier nodes.
    Step(Rule),
    /// The theorem that an earlier piece stores under the name that these bytes spell.
    Import,
    /// Nodes that belong together.
    List,
}

const IMPORT: u8 = 254;
const LIST: u8 = 255;

/// The proofs and names that one prover leaves for others.
///
/// Layout, in little-endian words of 32 bits: the number of nodes and of names; where each node starts, and where the
/// last ends; for each name in order, its key's node and its value's; then the nodes, each a kind and its contents.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Piece {
    bytes: Cow<'static, [u8]>,
    /// Where the nodes start.
    base: usize,
}

impl Piece {
    /// The piece that gave these bytes. They must be unchanged.
    pub fn from_bytes(bytes: impl Into<Cow<'static, [u8]>>) -> Self {
        let piece = Self { bytes: bytes.into(), base: 0 };
        Self { base: 4 * (3 + piece.len() + 2 * piece.word(1) as usize), ..piece }
    }

    /// A piece from bytes of unknown origin, if its layout is whole. [`crate::Prover::audit`] checks the rest.
    pub(crate) fn parse(bytes: Vec<u8>) -> Option<Self> {
        let words = bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word) as usize);
        let (count, names) = words.clone().next().zip(words.clone().nth(1))?;
        let nodes = bytes.get(names.checked_mul(2)?.checked_add(count)?.checked_add(3)?.checked_mul(4)?..)?;
        let starts = words.clone().skip(2).take(count + 1);
        for (node, (start, end)) in starts.clone().zip(starts.skip(1)).enumerate() {
            let (&code, contents) = nodes.get(start..end)?.split_first()?;
            let is_whole = match (code, RULES.get(usize::from(code)).map(|rule| rule.0)) {
                (IMPORT, _) | (_, Some(Rule::Text)) => str::from_utf8(contents).is_ok(),
                (_, Some(Rule::Integer)) => true,
                (LIST, _) | (_, Some(_)) => {
                    let (operands, rest) = contents.as_chunks();
                    rest.is_empty() && operands.iter().all(|&operand| (u32::from_le_bytes(operand) as usize) < node)
                }
                _ => false,
            };
            is_whole.then_some(())?;
        }
        words.skip(3 + count).take(2 * names).all(|node| node < count).then_some(())?;
        let piece = Self::from_bytes(bytes);
        let is_key = |key: &[u8]| key.split_first().is_some_and(|(_, name)| str::from_utf8(name).is_ok());
        (piece.keys().all(is_key) && piece.keys().is_sorted_by(|a, b| a < b)).then_some(piece)
    }

    /// The bytes of this piece.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    fn word(&self, index: usize) -> u32 {
        u32::from_le_bytes(self.bytes[4 * index..][..4].try_into().expect("four bytes"))
    }

    pub(crate) fn len(&self) -> usize {
        self.word(0) as usize
    }

    #[inline]
    pub(crate) fn node(&self, node: u32) -> (Kind, &[u8]) {
        let at = 2 + node as usize;
        let bytes = &self.bytes[self.base..][self.word(at) as usize..self.word(at + 1) as usize];
        let kind = match bytes[0] {
            IMPORT => Kind::Import,
            LIST => Kind::List,
            code => Kind::Step(RULES[usize::from(code)].0),
        };
        (kind, &bytes[1..])
    }

    pub(crate) fn operands(&self, node: u32) -> impl DoubleEndedIterator<Item = u32> + ExactSizeIterator {
        let (kind, contents) = self.node(node);
        let is_bytes = matches!(kind, Kind::Import | Kind::Step(Rule::Text | Rule::Integer));
        let contents = if is_bytes { &[] } else { contents };
        contents.as_chunks().0.iter().copied().map(u32::from_le_bytes)
    }

    pub(crate) fn text(&self, node: u32) -> &str {
        str::from_utf8(self.node(node).1).expect("pieces hold UTF-8")
    }

    /// The key and the value of the name at this position.
    fn entry(&self, position: usize) -> (&[u8], u32) {
        let at = 3 + self.len() + 2 * position;
        (self.node(self.word(at)).1, self.word(at + 1))
    }

    /// All that it offers to later pieces, in order: a byte for the kind of each name, and the name.
    pub fn keys(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.word(1) as usize).map(|position| self.entry(position).0)
    }

    /// The position of the first key that is not less than the given one.
    fn seek(&self, space: Space, name: &str) -> usize {
        let (mut low, mut high) = (0, self.word(1) as usize);
        while low < high {
            let middle = low.midpoint(high);
            let key = self.entry(middle).0;
            if (key[0], &key[1..]) < (space as u8, name.as_bytes()) { low = middle + 1 } else { high = middle }
        }
        low
    }

    /// The names of a space that start with `prefix`, in order, with their nodes.
    pub(crate) fn names<'a>(&'a self, space: Space, prefix: &str) -> impl Iterator<Item = (&'a str, u32)> {
        let entries = (self.seek(space, prefix)..self.word(1) as usize).map(|position| self.entry(position));
        entries
            .take_while(move |(key, _)| key[0] == space as u8 && key[1..].starts_with(prefix.as_bytes()))
            .map(|(key, value)| (str::from_utf8(&key[1..]).expect("pieces hold UTF-8"), value))
    }

    /// The names of the theorems that this piece stores, in order.
    pub fn theorems(&self) -> impl Iterator<Item = &str> {
        self.names(Space::Theorem, "").map(|(name, _)| name)
    }
}

/// Writes a piece, node by node.
#[derive(Default)]
pub(crate) struct Writer {
    starts: Vec<u32>,
    nodes: Vec<u8>,
    names: Vec<(Vec<u8>, u32)>,
}

pub(crate) fn word(count: usize) -> u32 {
    u32::try_from(count).expect("a piece is smaller than 4 GiB")
}

impl Writer {
    pub(crate) fn bytes(&mut self, kind: Kind, contents: &[u8]) -> u32 {
        self.starts.push(word(self.nodes.len()));
        self.nodes.push(match kind {
            Kind::Step(rule) => rule as u8,
            Kind::Import => IMPORT,
            Kind::List => LIST,
        });
        self.nodes.extend(contents);
        word(self.starts.len() - 1)
    }

    pub(crate) fn node(&mut self, kind: Kind, operands: &[u32]) -> u32 {
        let node = self.bytes(kind, &[]);
        self.nodes.extend(operands.iter().flat_map(|operand| operand.to_le_bytes()));
        node
    }

    pub(crate) fn name(&mut self, space: Space, name: &str, value: u32) {
        self.names.push(([&[space as u8], name.as_bytes()].concat(), value));
    }

    pub(crate) fn finish(mut self) -> Piece {
        let mut names = std::mem::take(&mut self.names);
        names.sort();
        let index: Vec<_> =
            names.iter().flat_map(|(key, value)| [self.bytes(Kind::Step(Rule::Text), key), *value]).collect();
        let counts = [word(self.starts.len()), word(names.len())];
        let words = counts.into_iter().chain(self.starts).chain([word(self.nodes.len())]).chain(index);
        Piece::from_bytes([words.flat_map(u32::to_le_bytes).collect(), self.nodes].concat())
    }
}

/// Pieces in an order in which each uses only earlier ones. Cloning is cheap.
#[derive(Clone, Debug, Default)]
pub struct Pieces(pub(crate) Vec<Arc<Piece>>, Arc<OnceLock<Index>>);

/// For the hash of each name, the last piece that has a name with that hash. It is made when first needed.
type Index = FxHashMap<u64, usize>;

impl Pieces {
    /// Adds a piece after the others. Its names hide theirs.
    pub fn push(&mut self, piece: impl Into<Arc<Piece>>) {
        self.0.push(piece.into());
        self.1 = Arc::default();
    }

    /// The pieces, in order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Arc<Piece>> + ExactSizeIterator {
        self.0.iter()
    }

    /// Whether a theorem is stored under this name.
    pub fn has_theorem(&self, name: &str) -> bool {
        self.find(Space::Theorem, name).is_some()
    }

    /// Whether another piece defines a constant or a type whose name is taken here.
    pub fn clash_with(&self, other: &Piece) -> bool {
        let is_taken = |space| other.names(space, "").any(|(name, _)| self.find(space, name).is_some());
        is_taken(Space::Constant) || is_taken(Space::Type)
    }

    fn index(&self) -> Index {
        let keys = self
            .0
            .iter()
            .enumerate()
            .flat_map(|(index, piece)| (0..piece.word(1) as usize).map(move |at| (piece.entry(at).0, index)));
        keys.map(|(key, index)| (FxBuildHasher.hash_one((key[0], &key[1..])), index)).collect()
    }

    /// The last piece that has a name, and the name's node there.
    pub(crate) fn find(&self, space: Space, name: &str) -> Option<(usize, u32)> {
        let last = *self.1.get_or_init(|| self.index()).get(&FxBuildHasher.hash_one((space as u8, name.as_bytes())))?;
        self.0[..=last].iter().enumerate().rev().find_map(|(index, piece)| {
            piece.names(space, name).next().filter(|(found, _)| *found == name).map(|(_, node)| (index, node))
        })
    }
}

impl<P: Into<Arc<Piece>>> FromIterator<P> for Pieces {
    fn from_iter<I: IntoIterator<Item = P>>(pieces: I) -> Self {
        Self(pieces.into_iter().map(Into::into).collect(), Arc::default())
    }
}
