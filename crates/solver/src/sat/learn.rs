//! Conflict analysis: learns the clause of the first unique implication point, and the chain that proves it.

use super::{Clause, ClauseId, Lit, Origin, Reason, Sat, Steps, Theory};

/// How far back the search for a redundant literal's support goes.
const MINIMISE_DEPTH: usize = 12;

impl<T: Theory> Sat<T> {
    pub(super) fn learn(&mut self, conflict: ClauseId, theory: &mut T, steps: &mut Steps) {
        self.conflicts += 1;
        // A theory may notice a conflict later than it arose.
        let level = self.clauses[conflict].lits.iter().map(|&lit| self.level(lit)).max().unwrap_or(0);
        self.backtrack(level, theory);
        if level == 0 {
            self.refuted = Some(conflict);
            return;
        }
        let mut marked = Vec::new();
        let (mut lits, mut resolved) = self.first_implication_point(conflict, &mut marked, theory);
        let mut index = 1;
        while index < lits.len() {
            if self.is_redundant(lits[index], 0, &mut marked, &mut resolved) {
                lits.swap_remove(index);
            } else {
                index += 1;
            }
        }
        steps.spend(10 + 2 * marked.len());
        for lit in marked {
            self.vars[lit.var().index()].seen = false;
        }
        resolved.sort_unstable();
        let chain = resolved.into_iter().map(|(_, id)| id).chain([conflict]).collect();

        lits[1..].sort_unstable_by_key(|&lit| (std::cmp::Reverse(self.level(lit)), lit));
        let levels = lits.chunk_by(|&a, &b| self.level(a) == self.level(b)).count();
        self.backtrack(lits.get(1).map_or(0, |&lit| self.level(lit)), theory);
        let (id, first, is_unit) = (self.clauses.len(), lits[0], lits.len() == 1);
        self.clauses.push(Clause { lits, origin: Origin::Learned(chain), settled: self.settled() });
        if !is_unit {
            self.watch(id);
            if levels > 2 {
                self.learned.push((levels, id));
            }
        }
        self.assign(first, Reason::Clause(id));
        self.order.decay();
    }

    fn level(&self, lit: Lit) -> usize {
        self.vars[lit.var().index()].level
    }

    /// The learned literals, the asserting one first, and the reasons resolved on with their places on the trail.
    fn first_implication_point(
        &mut self,
        conflict: ClauseId,
        marked: &mut Vec<Lit>,
        theory: &mut T,
    ) -> (Vec<Lit>, Vec<(usize, ClauseId)>) {
        let (mut lits, mut resolved) = (Vec::new(), Vec::new());
        let (mut clause, mut open, mut position) = (conflict, 0, self.trail.len());
        loop {
            for &lit in &self.clauses[clause].lits {
                let state = &mut self.vars[lit.var().index()];
                if state.seen || state.level == 0 {
                    continue;
                }
                state.seen = true;
                marked.push(lit);
                self.order.bump(lit.var());
                if state.level == self.decisions.len() {
                    open += 1;
                } else {
                    lits.push(lit);
                }
            }
            position -= 1;
            while !self.vars[self.trail[position].var().index()].seen {
                position -= 1;
            }
            let lit = self.trail[position];
            open -= 1;
            let reason = if open > 0 { self.reason(lit, theory) } else { None };
            let Some(reason) = reason else {
                lits.insert(0, !lit);
                return (lits, resolved);
            };
            clause = reason;
            resolved.push((position, reason));
        }
    }

    /// Whether the marked literals imply that `lit` is false. If so, the reasons that show it join `resolved`.
    fn is_redundant(
        &mut self,
        lit: Lit,
        depth: usize,
        marked: &mut Vec<Lit>,
        resolved: &mut Vec<(usize, ClauseId)>,
    ) -> bool {
        let state = &self.vars[lit.var().index()];
        let (Reason::Clause(id), position) = (state.reason, state.position) else { return false };
        let (marked_before, resolved_before) = (marked.len(), resolved.len());
        for index in 0..self.clauses[id].lits.len() {
            let other = self.clauses[id].lits[index];
            if other.var() == lit.var() || self.vars[other.var().index()].seen || self.level(other) == 0 {
                continue;
            }
            if depth == MINIMISE_DEPTH || !self.is_redundant(other, depth + 1, marked, resolved) {
                for undone in marked.drain(marked_before..) {
                    self.vars[undone.var().index()].seen = false;
                }
                resolved.truncate(resolved_before);
                return false;
            }
            self.vars[other.var().index()].seen = true;
            marked.push(other);
        }
        resolved.push((position, id));
        true
    }
}
