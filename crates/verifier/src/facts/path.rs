//! The tree of paths. Each node adds an assumption or a fact to those of its parent.

use std::rc::Rc;

use proofmark_logic::{Term, Theorem};
use rustc_hash::{FxHashMap, FxHashSet};

/// A node of the tree, counted from 1. The default is the root, where nothing is known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Path(usize);

#[derive(Clone)]
pub(super) struct Fact {
    pub theorem: Theorem,
    pub statement: Term,
    /// The variables and registers that it speaks of.
    pub symbols: Rc<[Term]>,
    /// Whether it has a quantifier or a recursion over data, which a quick question does without.
    pub is_heavy: bool,
}

enum Entry {
    Assumption(Term),
    Fact(Fact),
}

#[derive(Default)]
pub(super) struct Paths {
    nodes: Vec<(Path, Entry)>,
    current: Path,
    /// How often the current path makes each assumption that any path does.
    assumed: FxHashMap<Term, usize>,
    /// The facts of the current path, oldest first.
    pub facts: Vec<Fact>,
    statements: FxHashSet<Term>,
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

    pub fn push_fact(&mut self, fact: Fact) {
        self.push(Entry::Fact(fact));
    }

    /// Whether a statement is among the facts of the current path.
    pub fn states(&self, statement: Term) -> bool {
        self.statements.contains(&statement)
    }

    fn push(&mut self, entry: Entry) {
        self.nodes.push((self.current, entry));
        self.enter(Path(self.nodes.len()));
    }

    fn enter(&mut self, child: Path) {
        match &self.nodes[child.0 - 1].1 {
            Entry::Assumption(statement) => *self.assumed.entry(*statement).or_default() += 1,
            Entry::Fact(fact) => {
                for &symbol in fact.symbols.iter() {
                    self.mentions.entry(symbol).or_default().push(self.facts.len());
                }
                self.statements.insert(fact.statement);
                self.facts.push(fact.clone());
            }
        }
        self.current = child;
    }

    fn leave(&mut self) {
        let (parent, entry) = &self.nodes[self.current.0 - 1];
        match entry {
            Entry::Assumption(statement) => *self.assumed.entry(*statement).or_default() -= 1,
            Entry::Fact(fact) => {
                self.statements.remove(&fact.statement);
                fact.symbols.iter().for_each(|&symbol| _ = self.mentions.entry(symbol).or_default().pop());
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
        let fact =
            |node: Path| if let Entry::Fact(fact) = &self.nodes[node.0 - 1].1 { Some(fact.theorem) } else { None };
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
