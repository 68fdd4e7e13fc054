//! The tree of paths. Each node adds an assumption or a fact to those of its parent.

use std::rc::Rc;

use proofmark_logic::{Term, Theorem};
use rustc_hash::FxHashMap;

/// A node of the tree, counted from 1. The default is the root, where nothing is known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Path(usize);

enum Entry {
    Assumption(Term),
    /// With the variables and registers that it speaks of.
    Fact(Theorem, Rc<[Term]>),
}

#[derive(Default)]
pub(super) struct Paths {
    nodes: Vec<(Path, Entry)>,
    current: Path,
    /// How often the current path makes each assumption that any path does.
    assumed: FxHashMap<Term, usize>,
    /// The facts of the current path, oldest first.
    pub facts: Vec<(Theorem, Rc<[Term]>)>,
    /// Which of them speak of each symbol.
    pub mentions: FxHashMap<Term, Vec<usize>>,
}

impl Paths {
    pub fn current(&self) -> Path {
        self.current
    }

    /// Whether only other paths make this assumption.
    pub fn is_foreign(&self, hypothesis: Term) -> bool {
        self.assumed.get(&hypothesis) == Some(&0)
    }

    pub fn push_assumption(&mut self, statement: Term) {
        self.push(Entry::Assumption(statement));
    }

    pub fn push_fact(&mut self, fact: Theorem, symbols: Vec<Term>) {
        self.push(Entry::Fact(fact, symbols.into()));
    }

    fn push(&mut self, entry: Entry) {
        self.nodes.push((self.current, entry));
        self.enter(Path(self.nodes.len()));
    }

    fn enter(&mut self, child: Path) {
        match &self.nodes[child.0 - 1].1 {
            Entry::Assumption(statement) => *self.assumed.entry(*statement).or_default() += 1,
            Entry::Fact(fact, symbols) => {
                for &symbol in symbols.iter() {
                    self.mentions.entry(symbol).or_default().push(self.facts.len());
                }
                self.facts.push((*fact, symbols.clone()));
            }
        }
        self.current = child;
    }

    fn leave(&mut self) {
        let (parent, entry) = &self.nodes[self.current.0 - 1];
        match entry {
            Entry::Assumption(statement) => *self.assumed.entry(*statement).or_default() -= 1,
            Entry::Fact(_, symbols) => {
                symbols.iter().for_each(|&symbol| _ = self.mentions.entry(symbol).or_default().pop());
                self.facts.pop();
            }
        }
        self.current = *parent;
    }

    fn parent(&self, path: Path) -> Path {
        self.nodes[path.0 - 1].0
    }

    /// The last node that two paths share. A parent is older than its children.
    pub fn common(&self, mut a: Path, mut b: Path) -> Path {
        while a != b {
            (a, b) = (a.min(b), self.parent(a.max(b)));
        }
        a
    }

    /// The nodes after `base` up to `path`, oldest first.
    fn nodes_between(&self, base: Path, path: Path) -> Vec<Path> {
        let upwards = std::iter::successors(Some(path), |&node| (node != base).then(|| self.parent(node)));
        let mut nodes: Vec<Path> = upwards.filter(|&node| node != base).collect();
        nodes.reverse();
        nodes
    }

    pub fn between(&self, base: Path, path: Path) -> Vec<Theorem> {
        let fact = |node: Path| if let Entry::Fact(fact, _) = self.nodes[node.0 - 1].1 { Some(fact) } else { None };
        self.nodes_between(base, path).into_iter().filter_map(fact).collect()
    }

    pub fn follow(&mut self, path: Path) {
        let base = self.common(self.current, path);
        while self.current != base {
            self.leave();
        }
        self.nodes_between(base, path).into_iter().for_each(|node| self.enter(node));
    }
}
