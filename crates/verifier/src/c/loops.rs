//! Finds the loops in the code that a loop of the source has become.

use super::attach::View;
use super::statements::Loop;
use crate::program::Place;

impl View<'_> {
    /// The instruction at which a round starts, in each copy of a loop.
    pub fn heads(&self, source: &Loop) -> Vec<Place> {
        let copies: Vec<usize> = (0..self.flow.loops.len()).filter(|&index| self.is_copy(index, source)).collect();
        let is_outermost = |&&index: &&usize| {
            self.flow.nodes[&self.flow.loops[index].head].loops.iter().find(|outer| copies.contains(outer))
                == Some(&index)
        };
        copies.iter().filter(is_outermost).map(|&index| self.start_of_round(index, source)).collect()
    }

    fn is_in_loop(&self, place: Place, index: usize) -> bool {
        self.flow.nodes[&place].loops.contains(&index)
    }

    fn is_exit(&self, place: Place, index: usize) -> bool {
        self.flow.nodes[&place].successors.iter().any(|&next| !self.is_in_loop(next, index))
    }

    /// Compilers move most instructions about, so a loop is known by the branches that leave it, if it has any.
    fn is_copy(&self, index: usize, source: &Loop) -> bool {
        let own = self.flow.nodes.iter().filter(|(_, node)| node.loops.last() == Some(&index)).map(|(&place, _)| place);
        let own: Vec<Place> =
            own.filter(|&place| self.origins(place).any(|at| self.source.loop_around(at).is_some())).collect();
        let exits: Vec<Place> = own.iter().copied().filter(|&place| self.is_exit(place, index)).collect();
        let witnesses = if exits.is_empty() { own } else { exits };
        let holds_all = |found: &Loop| witnesses.iter().all(|&place| self.is_inside(place, &found.whole));
        let mut inner = self.source.loops.iter().filter(|found| source.body.contains(&found.whole.start));
        !witnesses.is_empty() && holds_all(source) && !inner.any(holds_all)
    }

    /// A loop is entered at its test or at its body, unless the compiler has worked out a first round and enters at
    /// the step of a `for`. Then the next round starts after the test.
    fn start_of_round(&self, index: usize, source: &Loop) -> Place {
        let (entry, step) = (self.flow.loops[index].head, self.source.step(source));
        let first = self.program.debug.rows(entry).iter().find(|row| row.is_statement);
        if !first.and_then(|row| self.token(row.position)).is_some_and(|token| step.contains(&token)) {
            return entry;
        }
        let mut place = entry;
        for _ in 0..self.flow.nodes.len() {
            let mut onward = self.flow.nodes[&place].successors.iter().filter(|&&next| self.is_in_loop(next, index));
            match (onward.next(), onward.next()) {
                (Some(&next), None) if self.is_exit(place, index) => return next,
                (Some(&next), None) => place = next,
                _ => break,
            }
        }
        entry
    }
}
