//! The order of decisions: a heap of variables by how recently they took part in conflicts.

use super::Var;

const ABSENT: usize = usize::MAX;

#[derive(Default)]
pub struct Order {
    activity: Vec<u64>,
    heap: Vec<Var>,
    position: Vec<usize>,
    /// What the next bump adds. Integers keep the order the same on every machine.
    increment: u64,
}

impl Order {
    pub fn add(&mut self, var: Var) {
        self.activity.push(0);
        self.position.push(ABSENT);
        self.insert(var);
    }

    pub fn insert(&mut self, var: Var) {
        if self.position[var.index()] == ABSENT {
            self.heap.push(var);
            self.rise(self.heap.len() - 1);
        }
    }

    pub fn pop(&mut self) -> Option<Var> {
        let last = self.heap.pop()?;
        let best = self.heap.first().copied().unwrap_or(last);
        if !self.heap.is_empty() {
            self.sink(last);
        }
        self.position[best.index()] = ABSENT;
        Some(best)
    }

    pub fn bump(&mut self, var: Var) {
        self.activity[var.index()] += self.increment.max(1 << 16);
        if self.position[var.index()] != ABSENT {
            self.rise(self.position[var.index()]);
        }
    }

    /// Makes later bumps count for more than earlier ones.
    pub fn decay(&mut self) {
        self.increment = self.increment.max(1 << 16);
        self.increment += self.increment / 19;
        if self.increment > 1 << 56 {
            self.increment >>= 38;
            self.activity.iter_mut().for_each(|activity| *activity >>= 38);
        }
    }

    fn before(&self, a: Var, b: Var) -> bool {
        (self.activity[a.index()], b) > (self.activity[b.index()], a)
    }

    fn place(&mut self, var: Var, at: usize) {
        self.heap[at] = var;
        self.position[var.index()] = at;
    }

    fn rise(&mut self, mut at: usize) {
        let var = self.heap[at];
        while at > 0 && self.before(var, self.heap[(at - 1) / 2]) {
            self.place(self.heap[(at - 1) / 2], at);
            at = (at - 1) / 2;
        }
        self.place(var, at);
    }

    fn sink(&mut self, var: Var) {
        let mut at = 0;
        loop {
            let mut child = 2 * at + 1;
            if child + 1 < self.heap.len() && self.before(self.heap[child + 1], self.heap[child]) {
                child += 1;
            }
            if child >= self.heap.len() || !self.before(self.heap[child], var) {
                return self.place(var, at);
            }
            self.place(self.heap[child], at);
            at = child;
        }
    }
}
