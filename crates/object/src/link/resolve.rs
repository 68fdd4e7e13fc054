//! Applying the relocations whose value is the same wherever the sections are placed.

use std::collections::HashMap;

use crate::patch::{Origin, Patch};
use crate::relocation::*;
use crate::{Binding, Contents, Definition, Error, FileKind, Machine, Object, Relocation, Symbol, SymbolKind};

/// Whether a weak definition may yet give way to another.
#[derive(Clone, Copy, PartialEq)]
pub enum Weak {
    Replaceable,
    Final,
}

/// A relocation whose value does not fit.
pub struct Failure {
    pub section: usize,
    pub offset: u64,
    pub cause: Error,
}

/// Applies and drops every such relocation. In an executable, all addresses are fixed.
pub fn apply_fixed(object: &mut Object, weak: Weak) -> Vec<Failure> {
    let (machine, xlen) = (object.machine(), object.xlen());
    let placed = object.sections.iter().filter(|_| object.kind == FileKind::Executable);
    let addresses: Vec<u64> = placed.map(|section| section.address).collect();
    let mut failures = Vec::new();
    for (index, section) in object.sections.iter_mut().enumerate() {
        let Contents::Bytes(bytes) = &mut section.contents else { continue };
        let resolver = Resolver { symbols: &object.symbols, addresses: &addresses, section: index, weak };
        let values = match machine {
            Machine::RiscV => resolver.values(&section.relocations),
            _ => section.relocations.iter().map(|relocation| resolver.patch_value(machine, relocation)).collect(),
        };
        let mut values = values.into_iter();
        section.relocations.retain(|&Relocation { offset, kind, .. }| {
            let Some(value) = values.next().flatten() else { return true };
            let applied = match Patch::of(machine, kind) {
                Some(patch) => patch.apply(bytes, offset, value),
                None => apply(bytes, offset, kind, value, xlen),
            };
            if let Err(cause) = applied {
                failures.push(Failure { section: index, offset, cause });
            }
            false
        });
    }
    failures
}

struct Resolver<'a> {
    symbols: &'a [Symbol],
    /// Where the sections are, once they are placed.
    addresses: &'a [u64],
    section: usize,
    weak: Weak,
}

impl Resolver<'_> {
    /// The value of each relocation that has a fixed one.
    fn values(&self, relocations: &[Relocation]) -> Vec<Option<i64>> {
        let uppers = relocations.iter().filter(|relocation| relocation.kind == R_RISCV_PCREL_HI20);
        let uppers: HashMap<u64, i64> =
            uppers.filter_map(|upper| Some((upper.offset, self.distance(upper)?))).collect();
        let mut values = Vec::new();
        for group in relocations.chunk_by(|a, b| a.offset == b.offset) {
            match group {
                [plus, minus] if self.cancel(plus, minus) => {
                    values.extend([plus, minus].map(|half| self.target(half).map(|(_, offset)| offset)));
                }
                _ => values.extend(group.iter().map(|relocation| match relocation.kind {
                    R_RISCV_PCREL_LO12_I | R_RISCV_PCREL_LO12_S => self.lower_half(relocation, &uppers),
                    kind if is_pc_relative(kind) => self.distance(relocation),
                    // The parts of a sum are applied in order, so all of them wait if one must.
                    kind if width(kind).is_some() && group.iter().all(|part| self.absolute(part).is_some()) => {
                        self.absolute(relocation)
                    }
                    _ => None,
                })),
            }
        }
        values
    }

    /// The same for a relocation of another machine, which stands alone.
    fn patch_value(&self, machine: Machine, relocation: &Relocation) -> Option<i64> {
        let patch = Patch::of(machine, relocation.kind)?;
        match patch.origin {
            Origin::Absolute => self.absolute(relocation),
            Origin::Relative => self.distance(relocation),
            Origin::Paged => {
                let place = self.addresses.get(self.section)?.wrapping_add(relocation.offset);
                Some(patch.value(self.absolute(relocation)?, place.cast_signed()))
            }
        }
    }

    /// The section that a relocation points into, if any, and the offset or absolute value.
    fn target(&self, relocation: &Relocation) -> Option<(Option<usize>, i64)> {
        let Some(index) = relocation.symbol else { return Some((None, relocation.addend)) };
        let symbol = &self.symbols[index];
        if symbol.kind == SymbolKind::Indirect || symbol.binding == Binding::Weak && self.weak == Weak::Replaceable {
            return None;
        }
        match symbol.definition {
            Definition::Absolute(value) => Some((None, relocation.addend.wrapping_add(value as i64))),
            Definition::Section { section, offset } => {
                let (base, start) = self.start(section);
                Some((base, relocation.addend.wrapping_add(offset as i64).wrapping_add(start)))
            }
            Definition::Undefined | Definition::Common { .. } => None,
        }
    }

    /// The start of a section, in the same terms.
    fn start(&self, section: usize) -> (Option<usize>, i64) {
        self.addresses.get(section).map_or((Some(section), 0), |&address| (None, address as i64))
    }

    fn absolute(&self, relocation: &Relocation) -> Option<i64> {
        self.target(relocation).and_then(|(section, value)| section.is_none().then_some(value))
    }

    fn distance(&self, relocation: &Relocation) -> Option<i64> {
        let (section, offset) = self.target(relocation)?;
        let (base, start) = self.start(self.section);
        (section == base).then_some(offset.wrapping_sub(start).wrapping_sub(relocation.offset as i64))
    }

    /// The symbol of a `%pcrel_lo` marks the instruction with the `%pcrel_hi`, whose value it shares.
    fn lower_half(&self, relocation: &Relocation, uppers: &HashMap<u64, i64>) -> Option<i64> {
        let symbol = &self.symbols[relocation.symbol?];
        let Definition::Section { section, offset } = symbol.definition else { return None };
        let (offset, addend) = match symbol.kind {
            SymbolKind::Section => (offset.wrapping_add(relocation.addend as u64), 0),
            _ => (offset, relocation.addend),
        };
        uppers.get(&offset).filter(|_| section == self.section).map(|distance| distance.wrapping_add(addend))
    }

    /// Whether two relocations make the difference of two places in one section.
    fn cancel(&self, plus: &Relocation, minus: &Relocation) -> bool {
        matches!(plus.kind, R_RISCV_ADD8..=R_RISCV_ADD64 | R_RISCV_SET6..=R_RISCV_SET32)
            && matches!(minus.kind, R_RISCV_SUB8..=R_RISCV_SUB64 | R_RISCV_SUB6)
            && width(plus.kind) == width(minus.kind)
            && matches!((self.target(plus), self.target(minus)), (Some((a, _)), Some((b, _))) if a == b)
    }
}

/// Drops the temporary symbols that no relocation needs.
pub fn drop_unused_symbols(object: &mut Object) {
    let mut kept: Vec<bool> = object.symbols.iter().map(|symbol| !symbol.is_temporary()).collect();
    for index in object.sections.iter().flat_map(|section| &section.relocations).filter_map(|r| r.symbol) {
        kept[index] = true;
    }
    let mut next = 0..;
    let moved: Vec<Option<usize>> = kept.iter().map(|&kept| if kept { next.next() } else { None }).collect();
    for relocation in object.sections.iter_mut().flat_map(|section| &mut section.relocations) {
        relocation.symbol = relocation.symbol.and_then(|index| moved[index]);
    }
    let mut kept = kept.into_iter();
    object.symbols.retain(|_| kept.next() == Some(true));
}
