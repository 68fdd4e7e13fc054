//! Congruence closure over curried application, with backtracking and explanations.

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
    equations: Vec<(Lit, Node, Node)>,
    /// The edge towards the root of the tree of merges.
    edge: Option<(Node, Link)>,
}

enum Undo {
    Merge { absorbed: Node, ends: (Node, Node), parents: usize, equations: usize },
    Signature((Node, Node)),
}

pub struct EGraph {
    nodes: Vec<Entry>,
    /// An application for each pair of roots. Entries for former roots stay, and count again after backtracking.
    signatures: FxHashMap<(Node, Node), Node>,
    pending: Vec<(Node, Node, Link)>,
    /// Literals that follow from the equality of two nodes.
    pub implied: Vec<(Lit, Node, Node)>,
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
            pending: Vec::new(),
            implied: Vec::new(),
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
        if self.equal(a, b) {
            return self.implied.push((lit, a, b));
        }
        for root in [self.root(a), self.root(b)] {
            self.nodes[root].equations.push((lit, a, b));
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
                Some(Undo::Merge { absorbed, ends: (a, b), parents, equations }) => {
                    let root = self.root(absorbed);
                    self.swap_rings(absorbed, root);
                    self.set_root(absorbed, absorbed);
                    self.nodes[root].size -= self.nodes[absorbed].size;
                    self.nodes[root].parents.truncate(parents);
                    self.nodes[root].equations.truncate(equations);
                    let child = if self.nodes[a].edge.is_some_and(|(to, _)| to == b) { a } else { b };
                    self.nodes[child].edge = None;
                }
                None => {}
            }
        }
        self.levels.truncate(level);
        self.implied.clear();
    }

    /// The path from `a` to `b` first, and then paths for the congruences on the way, each pair once.
    pub fn explain(&mut self, a: Node, b: Node) -> Vec<Path> {
        let (mut paths, mut open, mut seen) = (Vec::new(), vec![(a, b)], FxHashSet::default());
        while let Some((start, end)) = open.pop() {
            let steps = self.steps(start, end);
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
        up.into_iter().map(|(_, to, link)| (to, link)).chain(down).collect()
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
            if self.equal(a, b) {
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

    /// Moves the class of `a` into that of `b`.
    fn absorb(&mut self, a: Node, b: Node, link: Link) {
        let (absorbed, root) = (self.root(a), self.root(b));
        let (mut node, mut edge) = (a, (b, link));
        while let Some((next, link)) = self.nodes[node].edge.replace(edge) {
            (node, edge) = (next, (node, link));
        }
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
            let equation @ (_, left, right) = self.nodes[absorbed].equations[at];
            if self.equal(left, right) {
                self.implied.push(equation);
            } else {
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
