//! Building the object, once every statement has run.

use std::collections::{BTreeMap, HashMap, HashSet};

use object::elf;

use super::data::{integer_bytes, leb128};
use super::expression::{Expression, numeric_reference};
use super::layout::Layout;
use super::sections::{BSS, Buffer, Filler, FixupKind, Gap, MAX_BYTES, MAX_ZEROS, only_zeros, too_large};
use super::state::Assembler;
use super::symbols::{Meaning, SymbolId, Value};
use super::{Annotation, Assembly, Origin, Rejection, render};
use crate::error::{Error, Result, fail};
use crate::link::resolve::{self, Weak};
use crate::opcodes::{length, names};
use crate::relocation::*;
use crate::{Abi, Binding, Contents, Definition, Relocation, Section, Symbol, SymbolKind};

/// The bytes at an offset, and the value that they still need.
struct Patch<'a> {
    offset: u64,
    kind: FixupKind,
    value: &'a Expression,
    origin: Origin,
}

/// A section as it is put together.
#[derive(Default)]
struct Draft<'a> {
    bytes: Vec<u8>,
    patches: Vec<Patch<'a>>,
    origins: Vec<(u64, Origin)>,
}

impl Draft<'_> {
    fn push_instructions(&mut self, words: impl IntoIterator<Item = u32>, origin: Origin) {
        for word in words {
            self.origins.push((self.bytes.len() as u64, origin));
            self.bytes.extend(&word.to_le_bytes()[..length(word)]);
        }
    }
}

impl Assembler<'_> {
    pub fn finish(mut self) -> std::result::Result<Assembly, Rejection> {
        self.close_sections();
        let layout = self.lay_out();
        let annotations = std::mem::take(&mut self.annotations).into_iter();
        let annotations =
            annotations.map(|(annotation, at)| Annotation { offset: layout.offset(at), ..annotation }).collect();
        let constants = self.build_symbols(&layout);
        let mut origins = BTreeMap::new();
        let mut patched = HashMap::new();
        let mut allowance = MAX_BYTES;
        for index in 0..self.sections.buffers.len() {
            let size = layout.offset(self.sections.end_of(index));
            let buffers = std::mem::take(&mut self.sections.buffers);
            let (section, draft) = self.build_section(&buffers[index], size, &layout, &mut allowance);
            self.object.sections.push(section);
            origins.extend(draft.origins.into_iter().map(|(offset, origin)| ((index, offset), origin)));
            patched.extend(draft.patches.iter().map(|patch| ((index, patch.offset), patch.origin)));
            self.sections.buffers = buffers;
        }
        self.check_lower_halves(&patched);
        for failure in resolve::apply_fixed(&mut self.object, Weak::Replaceable) {
            self.report(patched[&(failure.section, failure.offset)], failure.cause);
        }
        if !self.errors.is_empty() {
            self.errors.sort_by_key(|error| {
                error.call.map_or((error.place.file, error.place.start), |call| (call.file, call.start))
            });
            return Err(Rejection { files: self.sources.files, errors: self.errors, annotations });
        }
        resolve::drop_unused_symbols(&mut self.object);
        let abi = self.options.abi.unwrap_or(Abi::default_for(&self.object.isa));
        self.object.flags = abi.header_flags(&self.object.isa);
        Ok(Assembly {
            object: self.object,
            files: self.sources.files,
            embedded: self.sources.embedded,
            origins,
            constants,
            annotations,
            warnings: self.warnings,
        })
    }

    /// Places local common symbols and waiting annotations, and pads code to its alignment, as GNU as does.
    fn close_sections(&mut self) {
        self.sections.choose(BSS);
        for (id, size, alignment) in std::mem::take(&mut self.local_commons) {
            self.origin = self.symbols.entries[id].origin;
            self.sections.add_gap(Filler::Align { alignment, pattern: Some(vec![0]), most: u64::MAX }, self.origin);
            let section = &mut self.sections.current().section;
            section.alignment = section.alignment.max(alignment);
            self.symbols.entries[id].meaning = Meaning::Label(self.sections.here());
            let result = self.sections.append(&[0], size);
            self.attempt(result);
        }
        for index in 0..self.sections.buffers.len() {
            self.sections.choose(index);
            let (end, buffer) = (self.sections.here(), self.sections.current());
            for waiting in buffer.waiting_annotations.drain(..) {
                self.annotations[waiting].1 = end;
            }
            let (alignment, origin) =
                (buffer.section.alignment, buffer.origins.last().map_or(self.origin, |last| last.1));
            if buffer.section.is_executable() {
                self.sections.add_gap(Filler::Align { alignment, pattern: None, most: u64::MAX }, origin);
            }
        }
    }

    /// Gives the object one symbol for each entry, and returns the absolute ones.
    fn build_symbols(&mut self, layout: &Layout) -> BTreeMap<String, i64> {
        let mut constants = BTreeMap::new();
        for id in 0..self.symbols.entries.len() {
            let entry = &self.symbols.entries[id];
            let (origin, is_current) = (entry.origin, self.symbols.is_current(id));
            let size = entry.size.as_ref().map(|(size, origin)| (self.symbols.number(size, Some(layout)), *origin));
            let size = size.and_then(|(size, origin)| size.map_err(|fault| self.report(origin, fault)).ok());
            let definition = self.definition(id, layout).map_err(|fault| self.report(origin, fault)).ok().flatten();
            let entry = &self.symbols.entries[id];
            if let (Some(Definition::Absolute(value)), true) = (definition, is_current) {
                constants.insert(entry.name.clone(), value as i64);
            }
            // An entry that the object has no use for becomes a temporary symbol, which is dropped unless needed.
            let is_kept =
                is_current && definition.is_some() && (origin != Origin::default() || entry.binding.is_some());
            let definition = definition.unwrap_or(Definition::Undefined);
            let is_external = matches!(definition, Definition::Undefined | Definition::Common { .. });
            let is_mention = definition == Definition::Undefined && entry.binding.is_none();
            let is_thread_local = matches!(definition, Definition::Section { section, .. }
                if self.sections.buffers[section].section.flags & u64::from(elf::SHF_TLS) != 0);
            self.object.symbols.push(Symbol {
                name: if is_kept && !is_mention { entry.name.clone() } else { format!(".L{id}$") },
                definition,
                size: size.unwrap_or(0) as u64,
                kind: if is_thread_local { SymbolKind::ThreadLocal } else { entry.kind },
                binding: match entry.binding {
                    _ if !is_kept || is_mention => Binding::Local,
                    None | Some(Binding::Local) if is_external => Binding::Global,
                    declared => declared.unwrap_or(Binding::Local),
                },
                other: entry.other,
            });
        }
        self.describe_aliases(layout);
        constants
    }

    /// An alias has the type and size of what it stands for, unless it was given its own.
    fn describe_aliases(&mut self, layout: &Layout) {
        for (id, entry) in self.symbols.entries.iter().enumerate() {
            let Meaning::Equated(expression) = &entry.meaning else { continue };
            let Ok(Value { plus: Some(target), .. }) = self.symbols.evaluate(expression, Some(layout)) else {
                continue;
            };
            let Symbol { kind, size, .. } = self.object.symbols[target];
            let alias = &mut self.object.symbols[id];
            if entry.kind == SymbolKind::Unknown {
                alias.kind = kind;
            }
            if entry.size.is_none() {
                alias.size = size;
            }
        }
    }

    /// What ELF can say of a symbol: nothing, if it stands for an undefined one or for a difference.
    fn definition(&self, id: SymbolId, layout: &Layout) -> Result<Option<Definition>> {
        let (mut meaning, mut addend) = (&self.symbols.entries[id].meaning, 0i64);
        // Evaluation stops at weak aliases, and refuses cycles.
        while let Meaning::Equated(expression) = meaning {
            let Value { plus, minus: None, constant } = self.symbols.evaluate(expression, Some(layout))? else {
                return Ok(None);
            };
            addend = addend.wrapping_add(constant);
            match plus.map(|id| &self.symbols.entries[id].meaning) {
                None => return Ok(Some(Definition::Absolute(addend as u64))),
                Some(Meaning::Undefined | Meaning::Common { .. }) => return Ok(None),
                Some(next) => meaning = next,
            }
        }
        Ok(Some(match *meaning {
            Meaning::Label(at) => {
                Definition::Section { section: at.section, offset: layout.offset(at).wrapping_add_signed(addend) }
            }
            Meaning::Common { alignment } => Definition::Common { alignment },
            _ => Definition::Undefined,
        }))
    }

    fn build_section<'b>(
        &mut self,
        buffer: &'b Buffer,
        size: u64,
        layout: &Layout,
        allowance: &mut u64,
    ) -> (Section, Draft<'b>) {
        let Section { name, kind, flags, alignment, entry_size, contents, .. } = &buffer.section;
        let alignment = buffer.code_alignment.max(*alignment);
        let mut section = Section { alignment, entry_size: *entry_size, ..Section::new(name, *kind, *flags) };
        let mut draft = Draft::default();
        let is_zeros = matches!(contents, Contents::Zeros(_));
        if size > if is_zeros { MAX_ZEROS } else { *allowance } {
            let largest = buffer.gaps.iter().max_by_key(|gap| layout.size(gap)).map_or(self.origin, |gap| gap.origin);
            self.report(largest, too_large(name, if is_zeros { MAX_ZEROS } else { MAX_BYTES }));
        } else if is_zeros {
            section.contents = Contents::Zeros(size);
            for gap in buffer.gaps.iter().filter(|gap| !gap.filler.is_zeros()) {
                self.report(gap.origin, only_zeros(name));
            }
        } else {
            *allowance -= size;
            draft = self.draft(buffer, layout);
            for patch in &draft.patches {
                let result = self.patch(patch, layout, &mut draft.bytes, &mut section.relocations);
                result.unwrap_or_else(|fault| self.report(patch.origin, fault));
            }
            section.contents = Contents::Bytes(std::mem::take(&mut draft.bytes));
        }
        (section, draft)
    }

    /// Puts the fixed bytes and the gaps together.
    fn draft<'b>(&self, buffer: &'b Buffer, layout: &Layout) -> Draft<'b> {
        let mut draft = Draft::default();
        let (fixed, mut done) = (buffer.section.bytes(), 0);
        for gap in &buffer.gaps {
            draft.bytes.extend(&fixed[done..gap.position.fixed as usize]);
            done = gap.position.fixed as usize;
            self.fill_gap(gap, layout, &mut draft);
        }
        draft.bytes.extend(&fixed[done..]);
        draft.origins.extend(buffer.origins.iter().map(|&(position, origin)| (layout.offset(position), origin)));
        for fixup in &buffer.fixups {
            draft.patches.push(Patch {
                offset: layout.offset(fixup.position),
                kind: fixup.kind,
                value: &fixup.value,
                origin: fixup.origin,
            });
        }
        draft.patches.sort_by_key(|patch| patch.offset);
        draft
    }

    fn fill_gap<'b>(&self, gap: &'b Gap, layout: &Layout, draft: &mut Draft<'b>) {
        let (size, origin) = (layout.size(gap), gap.origin);
        let end = draft.bytes.len() as u64 + size;
        match &gap.filler {
            _ if size == 0 => {}
            Filler::Branch { word, target } => {
                let (words, kind) = render::branch(*word, size);
                draft.push_instructions(words, origin);
                draft.patches.push(Patch {
                    offset: end - size.min(4),
                    kind: FixupKind::Relocation(kind),
                    value: target,
                    origin,
                });
            }
            Filler::Align { pattern: Some(pattern), .. } => draft.bytes.extend(render::padding(pattern, size)),
            Filler::Align { pattern: None, .. } => {
                draft.bytes.extend((size % 2 == 1).then_some(0));
                draft.push_instructions(render::nops(size), origin);
            }
            Filler::Origin { byte, .. } | Filler::Space { byte, .. } => draft.bytes.resize(end as usize, *byte),
            Filler::Leb128 { value, signed } => {
                draft.bytes.extend(leb128(self.symbols.number(value, Some(layout)).unwrap_or(0), *signed));
                draft.bytes.resize(end as usize, 0);
            }
        }
    }

    /// Writes a value that is now known, or else makes the relocations for it.
    fn patch(
        &mut self,
        patch: &Patch,
        layout: &Layout,
        bytes: &mut [u8],
        relocations: &mut Vec<Relocation>,
    ) -> Result<()> {
        let value = self.symbols.evaluate(patch.value, Some(layout))?;
        for id in value.plus.into_iter().chain(value.minus) {
            self.origin = patch.origin;
            self.import(id)?;
        }
        let Value { plus, minus, constant } = value;
        let mut relocate =
            |kind, symbol, addend| relocations.push(Relocation { offset: patch.offset, kind, symbol, addend });
        match (patch.kind, plus, minus) {
            (FixupKind::Data(size), None, None) => {
                bytes[patch.offset as usize..][..size].copy_from_slice(&integer_bytes(constant, size)?)
            }
            (FixupKind::Data(size @ (4 | 8)), Some(_), None) => {
                relocate(if size == 4 { R_RISCV_32 } else { R_RISCV_64 }, plus, constant)
            }
            (FixupKind::Data(size), Some(_), None) => fail!("an address does not fit in {} bits", 8 * size),
            (FixupKind::Data(size), Some(_), Some(_)) => {
                relocate(R_RISCV_ADD8 + size.ilog2(), plus, constant);
                relocate(R_RISCV_SUB8 + size.ilog2(), minus, 0);
            }
            // The upper bits of a plain number are simply cut off.
            (FixupKind::Relocation(R_RISCV_HI20), None, None) => {
                relocate(R_RISCV_HI20, None, i64::from(constant.wrapping_add(0x800) as i32) - 0x800)
            }
            (FixupKind::Relocation(kind), _, None) => relocate(kind, plus, constant),
            _ => fail!("this subtracts an address in a way that no relocation can express"),
        }
        Ok(())
    }

    /// Makes a symbol that is used, but not defined, an import.
    fn import(&mut self, id: SymbolId) -> Result<()> {
        let (entry, symbol) = (&self.symbols.entries[id], &mut self.object.symbols[id]);
        if symbol.definition != Definition::Undefined || symbol.binding != Binding::Local {
            return Ok(());
        }
        match numeric_reference(&entry.name) {
            Some((number, _)) => fail!("`{}` refers ahead, but no label `{number}:` comes after it", entry.name),
            None if entry.name.starts_with(".L") || !matches!(entry.meaning, Meaning::Undefined) => {
                fail!("`{}` is not defined in this file", entry.name)
            }
            None => (symbol.name, symbol.binding) = (entry.name.clone(), Binding::Global),
        }
        // C may name a variable `a1`, so this is no error, but in `lw a0, a1` it is rarely meant.
        if names::register(&entry.name, false).is_some() {
            self.warn(format!(
                "`{0}` is taken for a symbol of another file: for the address in the register, write ({0})",
                entry.name
            ));
        }
        Ok(())
    }

    /// Every `%pcrel_lo` must name the instruction that has the other half.
    fn check_lower_halves(&mut self, patched: &HashMap<(usize, u64), Origin>) {
        let sections = self.object.sections.iter().enumerate();
        let all: Vec<(usize, Relocation)> =
            sections.flat_map(|(index, s)| s.relocations.iter().map(move |&r| (index, r))).collect();
        let uppers = all.iter().filter(|(_, r)| matches!(r.kind, R_RISCV_PCREL_HI20 | R_RISCV_GOT_HI20));
        let uppers: HashSet<(usize, u64)> = uppers.map(|(section, upper)| (*section, upper.offset)).collect();
        for (index, lower) in
            all.into_iter().filter(|(_, r)| matches!(r.kind, R_RISCV_PCREL_LO12_I | R_RISCV_PCREL_LO12_S))
        {
            let label = lower.symbol.map(|id| self.object.symbols[id].definition);
            let has_upper = |offset| uppers.contains(&(index, offset));
            if !matches!(label, Some(Definition::Section { section, offset }) if section == index && has_upper(offset))
            {
                let message = "`%pcrel_lo` must name the label of an instruction with `%pcrel_hi`, in the same section";
                self.report(patched[&(index, lower.offset)], Error(message.into()));
            }
        }
    }
}
