//! Congruence closure over curried application, with backtracking and explanations.

use std::collections::hash_map::Entry as Slot;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::sat::Lit;

/// A term of the graph. Nodes are numbered in the order that the goal mentions them.
pub type Node = usize;

pub const TRUE: Node = 0;
pub const FALSE: Node = 1;

/// Why two nodes were merged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    /// An equation between them holds.
    Equation(Lit),
    /// One is a formula, the other its truth value.
    Truth(Lit),
    /// They apply equal functions to equal arguments.
    Congruence,
    /// They are the same polynomial.
    Ring,
}

/// A path of merges. Each step names the node that it reaches.
#[derive(Clone, Debug)]
pub struct Path {
    pub start: Node,
    pub steps: Vec<(Node, Link)>,
}

struct Entry {
    root: Node,
    /// The next member of the class, in a ring.
    next: Node,
    size: usize,
    application: Option<(Node, Node)>,
    /// The literal of a formula.
    lit: Option<Lit>,
    /// At a root: the applications of, and to, the members.
    parents: Vec<Node>,
    /// At a root: the equations with a side in the class.
    equations: Vec<Lit>,
    /// The edge towards the root of the tree of merges.
    edge: Option<(Node, Link)>,
}

/// An equation between two nodes. Those between the same two classes are twins: they form a tree, whose root
/// stands for them all.
#[derive(Default)]
struct Equation {
    sides: (Node, Node),
    is_denied: bool,
    leader: Option<Lit>,
    followers: Vec<Lit>,
}

/// An equation that is false because its twin is.
#[derive(Clone, Copy)]
pub struct Twins {
    pub open: Lit,
    pub denied: Lit,
    /// Whether the left side of one equals the right side of the other.
    crossed: bool,
}

enum Undo {
    Merge { absorbed: Node, ends: (Node, Node), parents: usize, equations: usize },
    Signature((Node, Node)),
    Pair((Node, Node)),
    Clash((Node, Node)),
    Follow(Lit),
    Deny(Lit),
}

pub struct EGraph {
    nodes: Vec<Entry>,
    /// An application for each pair of roots. Entries for former roots stay, and count again after backtracking.
    signatures: FxHashMap<(Node, Node), Node>,
    /// By variable.
    equations: Vec<Equation>,
    /// An equation for each ascending pair of roots, kept in the same way.
    pairs: FxHashMap<(Node, Node), Lit>,
    pending: Vec<(Node, Node, Link)>,
    /// Literals that follow from the equality of two nodes.
    pub implied: Vec<(Lit, Node, Node)>,
    pub denied: Vec<Twins>,
    /// Whether a literal that is false has been implied. Backtracking follows, so nothing more is merged.
    has_conflict: bool,
    trail: Vec<Undo>,
    levels: Vec<usize>,
    /// Nodes visited, for the budget.
    pub work: usize,
}

impl EGraph {
    pub fn new() -> EGraph {
        let mut graph = EGraph {
            nodes: Vec::with_capacity(128),
            signatures: FxHashMap::default(),
            equations: Vec::new(),
            pairs: FxHashMap::default(),
            pending: Vec::new(),
            implied: Vec::new(),
            denied: Vec::new(),
            has_conflict: false,
            trail: Vec::new(),
            levels: Vec::new(),
            work: 0,
        };
        graph.add(None);
        graph.add(None);
        graph
    }

    /// Adds a leaf or an application. Like every addition, this needs all levels to be popped.
    pub fn add(&mut self, application: Option<(Node, Node)>) -> Node {
        debug_assert!(self.levels.is_empty());
        let node = self.nodes.len();
        let (parents, equations) = (Vec::new(), Vec::new());
        self.nodes.push(Entry {
            root: node,
            next: node,
            size: 1,
            application,
            lit: None,
            parents,
            equations,
            edge: None,
        });
        if let Some((function, argument)) = application {
            for child in [function, argument] {
                let root = self.root(child);
                self.nodes[root].parents.push(node);
            }
            self.register(node);
            self.close();
        }
        node
    }

    /// Makes `lit` follow from the truth value of `node`.
    pub fn add_formula(&mut self, node: Node, lit: Lit) {
        self.nodes[node].lit = Some(lit);
        self.imply_truth(node, self.root(node));
    }

    /// Makes `lit` follow from the equality of `a` and `b`.
    pub fn add_equation(&mut self, lit: Lit, a: Node, b: Node) {
        debug_assert!(self.levels.is_empty());
        self.equations.resize_with(self.equations.len().max(lit.var().index() + 1), Equation::default);
        self.equation_mut(lit).sides = (a, b);
        if self.place(lit) {
            for root in [self.root(a), self.root(b)] {
                self.nodes[root].equations.push(lit);
            }
        }
    }

    fn equation(&self, lit: Lit) -> &Equation {
        &self.equations[lit.var().index()]
    }

    fn equation_mut(&mut self, lit: Lit) -> &mut Equation {
        &mut self.equations[lit.var().index()]
    }

    /// Files an equation under the present classes of its sides, and says whether it still has to be watched.
    fn place(&mut self, lit: Lit) -> bool {
        let Equation { sides: (a, b), leader: None, .. } = *self.equation(lit) else { return false };
        let pair = (self.root(a).min(self.root(b)), self.root(a).max(self.root(b)));
        if pair.0 == pair.1 {
            self.imply_with_followers(lit);
            return false;
        }
        match self.pairs.entry(pair) {
            Slot::Vacant(slot) => {
                slot.insert(lit);
                self.trail.push(Undo::Pair(pair));
                true
            }
            Slot::Occupied(slot) if *slot.get() == lit => true,
            Slot::Occupied(slot) => {
                let leader = *slot.get();
                self.equation_mut(lit).leader = Some(leader);
                self.equation_mut(leader).followers.push(lit);
                self.trail.push(Undo::Follow(lit));
                self.pass_denial(leader, lit);
                self.pass_denial(lit, leader);
                false
            }
        }
    }

    fn imply_with_followers(&mut self, lit: Lit) {
        let (a, b) = self.equation(lit).sides;
        self.implied.push((lit, a, b));
        self.has_conflict |= self.equation(lit).is_denied;
        for at in 0..self.equation(lit).followers.len() {
            self.imply_with_followers(self.equation(lit).followers[at]);
        }
    }

    /// Notes that an equation is false, and so are its twins.
    pub fn deny(&mut self, lit: Lit) {
        if std::mem::replace(&mut self.equation_mut(lit).is_denied, true) {
            return;
        }
        self.trail.push(Undo::Deny(lit));
        for at in 0..self.equation(lit).followers.len() {
            self.pass_denial(lit, self.equation(lit).followers[at]);
        }
        if let Some(leader) = self.equation(lit).leader {
            self.pass_denial(lit, leader);
        }
    }

    fn pass_denial(&mut self, denied: Lit, open: Lit) {
        let (from, to) = (self.equation(denied), self.equation(open));
        if from.is_denied && !to.is_denied && !self.equal(from.sides.0, from.sides.1) {
            self.denied.push(Twins { open, denied, crossed: !self.equal(from.sides.0, to.sides.0) });
        }
    }

    pub fn root(&self, node: Node) -> Node {
        self.nodes[node].root
    }

    pub fn equal(&self, a: Node, b: Node) -> bool {
        self.root(a) == self.root(b)
    }

    pub fn application(&self, node: Node) -> Option<(Node, Node)> {
        self.nodes[node].application
    }

    /// Some application of a member of the class of `function` to a member of the class of `argument`.
    pub fn lookup(&self, function: Node, argument: Node) -> Option<Node> {
        self.signatures.get(&(self.root(function), self.root(argument))).copied()
    }

    /// The applications of, and to, the members of a class.
    pub fn parents(&self, node: Node) -> &[Node] {
        &self.nodes[self.root(node)].parents
    }

    /// The members of the class of `node`, starting with it.
    pub fn class(&self, node: Node) -> impl Iterator<Item = Node> + '_ {
        std::iter::successors(Some(node), move |&member| Some(self.nodes[member].next).filter(|&next| next != node))
    }

    pub fn merge(&mut self, a: Node, b: Node, link: Link) {
        self.pending.push((a, b, link));
        self.close();
    }

    pub fn push_level(&mut self) {
        self.levels.push(self.trail.len());
    }

    pub fn pop_to(&mut self, level: usize) {
        while self.trail.len() > self.levels[level] {
            match self.trail.pop() {
                Some(Undo::Signature(signature)) => drop(self.signatures.remove(&signature)),
                Some(Undo::Pair(pair)) => drop(self.pairs.remove(&pair)),
                Some(Undo::Deny(lit)) => self.equation_mut(lit).is_denied = false,
                Some(Undo::Follow(lit)) => {
                    if let Some(leader) = self.equation_mut(lit).leader.take() {
                        self.equation_mut(leader).followers.pop();
                    }
                }
                Some(Undo::Clash(ends)) => self.unlink(ends),
                Some(Undo::Merge { absorbed, ends, parents, equations }) => {
                    let root = self.root(absorbed);
                    self.swap_rings(absorbed, root);
                    self.set_root(absorbed, absorbed);
                    self.nodes[root].size -= self.nodes[absorbed].size;
                    self.nodes[root].parents.truncate(parents);
                    self.nodes[root].equations.truncate(equations);
                    self.unlink(ends);
                }
                None => {}
            }
        }
        self.levels.truncate(level);
        self.implied.clear();
        self.denied.clear();
        self.has_conflict = false;
    }

    /// The path from `a` to `b` first, and then paths for the congruences on the way, each pair once.
    pub fn explain(&mut self, a: Node, b: Node) -> Vec<Path> {
        self.with_congruences(Path { start: a, steps: self.steps(a, b) })
    }

    /// The same between the sides of the denied twin, by way of the open one.
    pub fn explain_twins(&mut self, Twins { open, denied, crossed }: Twins) -> Vec<Path> {
        let ((a, b), (c, d)) = (self.equation(denied).sides, self.equation(open).sides);
        let (near, far) = if crossed { (d, c) } else { (c, d) };
        let steps = [self.steps(a, near), vec![(far, Link::Equation(open))], self.steps(far, b)].concat();
        self.with_congruences(Path { start: a, steps })
    }

    fn with_congruences(&mut self, first: Path) -> Vec<Path> {
        let (mut paths, mut open, mut seen, mut next) = (Vec::new(), Vec::new(), FxHashSet::default(), Some(first));
        while let Some(Path { start, steps }) = next {
            self.work += steps.len();
            let mut from = start;
            for &(to, link) in &steps {
                if let (Link::Congruence, Some((f, x)), Some((g, y))) =
                    (link, self.application(from), self.application(to))
                {
                    open.extend([(f, g), (x, y)].into_iter().filter(|&(p, q)| p != q && seen.insert((p, q))));
                }
                from = to;
            }
            paths.push(Path { start, steps });
            next = open.pop().map(|(start, end)| Path { start, steps: self.steps(start, end) });
        }
        paths
    }

    fn steps(&self, start: Node, end: Node) -> Vec<(Node, Link)> {
        let climb = |node: Node| -> Vec<(Node, Node, Link)> {
            let edge = |from: Node| self.nodes[from].edge.map(|(to, link)| (from, to, link));
            std::iter::successors(edge(node), |&(_, to, _)| edge(to)).collect()
        };
        let (mut up, mut down) = (climb(start), climb(end));
        while !up.is_empty() && up.last() == down.last() {
            up.pop();
            down.pop();
        }
        let down = down.into_iter().rev().map(|(from, _, link)| (from, link));
        let mut steps: Vec<(Node, Link)> = up.into_iter().map(|(_, to, link)| (to, link)).chain(down).collect();
        // Congruences in a row are one congruence, which does not depend on the terms in between.
        steps.dedup_by(|next, last| {
            let is_run = (last.1, next.1) == (Link::Congruence, Link::Congruence);
            if is_run {
                last.0 = next.0;
            }
            is_run
        });
        steps
    }

    fn register(&mut self, node: Node) {
        let Some((function, argument)) = self.application(node) else { return };
        let signature = (self.root(function), self.root(argument));
        match self.signatures.get(&signature) {
            Some(&other) if self.equal(node, other) => {}
            Some(&other) => self.pending.push((node, other, Link::Congruence)),
            None => {
                self.signatures.insert(signature, node);
                self.trail.push(Undo::Signature(signature));
            }
        }
    }

    fn close(&mut self) {
        while let Some((mut a, mut b, link)) = self.pending.pop() {
            if self.has_conflict || self.equal(a, b) {
                continue;
            } else if self.root(a).max(self.root(b)) <= FALSE {
                self.clash(a, b, link);
                continue;
            }
            // The truth values stay roots, so that a formula learns its value as it joins them.
            let weight = |node: Node| (self.root(node) <= FALSE, self.nodes[self.root(node)].size);
            if weight(a) > weight(b) {
                std::mem::swap(&mut a, &mut b);
            }
            self.absorb(a, b, link);
        }
    }

    fn link(&mut self, a: Node, b: Node, link: Link) {
        let (mut node, mut edge) = (a, (b, link));
        while let Some((next, link)) = self.nodes[node].edge.replace(edge) {
            (node, edge) = (next, (node, link));
        }
    }

    fn unlink(&mut self, (a, b): (Node, Node)) {
        let child = if self.nodes[a].edge.is_some_and(|(to, _)| to == b) { a } else { b };
        self.nodes[child].edge = None;
    }

    /// Reports that a true formula equals a false one. Their classes stay apart: only a formula on the path between
    /// the truth values has a part in the conflict.
    fn clash(&mut self, a: Node, b: Node, link: Link) {
        self.has_conflict = true;
        self.link(a, b, link);
        self.trail.push(Undo::Clash((a, b)));
        if let Some(&(formula, Link::Truth(lit))) = self.steps(FALSE, TRUE).first() {
            self.implied.push((!lit, formula, TRUE));
        }
    }

    /// Moves the class of `a` into that of `b`.
    fn absorb(&mut self, a: Node, b: Node, link: Link) {
        let (absorbed, root) = (self.root(a), self.root(b));
        self.link(a, b, link);
        let (parents, equations) = (self.nodes[root].parents.len(), self.nodes[root].equations.len());
        self.trail.push(Undo::Merge { absorbed, ends: (a, b), parents, equations });
        self.set_root(absorbed, root);
        self.swap_rings(absorbed, root);
        self.nodes[root].size += self.nodes[absorbed].size;
        self.work += self.nodes[absorbed].parents.len() + self.nodes[absorbed].equations.len();
        for at in 0..self.nodes[absorbed].parents.len() {
            let parent = self.nodes[absorbed].parents[at];
            self.register(parent);
            self.nodes[root].parents.push(parent);
        }
        for at in 0..self.nodes[absorbed].equations.len() {
            let equation = self.nodes[absorbed].equations[at];
            if self.place(equation) {
                self.nodes[root].equations.push(equation);
            }
        }
    }

    fn set_root(&mut self, start: Node, root: Node) {
        let mut member = start;
        loop {
            self.nodes[member].root = root;
            if root != start {
                self.imply_truth(member, root);
            }
            member = self.nodes[member].next;
            if member == start {
                return;
            }
        }
    }

    fn imply_truth(&mut self, node: Node, root: Node) {
        if let Some(lit) = self.nodes[node].lit.filter(|_| root <= FALSE) {
            self.implied.push((lit.is(root == TRUE), node, root));
        }
    }

    /// Joins two rings, or parts them again.
    fn swap_rings(&mut self, a: Node, b: Node) {
        let next = self.nodes[a].next;
        self.nodes[a].next = std::mem::replace(&mut self.nodes[b].next, next);
    }
}
