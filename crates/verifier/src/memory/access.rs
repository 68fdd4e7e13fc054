//! Loads and stores: which chunk each touches, and what it reads or leaves there.

use proofmark_logic::{Builtin, Int, Term, Theorem};

use super::locate::Likelihood;
use super::scalar::Kind;
use super::{Chunk, Heap, Source};
use crate::execute::{Executor, State};
use crate::problem::{Blame, Work};

/// What the rule for a load needs.
pub(crate) struct Loaded {
    /// `sees(c, heap, region)`.
    pub sees: Theorem,
    /// `reads_as(modulus, region, address, size, bytes)`.
    pub reads: Theorem,
}

/// Where a store goes.
pub(crate) struct Target {
    chunk: Chunk,
    offset: Term,
    /// A chunk that has been taken apart for the store, and that is to be put together again afterwards.
    pub whole: Option<Chunk>,
}

impl Executor<'_> {
    /// Whether an address is the entry `sp` less something, and so in the function's own frame if anywhere.
    fn is_in_frame(&mut self, address: Term) -> Work<bool> {
        let (anchor, top) = (self.anchor(address)?, self.entry_sp()?);
        Ok(anchor.atoms.contains(&top) && anchor.shift < Int::ZERO)
    }

    /// The chunk that holds some bytes, and their offset in it. Slots of the frame, or fields, are joined if need be.
    pub fn find(
        &mut self,
        state: &mut State,
        kind: Kind,
        address: Term,
        count: Term,
        readable: bool,
    ) -> Work<(Chunk, Term)> {
        let size = self.facts.times(kind.size(), count)?;
        self.uncover(state, address, size, readable)?;
        while self.absorb_next(state, address, size, &[])? {}
        let mut candidates = self.candidates(&state.heap, address, readable, 0)?;
        let is_field = candidates.first().is_some_and(|(likelihood, chunk)| {
            let is_own = chunk.name.is_none() && chunk.source == Source::Owned;
            *likelihood == Likelihood::Plain && is_own && self.facts.as_integer(chunk.count).is_some()
        });
        if is_field || self.is_in_frame(address)? {
            if let Some(found) = self.holder(&candidates, address, size)? {
                return Ok(found);
            } else if is_field && self.facts.as_integer(count).is_some() {
                let (start, count) = (self.unwrapped(address)?, self.facts.normal(count)?);
                candidates = vec![(Likelihood::Plain, self.gather(state, kind, start, count, &[])?)];
            } else if let Some(chunk) = self.gather_reach(state, kind, address, size)? {
                candidates = vec![(Likelihood::Plain, chunk)];
            }
        }
        self.insist_on_holder(&candidates, address, size)?.ok_or_else(|| self.stuck())
    }

    /// Joins all of the frame that an access may reach, if its bounds are known.
    fn gather_reach(&mut self, state: &mut State, kind: Kind, address: Term, size: Term) -> Work<Option<Chunk>> {
        let top = self.entry_sp()?;
        let depth = self.facts.minus(address, top)?;
        let (depth, size) = (self.unwrapped(depth)?, self.facts.normal(size)?);
        let (Some(depth), Some(size)) = (self.facts.bound(depth)?, self.facts.bound(size)?) else { return Ok(None) };
        let (low, high) = (depth.low, depth.high + size.high);
        if high > Int::ZERO {
            return Ok(None);
        }
        let count = self.facts.number((high - &low) / kind.size())?;
        let low = self.facts.number(low)?;
        let start = self.facts.plus(top, low)?;
        let start = self.facts.normal(start)?;
        self.gather(state, kind, start, count, &[]).map(Some)
    }

    /// Prepares to say that an access is not allowed, and returns its verb and its address.
    fn blame_access(&mut self, address: Term, size: u32, writes: bool) -> Work<(&'static str, Term)> {
        let (verb, plain) = (if writes { "writes" } else { "reads" }, self.unwrapped(address)?);
        self.blame = Blame::new(format!("{verb} outside its memory"));
        self.blame.access = Some((verb, size, plain));
        Ok((verb, plain))
    }

    /// Whether an access is best made in two halves, on a machine that allows it at any address: because it may not be
    /// aligned, or takes several elements of a region.
    pub fn goes_by_halves(&mut self, state: &State, address: Term, size: u32, writes: bool) -> Work<bool> {
        let (_, plain) = self.blame_access(address, size, writes)?;
        let likeliest = self.candidates(&state.heap, address, !writes, 0)?.into_iter().next();
        let region =
            likeliest.filter(|(likelihood, chunk)| *likelihood < Likelihood::Unrelated && chunk.name.is_some());
        if size == 1 || region.is_some_and(|(_, chunk)| chunk.element.kind.size() < size) {
            return Ok(size > 1);
        }
        // A predicate knows that its fields are aligned only once it is open, and a loop once it has its guesses.
        let aligned = self.aligned(plain, size)?;
        Ok(state.heap.instances.is_empty() && !self.is_watching() && self.facts.quickly(aligned)?.is_none())
    }

    /// Finds the chunk for an instruction's access, which must be aligned.
    fn access(&mut self, state: &mut State, address: Term, size: u32, writes: bool) -> Work<(Chunk, Term)> {
        let (verb, plain) = self.blame_access(address, size, writes)?;
        if self.program.machine.red_zone > 0 && self.is_in_frame(address)? {
            self.need_zone(state, plain)?;
        }
        let depth = self.facts.gap(plain, self.sp(state))?.as_constant();
        if depth.is_some_and(|depth| depth + state.zone < Int::ZERO) {
            self.blame.message = format!("{verb} below `sp`");
            self.blame.help = Some("an interrupt may overwrite that memory, so lower `sp` first");
            return Err(self.stuck());
        } else if writes && let Some(region) = self.read_only_region(state, address)? {
            self.blame.message = "writes to memory that it may only read".into();
            self.blame.clause =
                region.map(|name| (self.spec.regions[name].span, "this would have to be `writes`".into()));
            return Err(self.stuck());
        }
        let one = self.facts.number(1)?;
        let (chunk, offset) = self.find(state, Kind::Unsigned(size), address, one, !writes)?;
        self.note_index(state, &chunk, offset)?;
        self.note_access(state, plain, size)?;
        let start = self.facts.plus(chunk.address, offset)?;
        let aligned = self.aligned(start, size)?;
        self.blame.message = "may make a misaligned access".into();
        self.blame.clause = None;
        self.require(aligned)?;
        Ok((chunk, offset))
    }

    /// Whether an address plainly belongs to memory that is only read, and to which region.
    fn read_only_region(&mut self, state: &State, address: Term) -> Work<Option<Option<usize>>> {
        let mut candidates = self.candidates(&state.heap, address, true, 0)?;
        candidates.retain(|entry| entry.0 < Likelihood::Unrelated);
        let is_frozen = candidates.iter().all(|(_, chunk)| chunk.source != Source::Owned);
        Ok(candidates.first().filter(|_| is_frozen).map(|(_, chunk)| chunk.name))
    }

    /// Derives `indexes(xlen, modulus, region, address, index)`, where the address is `offset` bytes into the chunk.
    fn index(&mut self, chunk: &Chunk, address: Term, offset: Term) -> Work<(Theorem, Term)> {
        let index = self.facts.binary(Builtin::Divide, offset, chunk.element.size)?;
        let index = self.facts.normal(index)?;
        let premises = [chunk.formed, chunk.element.measures, self.width];
        let rule = self.facts.by_with("index", &premises, &[("address", address), ("i", index)])?;
        let rule = self.meet(rule)?;
        Ok((self.meet(rule)?, index))
    }

    pub fn load(&mut self, state: &mut State, address: Term, size: u32) -> Work<Loaded> {
        let (mut chunk, mut offset) = self.access(state, address, size, false)?;
        if chunk.source == Source::Owned {
            self.way_to(state, &chunk)?;
        }
        let mut sees = self.sees(state.heap.term, &chunk)?;
        if let Source::Section(k, _) = chunk.source {
            return Ok(Loaded { sees, reads: self.load_constant(&chunk, k, address, offset, size)? });
        } else if chunk.element.kind.size() != size {
            let (start, one) = (self.facts.plus(chunk.address, offset)?, self.facts.number(1)?);
            let start = self.facts.normal(start)?;
            self.note_element_ranges(&chunk, offset, size)?;
            let (part, includes) = self.view(&chunk, Kind::Unsigned(size), start, one)?;
            sees = self.facts.by("sees_included", &[self.figures, sees, includes])?;
            (chunk, offset) = (part, self.facts.number(0)?);
        }
        let (indexes, index) = self.index(&chunk, address, offset)?;
        self.element_range(&chunk, index)?;
        Ok(Loaded { sees, reads: self.facts.by("read_element", &[indexes, chunk.element.measures])? })
    }

    /// Notes the range of each element that an access of another width touches.
    fn note_element_ranges(&mut self, chunk: &Chunk, offset: Term, size: u32) -> Work<()> {
        for byte in (0..size).step_by(chunk.element.kind.size() as usize) {
            let byte = self.facts.number(byte)?;
            let at = self.facts.plus(offset, byte)?;
            let index = self.facts.binary(Builtin::Divide, at, chunk.element.size)?;
            let index = self.facts.normal(index)?;
            self.element_range(chunk, index)?;
        }
        Ok(())
    }

    /// Stores a value. `first` are the first premises of the rule `put`, whose others this supplies.
    /// Returns the target's whole.
    pub fn store(
        &mut self,
        state: &mut State,
        first: [Theorem; 2],
        address: Term,
        size: u32,
        value: Term,
    ) -> Work<Option<Chunk>> {
        let target = self.store_target(state, address, size)?;
        let (premises, heap) = self.store_into(state, &target, address, value)?;
        self.then(state, "put", [&first[..], &premises].concat());
        state.heap = heap;
        Ok(target.whole)
    }

    /// Makes a chunk whose elements have the size of a store.
    pub fn store_target(&mut self, state: &mut State, address: Term, size: u32) -> Work<Target> {
        let (mut chunk, mut offset) = self.access(state, address, size, true)?;
        let mut whole = None;
        if chunk.element.kind.size() != size {
            let (start, one) = (self.facts.plus(chunk.address, offset)?, self.facts.number(1)?);
            let start = self.facts.normal(start)?;
            // A slot of the frame stays a chunk of its own, and so does a field of a block.
            let is_slot = chunk.name.is_none()
                && (self.facts.as_integer(offset).is_some() || !self.is_in_frame(chunk.address)?);
            whole = (!is_slot).then_some(chunk);
            (chunk, offset) = (self.gather(state, Kind::Unsigned(size), start, one, &[])?, self.facts.number(0)?);
        }
        Ok(Target { chunk, offset, whole })
    }

    /// The premises about memory of the rule for a store, and the heap after it.
    pub fn store_into(
        &mut self,
        state: &mut State,
        target: &Target,
        address: Term,
        value: Term,
    ) -> Work<([Theorem; 3], Heap)> {
        let chunk = target.chunk.clone();
        let (indexes, _) = self.index(&chunk, address, target.offset)?;
        let converted = self.facts.make("convert", &[value, chunk.element.low, chunk.element.span])?;
        let premises = [indexes, chunk.element.measures, self.facts.simplify(converted)?];
        let is_single = self.facts.as_integer(chunk.count) == Some(&Int::ONE);
        let rule = self.facts.by(if is_single { "write_single" } else { "write_element" }, &premises)?;
        self.blame.message = "may store a value other than 0 or 1 as a `bool`".into();
        let writes = self.meet(rule)?;
        let writes = self.keep_shallow(&chunk, writes)?;
        let formed = self.facts.by("written_is_well_formed", &[writes])?;
        let (after, way) = (self.chunk(chunk.element.kind, formed, chunk.name)?, self.way_to(state, &chunk)?);
        let (taken, put) = (way.pick(self.facts, chunk.holds)?, way.pick(self.facts, after.holds)?);
        let mut heap = Heap { term: self.facts.equation(put)?.0, ..state.heap.clone() };
        heap.exchange(&[&chunk], &[&after]);
        Ok(([taken, writes, put], heap))
    }
}
