//! The values of C variables on a path, from where the debug information says they are.

use proofmark_language::syntax::Expr;
use proofmark_logic::{Builtin, Int, Term};

use super::template::Slot;
use super::{Executor, State};
use crate::contract::{CVariable, CVariables};
use crate::debug::{Location, Operator, Piece, Routine, Type, Value, Variable, covers};
use crate::memory::scalar::Kind;
use crate::problem::Work;

/// Gives up on a value that is not known.
macro_rules! known {
    ($value:expr) => {
        match $value {
            Some(value) => value,
            None => return Ok(None),
        }
    };
}

impl<'a> Executor<'a> {
    pub(super) fn routine(&self, state: &State) -> Option<&'a Routine> {
        self.program.debug.routine(state.place)
    }

    /// Whether a path is in code that a compiler has described.
    pub(super) fn is_compiled(&self, state: &State) -> bool {
        self.routine(state).is_some_and(|routine| !routine.variables.is_empty())
    }

    /// Gives the C variables that the expressions of one annotation mention their values, for as long as it is read.
    pub(super) fn bind_variables(&mut self, state: &State, expressions: &[&Expr]) -> Work<()> {
        self.spec.c = CVariables::default();
        let (Some(routine), Some(first)) = (self.routine(state), expressions.first()) else { return Ok(()) };
        let viewpoint = self.program.c.viewpoint(first.span);
        let rank = |(index, variable): (usize, &'a Variable)| {
            let depth = match viewpoint {
                Some(viewpoint) => viewpoint.sees(variable)?,
                None => covers(&variable.scope, state.place).then_some(index)?,
            };
            // Each inlined call has variables of its own.
            Some((depth, variable.location(state.place).is_some(), variable))
        };
        let mut visible: Vec<_> = routine.variables.iter().enumerate().filter_map(rank).collect();
        visible.sort_by_key(|&(depth, is_here, variable)| (&variable.name, std::cmp::Reverse((depth, is_here))));
        visible.dedup_by_key(|entry| &entry.2.name);
        let mut found = CVariables { is_among_statements: viewpoint.is_some(), ..CVariables::default() };
        for (_, _, variable) in visible {
            let name = variable.name.clone();
            let location =
                viewpoint.map_or(variable.location(state.place), |from| self.location_for(state.place, variable, from));
            let is_constant = variable.is_parameter && viewpoint.is_some_and(|from| from.is_constant(&name));
            let kept = viewpoint.map(|from| self.kept_value(state, variable, from)).transpose()?.flatten();
            if variable.ty != Type::Other && (location.flatten().is_some() || is_constant || kept.is_some()) {
                found.available.push(name.clone());
            }
            if !expressions.iter().any(|expr| expr.mentions(&name)) {
                continue;
            }
            let on_entry = self.value_on_entry(state, routine, variable)?;
            let now = match on_entry.filter(|_| is_constant) {
                Some(value) => Some(value),

                None if let Some(Some(location)) = location => self.value_at(state, variable.ty, location)?.or(kept),
                None => kept,
            };
            let now = now.ok_or(match location {
                _ if variable.ty == Type::Other => "is not a number, a pointer or an array of those",
                None => "has no location here, as the compiler has no more use for it",
                Some(_) => "is kept here in a way that cannot be followed",
            });
            let old = if variable.is_parameter { on_entry.ok_or("has no known value on entry") } else { now };
            found.mentioned.push(CVariable { name, now, old, is_bool: variable.ty == Type::Scalar(Kind::Bool) });
        }
        self.spec.c = found;
        Ok(())
    }

    /// The registers on entry to the routine that a path is in, unless it came there by a jump.
    fn entry_register(&mut self, state: &State, register: usize) -> Work<Option<Term>> {
        let activation = state.activation();
        known!(self.routine(state).filter(|routine| routine.contains(activation.entry)));
        Ok(match &activation.registers {
            Some(registers) => Some(registers[register]),
            None => Some(self.facts.element(self.spec.entry, register)?),
        })
    }

    /// A parameter's argument: the contract's, or else what the calling convention puts in its registers.
    fn value_on_entry(&mut self, state: &State, routine: &Routine, variable: &Variable) -> Work<Option<Term>> {
        let position = known!(routine.parameters().position(|other| std::ptr::eq(other, variable)));
        let Type::Scalar(kind) = variable.ty else { return Ok(None) };
        let is_own = state.activations.len() == 1 && routine.contains(self.task.function.entry);
        if is_own && self.spec.parameters.len() == routine.parameters().count() {
            let parameter = &self.spec.parameters[position];
            if parameter.kind == Some(kind) {
                return Ok(Some(parameter.variable));
            }
        }
        let (mut words, mut next) = (Vec::new(), 0);
        for parameter in routine.parameters().take(position + 1) {
            let Type::Scalar(kind) = parameter.ty else { return Ok(None) };
            let first = next;
            next += (8 * kind.size()).div_ceil(self.program.xlen()) as usize;
            known!((next <= self.program.machine.arguments.len()).then_some(()));
            words.clear();
            for number in first..next {
                words.push(known!(self.entry_register(state, self.program.machine.arguments[number])?));
            }
        }
        self.decode(kind, &words).map(Some)
    }

    pub(super) fn value_at(&mut self, state: &State, ty: Type, location: &Location) -> Work<Option<Term>> {
        let (kind, bits) = match (ty, location) {
            (Type::Array(kind, count), Location::Whole(Piece::Memory(address))) => {
                let address = known!(self.word(state, address)?);
                return self.frame_contents(state, kind, address, count);
            }
            (Type::Scalar(kind), Location::Whole(piece)) => (kind, known!(self.piece(state, piece, kind.size())?)),
            (Type::Scalar(kind), Location::Pieces(pieces)) => {
                let (mut bits, mut weight) = (self.facts.number(0)?, Int::ONE);
                for (piece, size) in pieces {
                    let part = known!(self.piece(state, piece, *size)?);
                    let part = self.at_type(part, Kind::Unsigned(*size))?;
                    let part = self.facts.times(weight.clone(), part)?;
                    (bits, weight) = (self.facts.plus(bits, part)?, weight * Kind::Unsigned(*size).span());
                }
                (kind, bits)
            }
            _ => return Ok(None),
        };
        self.at_type(bits, kind).map(Some)
    }

    /// Reads the low bits of a number at a type.
    pub(super) fn at_type(&mut self, bits: Term, kind: Kind) -> Work<Term> {
        if self.facts.bound(bits)?.is_some_and(|bound| kind.low() <= bound.low && bound.high <= kind.high()) {
            return Ok(bits);
        }
        let (half, span) = (self.facts.number(-kind.low())?, self.facts.number(kind.span())?);
        if !matches!(kind, Kind::Signed(_)) {
            return Ok(self.facts.binary(Builtin::Remainder, bits, span)?);
        }
        let shifted = self.facts.plus(bits, half)?;
        let wrapped = self.facts.binary(Builtin::Remainder, shifted, span)?;
        Ok(self.facts.minus(wrapped, half)?)
    }

    fn piece(&mut self, state: &State, piece: &Piece, size: u32) -> Work<Option<Term>> {
        match piece {
            Piece::Value(value) => self.word(state, value),
            Piece::Memory(address) => {
                let address = known!(self.word(state, address)?);
                self.frame_value(state, address, size)
            }
        }
    }

    /// A number whose low bits are the word that a value stands for.
    fn word(&mut self, state: &State, value: &Value) -> Work<Option<Term>> {
        Ok(Some(match value {
            Value::Constant(value) => self.facts.number(*value)?,
            Value::Register(register) => state.registers[*known!(self.program.machine.in_dwarf.get(*register))],
            Value::Entry(register) => {
                known!(self.entry_register(state, *known!(self.program.machine.in_dwarf.get(*register)))?)
            }
            Value::FrameBase => match known!(self.routine(state).and_then(|routine| routine.frame_base(state.place))) {
                Location::Whole(Piece::Value(base) | Piece::Memory(base)) => known!(self.word(state, base)?),
                Location::Pieces(_) => return Ok(None),
            },
            Value::Frame => {
                let (register, offset) = known!(self.program.debug.frame(state.place));
                let offset = self.facts.number(offset)?;
                self.facts.plus(state.registers[*known!(self.program.machine.in_dwarf.get(register))], offset)?
            }
            Value::Load(address, size) => {
                let address = known!(self.word(state, address)?);
                known!(self.frame_value(state, address, *size)?)
            }
            Value::Binary(operator, left, right) => {
                let (left, right) = (known!(self.word(state, left)?), known!(self.word(state, right)?));
                known!(self.operate(*operator, left, right)?)
            }
        }))
    }

    fn operate(&mut self, operator: Operator, left: Term, right: Term) -> Work<Option<Term>> {
        let (size, literal) = (self.program.xlen() / 8, self.facts.literal(right)?);
        let shift = literal.as_ref().and_then(|bits| usize::try_from(bits).ok()).filter(|&bits| bits < 64);
        let (power, positive) = (shift.map(|bits| Int::ONE << bits), literal.filter(|value| *value > Int::ZERO));
        let (builtin, kind, number) = match operator {
            Operator::Add => return Ok(Some(self.facts.plus(left, right)?)),
            Operator::Subtract => return Ok(Some(self.facts.minus(left, right)?)),
            Operator::Multiply => return Ok(Some(self.facts.binary(Builtin::Multiply, left, right)?)),
            Operator::ShiftLeft => return Ok(Some(self.facts.times(known!(power), left)?)),
            Operator::ShiftRight => (Builtin::Divide, Kind::Unsigned(size), power),
            // Compilers divide only what is a multiple of the divisor, so the direction of rounding does not matter.
            Operator::Divide => (Builtin::Divide, Kind::Signed(size), positive),
            Operator::ShiftRightSigned => (Builtin::Divide, Kind::Signed(size), power),
            Operator::Remainder => (Builtin::Remainder, Kind::Unsigned(size), positive),
            Operator::And => {
                let modulus = positive.filter(|mask| (mask & (mask + 1_u8)).is_zero()).map(|mask| mask + 1_u8);
                (Builtin::Remainder, Kind::Unsigned(size), modulus)
            }
        };
        let (left, right) = (self.at_type(left, kind)?, self.facts.number(known!(number))?);
        Ok(Some(self.facts.binary(builtin, left, right)?))
    }

    /// The bits at an address in the frame, or among the arguments on the stack.
    fn frame_value(&mut self, state: &State, address: Term, size: u32) -> Work<Option<Term>> {
        known!(matches!(size, 1 | 2 | 4 | 8).then_some(()));
        let contents = match self.frame_contents(state, Kind::Unsigned(size), address, 1)? {
            Some(contents) => contents,
            None => {
                let anchor = self.anchor(address)?;
                let mut arguments = self.frozen.iter().filter(|chunk| size <= chunk.element.kind.size());
                known!(arguments.find(|chunk| chunk.anchor.base == anchor.base && chunk.anchor.shift == anchor.shift))
                    .contents
            }
        };
        Ok(self.facts.parts("just", contents).map(|[value]| value))
    }

    fn frame_contents(&mut self, state: &State, kind: Kind, address: Term, count: u64) -> Work<Option<Term>> {
        // This leaves nothing behind, as the state's hole is filled again later.
        self.carve(&mut state.clone(), kind, address, count)
    }

    /// Makes one chunk of some bytes of the frame, if the path plainly owns them, and returns its contents.
    fn carve(&mut self, state: &mut State, kind: Kind, address: Term, count: u64) -> Work<Option<Term>> {
        let (anchor, address) = (self.anchor(address)?, self.unwrapped(address)?);
        let (start, size) = (&anchor.shift, Int::from(count) * kind.size());
        let chunks = state.heap.chunks.iter().filter(|chunk| chunk.name.is_none() && chunk.anchor.base == anchor.base);
        let overlaps = chunks.filter_map(|chunk| {
            let end = &chunk.anchor.shift + self.facts.as_integer(chunk.count)? * chunk.element.kind.size();
            Some((end.min(start + &size) - start.max(&chunk.anchor.shift)).max(Int::ZERO))
        });
        known!((count > 0 && overlaps.sum::<Int>() == size && start % kind.size() == 0).then_some(()));
        let count = self.facts.number(count)?;
        Ok(Some(self.gather(state, kind, address, count, &[])?.contents))
    }

    /// The variables that lie in memory at a path's instruction, with their addresses.
    pub(super) fn in_memory(&mut self, state: &State) -> Work<Vec<(&'a Variable, Term)>> {
        let mut found = Vec::new();
        for variable in self.routine(state).into_iter().flat_map(|routine| &routine.variables) {
            if let Some(Some(Location::Whole(Piece::Memory(address)))) = variable.location(state.place) {
                let Some(address) = self.word(state, address)? else { continue };
                found.push((variable, self.unwrapped(address)?));
            }
        }
        Ok(found)
    }

    /// Gives each variable in the frame a chunk of its own, so that a loop changes no more than it assigns to.
    pub(super) fn separate_variables(&mut self, state: &mut State) -> Work<()> {
        for (variable, address) in self.in_memory(state)? {
            match variable.ty {
                Type::Scalar(kind) => {
                    let size = kind.size().min(self.program.xlen() / 8);
                    for offset in (0..kind.size()).step_by(size as usize) {
                        let offset = self.facts.number(offset)?;
                        let address = self.facts.plus(address, offset)?;
                        self.carve(state, Kind::Unsigned(size), address, 1)?;
                    }
                }
                Type::Array(kind, count) if kind != Kind::Bool => _ = self.carve(state, kind, address, count)?,
                _ => {}
            }
        }
        Ok(())
    }

    /// The variable that a slot holds, with its type, if it is known to hold one.
    pub(super) fn variable_in(&mut self, state: &State, slot: Slot) -> Work<Option<(&'a str, Kind)>> {
        let found = match slot {
            Slot::Register(register) => {
                let here = Location::Whole(Piece::Value(Value::Register(register)));
                let mut variables = known!(self.routine(state)).variables.iter();
                variables.find(|variable| variable.location(state.place) == Some(Some(&here)))
            }
            Slot::Single(index) => {
                let chunk = &state.heap.chunks[index];
                let (start, size) = (self.unwrapped(chunk.address)?, chunk.element.kind.size());
                let fills = |variable: &Variable| matches!(variable.ty, Type::Scalar(kind) if kind.size() == size);
                let mut variables = self.in_memory(state)?.into_iter();
                variables.find(|&(variable, address)| address == start && fills(variable)).map(|found| found.0)
            }
            _ => None,
        };
        let Some(Variable { name, ty: Type::Scalar(kind), .. }) = found else { return Ok(None) };
        Ok(Some((name, *kind)))
    }
}
