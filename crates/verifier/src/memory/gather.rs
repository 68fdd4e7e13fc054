//! Splits, joins and retypes owned chunks, until one of them is a region that is asked for.

use proofmark_logic::{Builtin, Int, Term, Theorem};

use super::locate::Likelihood;
use super::scalar::Kind;
use super::tree::{self, Way};
use super::{Chunk, Heap, Leaves};
use crate::execute::{Executor, State};
use crate::problem::Work;

impl Executor<'_> {
    /// Goes on with a heap that a theorem shows to equal the current one.
    pub fn restate_heap(&mut self, state: &mut State, equation: Theorem) -> Work<()> {
        let (before, after) = self.facts.equation(equation)?;
        if before != after {
            self.then_equal(state, equation)?;
            state.heap.term = after;
        }
        Ok(())
    }

    /// The way to a chunk. Splitting makes the tree lopsided, so it is balanced again when a way is long.
    pub fn way_to(&mut self, state: &mut State, chunk: &Chunk) -> Work<Way> {
        let find = |executor: &mut Self, heap: &Heap| {
            let way = Way::find(executor.facts, heap.term, chunk.holds);
            way.ok_or(proofmark_logic::Error::form("memory that is owned", chunk.holds))
        };
        let way = find(self, &state.heap)?;
        if way.depth() <= 8 + 4 * state.heap.chunks.len().max(1).ilog2() as usize {
            return Ok(way);
        }
        let leaves = tree::leaves(self.facts, state.heap.term)?;
        let balanced = tree::balanced(self.facts, &leaves)?;
        let same = tree::rearrange(self.facts, state.heap.term, balanced)?;
        self.restate_heap(state, same)?;
        Ok(find(self, &state.heap)?)
    }

    /// Replaces chunks by others, given that their trees are equal.
    pub(super) fn replace(&mut self, state: &mut State, old: &[&Chunk], new: &[&Chunk], equation: Theorem) -> Work<()> {
        let whole = if let [chunk] = old {
            self.way_to(state, chunk)?.rewrite(self.facts, equation)?
        } else {
            let (before, after) = self.facts.equation(equation)?;
            let picked = tree::pick(self.facts, state.heap.term, before)?;
            let rest = tree::rest(self.facts, picked)?;
            let joined = tree::join(self.facts, after, rest)?;
            self.facts.by("exchange", &[picked, equation, joined])?
        };
        state.heap.exchange(old, new);
        self.restate_heap(state, whole)
    }

    /// Derives `spans(region, start, end)`.
    pub fn spans(&mut self, chunk: &Chunk) -> Work<Theorem> {
        let values = [("p", chunk.address), ("n", chunk.count), ("d", chunk.contents)];
        Ok(self.facts.by_with("region_spans", &[chunk.element.measures], &values)?)
    }

    /// Describes all of a chunk's bytes in another way.
    fn retype(&mut self, state: &mut State, chunk: Chunk, kind: Kind, address: Term, count: Term) -> Work<Chunk> {
        let is_single = self.facts.as_integer(count) == Some(&Int::ONE);
        let is_in_form = !is_single || self.facts.parts::<1>("just", chunk.contents).is_some();
        if (chunk.element.kind, chunk.address, chunk.count) == (kind, address, count) && is_in_form {
            return Ok(chunk);
        }
        let (new, includes) = self.view(&chunk, kind, address, count)?;
        let premises = [chunk.formed, includes, self.spans(&chunk)?, self.spans(&new)?];
        let rule = self.facts.by("holds_same", &premises)?;
        let same = self.meet(rule)?;
        self.replace(state, &[&chunk], &[&new], same)?;
        Ok(new)
    }

    fn recast(&mut self, state: &mut State, chunk: Chunk, kind: Kind) -> Work<Chunk> {
        if chunk.element.kind == kind {
            return Ok(chunk);
        }
        let (element, end) = (self.scalar(kind)?, self.end_of(&chunk)?);
        let (address, count) = (chunk.address, self.elements_between(element, chunk.address, end)?);
        self.retype(state, chunk, kind, address, count)
    }

    /// Splits a chunk after a number of elements.
    fn split(&mut self, state: &mut State, chunk: &Chunk, count: Term) -> Work<(Chunk, Chunk)> {
        let (kind, middle) = (chunk.element.kind, self.end(chunk.element, chunk.address, count)?);
        let others = self.facts.minus(chunk.count, count)?;
        let others = self.facts.normal(others)?;
        let ((front, first), (back, second)) =
            (self.view(chunk, kind, chunk.address, count)?, self.view(chunk, kind, middle, others)?);
        let premises = [chunk.formed, first, second, self.spans(chunk)?, self.spans(&front)?, self.spans(&back)?];
        let rule = self.facts.by("holds_halves", &premises)?;
        let halves = self.meet(rule)?;
        self.replace(state, &[chunk], &[&front, &back], halves)?;
        Ok((front, back))
    }

    /// Splits a chunk at an address. If that is inside an element, it only turns the element into bytes.
    fn cut(&mut self, state: &mut State, chunk: &Chunk, address: Term) -> Work<Option<(Chunk, Chunk)>> {
        let count = self.elements_between(chunk.element, chunk.address, address)?;
        if self.is_aligned(address, chunk.element.kind)? {
            return self.split(state, chunk, count).map(Some);
        }
        let back = if self.facts.as_integer(count) == Some(&Int::ZERO) {
            chunk.clone()
        } else {
            self.split(state, chunk, count)?.1
        };
        let one = self.facts.number(1)?;
        let element = if back.count == one { back } else { self.split(state, &back, one)?.0 };
        self.recast(state, element, Kind::BYTE).map(|_| None)
    }

    fn is_aligned(&mut self, address: Term, kind: Kind) -> Work<bool> {
        let aligned = self.aligned(address, kind.size())?;
        Ok(self.facts.normal(aligned)? != self.facts.boolean(false) && self.facts.quickly(aligned)?.is_some())
    }

    /// `address % size == 0`.
    pub fn aligned(&mut self, address: Term, size: u32) -> Work<Term> {
        let (size, zero) = (self.facts.number(size)?, self.facts.number(0)?);
        let remainder = self.facts.binary(Builtin::Remainder, address, size)?;
        Ok(self.facts.equals(remainder, zero)?)
    }

    /// Joins two chunks of one type, the second of which starts where the first ends.
    fn append(&mut self, state: &mut State, front: Option<Chunk>, back: Chunk) -> Work<Chunk> {
        let Some(front) = front else { return Ok(back) };
        let total = self.facts.plus(front.count, back.count)?;
        let total = [("total", self.facts.normal(total)?)];
        let rule = self.facts.by_with("joined", &[front.formed, back.formed, front.element.measures], &total)?;
        let both = self.meet(rule)?;
        let (formed, same) = (self.facts.left_conjunct(both)?, self.facts.right_conjunct(both)?);
        let whole = self.chunk(front.element.kind, formed, front.name)?;
        self.replace(state, &[&front, &back], &[&whole], same)?;
        Ok(whole)
    }

    /// Joins adjacent chunks into one of a type. Those that do not end where an element does are joined as bytes first.
    fn fuse(&mut self, state: &mut State, pieces: Vec<Chunk>, kind: Kind) -> Work<Option<Chunk>> {
        let (mut whole, mut bytes, count) = (None, None, pieces.len());
        for (index, mut piece) in pieces.into_iter().enumerate() {
            let end = self.end_of(&piece)?;
            let is_complete = index + 1 == count || self.is_aligned(end, kind)?;
            if bytes.is_some() || !is_complete {
                piece = self.recast(state, piece, Kind::BYTE)?;
                piece = self.append(state, bytes.take(), piece)?;
            }
            if is_complete {
                piece = self.recast(state, piece, kind)?;
                whole = Some(self.append(state, whole, piece)?);
            } else {
                bytes = Some(piece);
            }
        }
        Ok(whole)
    }

    /// Where it is open whether some bytes end inside their likeliest chunk, joins that to the one that plainly follows
    /// it, which saves a split into cases. Says whether it did.
    pub(super) fn absorb_next(&mut self, state: &mut State, address: Term, size: Term, taken: &[Term]) -> Work<bool> {
        let is_free = |chunk: &Chunk| chunk.name.is_none() && !taken.contains(&chunk.holds);
        if self.glimpses.is_empty() {
            return Ok(false);
        }
        let candidates = self.candidates(&state.heap, address, false, 0)?;
        let Some((Likelihood::Plain, front)) = candidates.into_iter().find(|entry| is_free(&entry.1)) else {
            return Ok(false);
        };
        let (middle, end) = (self.end_of(&front)?, self.facts.plus(address, size)?);
        for back in state.heap.chunks.clone().iter().filter(|&back| is_free(back) && back.holds != front.holds) {
            if self.facts.gap(back.address, middle)?.0.is_empty()
                && !self.facts.at_most(end, middle)?
                && !self.facts.at_most(middle, end)?
            {
                let (front, back) =
                    (self.recast(state, front, Kind::BYTE)?, self.recast(state, back.clone(), Kind::BYTE)?);
                return self.append(state, Some(front), back).map(|_| true);
            }
        }
        Ok(false)
    }

    fn is_same(&mut self, left: Term, right: Term) -> Work<bool> {
        Ok(match self.facts.gap(left, right)?.as_constant() {
            Some(gap) => gap.is_zero(),
            None => self.facts.at_most(left, right)? && self.facts.at_most(right, left)?,
        })
    }

    /// The chunk in which a run of bytes from `cursor` up to `end` starts.
    fn next_piece(&mut self, heap: &Heap, cursor: Term, end: Term, taken: &[Term]) -> Work<Option<Chunk>> {
        let mut candidates = self.candidates(heap, cursor, false, 1)?;
        candidates.retain(|(_, chunk)| !taken.contains(&chunk.holds));
        // What starts at the cursor and is not longer than the run is a piece of it, even if it may be empty.
        for (_, chunk) in candidates.iter().filter(|entry| entry.0 == Likelihood::Plain) {
            let chunk_end = self.end_of(chunk)?;
            if self.facts.gap(chunk.address, cursor)?.0.is_empty() && self.facts.at_most(chunk_end, end)? {
                return Ok(Some(chunk.clone()));
            }
        }
        let (size, one) = (self.facts.minus(end, cursor)?, self.facts.number(1)?);
        let found = match self.holder(&candidates, cursor, size)? {
            None => {
                self.holder(&candidates, cursor, one)?.filter(|found| self.facts.as_integer(found.0.count).is_some())
            }
            whole => whole,
        };
        Ok(found
            .map_or_else(|| self.insist_on_holder(&candidates, cursor, size), |found| Ok(Some(found)))?
            .map(|found| found.0))
    }

    /// Makes one owned chunk of exactly this type, address and count, leaving those in `reserved` alone.
    pub fn gather(
        &mut self,
        state: &mut State,
        kind: Kind,
        address: Term,
        count: Term,
        reserved: &[Term],
    ) -> Work<Chunk> {
        let is_it = |chunk: &&Chunk| {
            (chunk.element.kind, chunk.address, chunk.count) == (kind, address, count)
                && !reserved.contains(&chunk.holds)
        };
        if let Some(chunk) = state.heap.chunks.iter().find(is_it).cloned() {
            return self.retype(state, chunk, kind, address, count);
        } else if self.facts.literal(count)? == Some(Int::ZERO) {
            return self.add_empty(state, kind, address, count);
        }
        let element = self.scalar(kind)?;
        let (mut cursor, end) = (self.facts.normal(address)?, self.end(element, address, count)?);
        let (mut pieces, mut taken) = (Vec::new(), reserved.to_vec());
        for _ in 0..state.heap.chunks.len() + 8 + 64 * state.heap.instances.len() {
            let size = self.facts.minus(end, cursor)?;
            self.uncover(state, cursor, size, false)?;
            while self.absorb_next(state, cursor, size, &taken)? {}
            let Some(mut piece) = self.next_piece(&state.heap, cursor, end, &taken)? else { break };
            if !self.is_same(piece.address, cursor)? {
                let Some((_, back)) = self.cut(state, &piece, cursor)? else { continue };
                piece = back;
            }
            let piece_end = self.end_of(&piece)?;
            let is_short = self.facts.at_most(piece_end, end)?;
            let is_last = !is_short || self.facts.at_most(end, piece_end)?;
            if !is_short {
                let Some((front, _)) = self.cut(state, &piece, end)? else { continue };
                piece = front;
            }
            taken.push(piece.holds);
            pieces.push(piece);
            cursor = piece_end;
            if is_last && let Some(whole) = self.fuse(state, std::mem::take(&mut pieces), kind)? {
                return self.retype(state, whole, kind, address, count);
            }
        }
        let zero = self.facts.number(0)?;
        if pieces.is_empty() && self.is_same(count, zero)? {
            self.add_empty(state, kind, address, count)
        } else {
            Err(self.stuck())
        }
    }

    fn add_empty(&mut self, state: &mut State, kind: Kind, address: Term, count: Term) -> Work<Chunk> {
        let chunk = self.empty_chunk(kind, address, count)?;
        let rule = self.facts.by("holds_empty", &[chunk.formed])?;
        let vanishes = self.meet(rule)?;
        let appears = self.facts.symmetry(vanishes)?;
        self.replace(state, &[], &[&chunk], appears).map(|()| chunk)
    }

    /// Makes a chunk again as it was, but for its contents.
    pub fn regather(&mut self, state: &mut State, model: &Chunk, reserved: &[Term]) -> Work<Chunk> {
        let found = self.gather(state, model.element.kind, model.address, model.count, reserved)?;
        let named = Chunk { name: model.name, ..found.clone() };
        if found.name != model.name {
            state.heap.exchange(&[&found], &[&named]);
        }
        Ok(named)
    }

    /// Finds leaves like some others, in their order, and takes them off the heap's lists.
    pub fn take_all_like(&mut self, state: &mut State, models: &Leaves) -> Work<Leaves> {
        let just = self.facts.head("just")?;
        let is_like = |(chunk, model): (&Chunk, &Chunk)| {
            let is_single = |chunk: &Chunk| self.facts.operands::<1>(just, chunk.contents).is_some();
            let extent = |chunk: &Chunk| (chunk.element.kind, chunk.address, chunk.count, chunk.name);
            extent(chunk) == extent(model) && (is_single(chunk) || !is_single(model))
        };
        let own = &state.heap.chunks;
        let chunks = if own.len() == models.chunks.len() && own.iter().zip(models.chunks.iter()).all(is_like) {
            std::mem::take(&mut state.heap.chunks)
        } else {
            let mut chunks = Vec::new();
            for model in models.chunks.iter() {
                chunks.push(self.regather(state, model, &[])?);
                state.heap.exchange(&[&chunks[chunks.len() - 1]], &[]);
            }
            chunks.into()
        };
        let instances = models.instances.iter().map(|&model| self.take_like(state, model)).collect::<Work<Vec<_>>>()?;
        Ok(Leaves { chunks, instances: instances.into() })
    }

    /// Makes the heap's leaves like some others. What is left over must be empty.
    pub fn conform(&mut self, state: &mut State, models: &Leaves) -> Work<()> {
        let kept = self.take_all_like(state, models)?;
        self.drop_rest(state)?;
        state.heap.list(kept);
        Ok(())
    }
}
