//! Joins pieces into one certificate: only what the claims need, and each step once.

use std::ops::Range;

use proofmark_check::rule::Rule;
use rustc_hash::FxHashMap;

use crate::piece::{Kind, Space};
use crate::steps::{Part, Steps};
use crate::{Error, Pieces, Result};

/// A scope gets further pieces until it has so many steps. Each scope pays for a kernel, and compiles its own equations.
const SCOPE_STEPS: usize = 50_000;

/// The certificate that puts forward, under each label, the theorem stored under the name beside it.
pub fn link(pieces: &Pieces, claims: &[(&str, &str)]) -> Result<Vec<u8>> {
    link_defining(pieces, claims, &[])
}

/// As [`link`], but the certificate also defines the named constants, whether the claims use them or not.
pub fn link_defining(pieces: &Pieces, claims: &[(&str, &str)], constants: &[&str]) -> Result<Vec<u8>> {
    link_in_scopes(pieces, claims, constants, 0..0)
}

/// As [`link_defining`], but the pieces at some positions go into scopes if they are large. Those must define nothing.
pub fn link_in_scopes(
    pieces: &Pieces,
    claims: &[(&str, &str)],
    constants: &[&str],
    scoped: Range<usize>,
) -> Result<Vec<u8>> {
    let mut linker = Linker::new(pieces);
    let names = claims.iter().map(|claim| (Space::Theorem, claim.1));
    let names = names.chain(constants.iter().map(|&name| (Space::Constant, name)));
    let home = |(space, name)| linker.home(space, name, usize::MAX).ok_or_else(|| Error::Missing(name.to_owned()));
    let roots = names.map(home).collect::<Result<Vec<_>>>()?;
    let mut needed = linker.needed(&roots)?;
    let parts = parts(&needed, scoped);
    let exports = linker.exports(&needed, &parts);
    let statements = exports.iter().flat_map(|(piece, nodes)| nodes.iter().map(|&node| (*piece, node)));
    linker.mark(&mut needed, statements.collect())?;
    let numbers = linker.copy(&needed, &parts);
    for (piece, nodes) in exports {
        let steps: Vec<u32> = nodes.into_iter().map(|node| numbers[piece][node as usize]).collect();
        linker.steps.export(steps[0], &steps[1..]);
    }
    linker.steps.enter(Part::After);
    for (&(label, _), (piece, node)) in claims.iter().zip(roots) {
        let label = linker.steps.add(Rule::Text, label.as_bytes(), &[]);
        linker.steps.add(Rule::Claim, &[], &[label, numbers[piece][node as usize]]);
    }
    Ok(linker.steps.write())
}

/// A pack: a certificate that claims nothing, and has the proof of all that the pieces store.
pub fn pack(pieces: &Pieces) -> Result<Vec<u8>> {
    let mut linker = Linker::new(pieces);
    let needed = linker.needed(&linker.homes.values().flatten().copied().collect::<Vec<_>>())?;
    linker.copy(&needed, &parts(&needed, 0..0));
    Ok(linker.steps.write())
}

/// The part of the certificate for each piece.
fn parts(needed: &[Vec<bool>], scoped: Range<usize>) -> Vec<Part> {
    let sizes: Vec<usize> =
        needed[scoped.clone()].iter().map(|nodes| nodes.iter().filter(|&&is_needed| is_needed).count()).collect();
    let enough = SCOPE_STEPS.max(sizes.iter().sum::<usize>() / (proofmark_check::certificate::MAX_SCOPES - 1));
    let (mut parts, mut scope, mut filled) = (vec![Part::Before; scoped.start], 0, 0);
    for size in sizes {
        if filled > enough {
            (scope, filled) = (scope + 1, 0);
        }
        filled += size;
        parts.push(Part::Scope(scope));
    }
    // One scope would gain nothing.
    parts.truncate(if scope == 0 { 0 } else { parts.len() });
    parts.resize(needed.len(), Part::After);
    parts
}

/// A piece's position, and a node of it.
type Place = (usize, u32);

struct Linker<'a> {
    pieces: &'a Pieces,
    /// Where each name's proof or definition is, in each piece that has one.
    homes: FxHashMap<(u8, &'a str), Vec<Place>>,
    steps: Steps,
}

impl<'a> Linker<'a> {
    fn new(pieces: &'a Pieces) -> Self {
        let mut homes = FxHashMap::<_, Vec<Place>>::default();
        for (index, piece) in pieces.iter().enumerate() {
            for space in [Space::Theorem, Space::Constant, Space::Type] {
                for (name, list) in piece.names(space, "") {
                    let proof = piece.operands(list).next().expect("an entry starts with its proof");
                    homes.entry((space as u8, name)).or_default().push((index, proof));
                }
            }
        }
        Self { pieces, homes, steps: Steps::default() }
    }

    /// The last place of a name among the pieces before `limit`.
    fn home(&self, space: Space, name: &str, limit: usize) -> Option<Place> {
        self.homes.get(&(space as u8, name))?.iter().rev().find(|place| place.0 < limit).copied()
    }

    /// Marks the nodes that the roots depend on, the definitions of constants and types included.
    fn needed(&self, roots: &[Place]) -> Result<Vec<Vec<bool>>> {
        let mut needed: Vec<Vec<bool>> = self.pieces.iter().map(|piece| vec![false; piece.len()]).collect();
        self.mark(&mut needed, roots.to_vec()).map(|()| needed)
    }

    /// Each theorem that a scope must hand on: its piece, and the nodes of its proof and of the terms that state it.
    fn exports(&self, needed: &[Vec<bool>], parts: &[Part]) -> Vec<(usize, Vec<u32>)> {
        let Some(last) = parts.iter().rposition(|part| matches!(part, Part::Scope(_))) else { return Vec::new() };
        let mut exports = Vec::new();
        for (index, piece) in self.pieces.iter().enumerate().skip(last + 1) {
            let nodes =
                (0..).zip(&needed[index]).filter(|&(node, &is_needed)| is_needed && piece.node(node).0 == Kind::Import);
            for name in nodes.map(|(node, _)| piece.text(node)) {
                let (home, _) = self.home(Space::Theorem, name, index).expect("marking found it");
                if let Part::Scope(_) = parts[home] {
                    let source = &self.pieces.0[home];
                    let entry = source.names(Space::Theorem, name).find(|entry| entry.0 == name);
                    exports.extend(entry.map(|(_, list)| (home, source.operands(list).collect())));
                }
            }
        }
        exports
    }

    fn mark(&self, needed: &mut [Vec<bool>], mut pending: Vec<Place>) -> Result<()> {
        while let Some((index, node)) = pending.pop() {
            if std::mem::replace(&mut needed[index][node as usize], true) {
                continue;
            }
            let piece = &self.pieces.0[index];
            pending.extend(piece.operands(node).map(|operand| (index, operand)));
            let name = || piece.operands(node).next().map_or("", |first| piece.text(first));
            match piece.node(node).0 {
                Kind::Import => {
                    let name = piece.text(node);
                    pending
                        .push(self.home(Space::Theorem, name, index).ok_or_else(|| Error::Missing(name.to_owned()))?);
                }
                // The built-in constants and types have no home.
                Kind::Step(Rule::Constant) => pending.extend(self.home(Space::Constant, name(), index + 1)),
                Kind::Step(Rule::NamedType) => {
                    // The checker prints and pins a datatype by the specification of its tag.
                    let tag = self.home(Space::Constant, &format!("{}.tag", name()), index + 1);
                    pending.extend(self.home(Space::Type, name(), index + 1).into_iter().chain(tag));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Copies the marked nodes in their order, and returns each one's number in the certificate.
    fn copy(&mut self, needed: &[Vec<bool>], parts: &[Part]) -> Vec<Vec<u32>> {
        let mut numbers: Vec<Vec<u32>> = Vec::new();
        let mut operands = Vec::new();
        for (index, (piece, needed)) in self.pieces.iter().zip(needed).enumerate() {
            let mut own = vec![0; piece.len()];
            self.steps.enter(parts[index]);
            for (node, _) in (0..).zip(needed).filter(|(_, needed)| **needed) {
                own[node as usize] = match piece.node(node) {
                    (Kind::Step(rule @ (Rule::Text | Rule::Integer)), bytes) => self.steps.add(rule, bytes, &[]),
                    (Kind::Step(rule), _) => {
                        operands.clear();
                        operands.extend(piece.operands(node).map(|operand| own[operand as usize]));
                        self.steps.add(rule, &[], &operands)
                    }
                    _ => {
                        let (home, proof) =
                            self.home(Space::Theorem, piece.text(node), index).expect("marking found it");
                        numbers[home][proof as usize]
                    }
                };
            }
            numbers.push(own);
        }
        numbers
    }
}
