//! What a function takes from the image.
//!
//! Code reaches other bytes of an object only through an address: its own, or one that a relocation or a contract gives
//! it. A function that never learns its own address is *movable*. What is true of it depends on its instructions, and
//! neither on where they are nor on the code around them. Any other depends on the whole of its section.
//!
//! Its proof is less general than that: it speaks of offsets, and of the blocks of bytes that hold its instructions.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::OnceLock;

use proofmark_check::image::{Relocation, Section};
use rustc_hash::FxHashMap;

use super::fingerprint::{Fingerprint, Words};
use super::{Key, variables};
use crate::graph::Graph;
use crate::machine::flow::Node;
use crate::machine::outline::Exit;
use crate::machine::riscv::{MACHINE, RETURN_ADDRESS};
use crate::program::{Function, Place, Program};
use proofmark_object::list;

const AUIPC: u32 = 0x17;
const JALR: u32 = 0x67;
const BRANCH: u32 = 0x63;
/// The registers in which `call` and `tail` leave an address near their own.
const LINKS: [usize; 2] = [RETURN_ADDRESS, 6];

/// Whether a contract with these words may speak of where it was called from.
pub(super) fn may_see_link(words: &Words) -> bool {
    words.contains("registers")
        || words.iter().filter_map(|word| MACHINE.named(word)).any(|one| LINKS.contains(&one.register()))
}

/// The instructions of a function, and of the code without a contract that it calls, as far as they are known ahead.
pub(super) struct Body<'a> {
    program: &'a Program,
    entry: Place,
    nodes: BTreeMap<Place, &'a Node>,
    /// It jumps to or calls an address in a register, so it may run more than these.
    is_open: bool,
}

fn opcode(word: u32) -> u32 {
    word & 0x7f
}

/// The bits of a jump, a branch or an `auipc` that are no part of its distance.
fn without_distance(word: u32, length: u64) -> u32 {
    const COMPRESSED_BRANCH: u32 = 0xc000;
    word & match (length, opcode(word)) {
        (2, _) if word & COMPRESSED_BRANCH == COMPRESSED_BRANCH => 0xe383,
        (2, _) => 0xe003,
        (_, BRANCH) => 0x01ff_f07f,
        (_, JALR) => 0x000f_ffff,
        _ => 0x0fff,
    }
}

fn target(relocation: &Relocation) -> (usize, usize, i128) {
    (relocation.plus, relocation.minus, relocation.addend)
}

fn header(section: &Section) -> impl std::hash::Hash {
    (section.size, section.alignment, section.address, section.writable, section.executable)
}

impl<'a> Body<'a> {
    pub fn new(program: &'a Program, graph: &'a Graph, function: &Function) -> Self {
        let mut body = Self { program, entry: function.entry, nodes: BTreeMap::new(), is_open: false };
        // A contract that follows from another runs no code.
        let (mut seen, mut pending) =
            (BTreeSet::new(), Vec::from_iter(function.refines.is_none().then_some(body.entry)));
        while let Some(entry) = pending.pop() {
            let flow = &graph.flows[&entry];
            body.nodes.extend(flow.nodes.iter().map(|(&place, node)| (place, node)));
            body.is_open |= flow.is_open() || flow.nodes.values().any(|node| node.outline.exit == Exit::Call(None));
            pending.extend(flow.subroutines.iter().filter(|&&routine| seen.insert(routine)));
        }
        body.is_open |= function.contract.roams();
        body
    }

    /// The same, taken to run any code, unless it is so already. Assembly that knows an address of code may get there
    /// by a trap or by `ret`, which only execution finds.
    pub fn opened(&self, reached: &BTreeSet<usize>) -> Option<Self> {
        let knows_code = reached.iter().any(|&k| self.program.image.sections[k].executable);
        let may_run = !self.is_open && !self.nodes.is_empty() && self.program.debug.routine(self.entry).is_none();
        (knows_code && may_run).then(|| Self { nodes: self.nodes.clone(), is_open: true, ..*self })
    }

    /// A place as it stays when the function moves.
    fn relative(&self, place: Place) -> (Option<usize>, i128) {
        let from = if place.section == self.entry.section { self.entry.offset } else { 0 };
        (Some(place.section).filter(|&other| other != self.entry.section), i128::from(place.offset) - i128::from(from))
    }

    fn relocation(&self, place: Place) -> Option<&Relocation> {
        self.program.image.sections[place.section].relocations.get(&place.offset)
    }

    /// The function whose contract an instruction jumps to or calls.
    fn callee(&self, place: Place) -> Option<&Function> {
        let index = match self.nodes.get(&place)?.outline.exit {
            Exit::Call(Some(to)) => *self.program.entries.get(&to)?,
            Exit::Jump(Some(to)) | Exit::Branch(Some(to)) => self.program.tail_callee(self.entry, to)?,
            _ => return None,
        };
        Some(&self.program.functions[index])
    }

    /// Whether an `auipc` and a `jalr` at a place are one jump to a function with a contract, and nothing else.
    fn is_far_call(&self, first: Place) -> bool {
        let Some(node) = self.nodes.get(&first) else { return false };
        let second = node.outline.next;
        [first, second].map(|place| self.program.word(place).map(|(word, _)| opcode(word))) == [Some(AUIPC), Some(JALR)]
            && LINKS.iter().any(|&link| node.outline.sets.contains(link))
            && self.callee(second).is_some()
            && !self.nodes[&second].is_join
            && second != self.entry
            && self.relocation(first).map(target) == self.relocation(second).map(target)
    }

    /// A digest of the instructions wherever they are, and the sections whose addresses they take, if it is movable.
    pub fn as_movable(&self) -> Option<(Key, BTreeSet<usize>)> {
        let (program, mut print, mut sections) = (self.program, Fingerprint::new("movable"), BTreeSet::new());
        let own = &program.image.sections[self.entry.section];
        print.add((
            own.alignment,
            own.writable,
            own.executable,
            self.entry.offset % if program.isa.has_c() { 2 } else { 4 },
        ));
        for (&place, node) in &self.nodes {
            let ((word, length), relocation) = (program.word(place)?, self.relocation(place));
            let (is_upper, exit) = (opcode(word) == AUIPC, node.outline.exit);
            let callee =
                if is_upper && self.is_far_call(place) { self.callee(node.outline.next) } else { self.callee(place) };
            // A relocation that starts elsewhere may still cover a part of it.
            let is_covered = |offset| offset != place.offset && own.relocations.contains_key(&offset);
            let is_plain = place.section == self.entry.section
                && (place.offset..place.offset + length).all(|offset| !is_covered(own.piece(offset).0));
            is_plain.then_some(())?;
            let follower =
                program.tail_callee(self.entry, node.outline.next).filter(|_| !matches!(exit, Exit::Jump(_)));
            print.add((self.relative(place), follower.map(|index| program.functions[index].label())));
            print.add(relocation.map(|found| (found.field as u8, found.doubt)));
            match (callee, relocation, exit) {
                (Some(callee), ..) => {
                    let is_whole = opcode(word) != JALR || place.moved(-4).is_some_and(|first| self.is_far_call(first));
                    let links_plainly = !matches!(exit, Exit::Call(_)) || node.outline.sets.contains(RETURN_ADDRESS);
                    (is_whole && links_plainly)
                        .then(|| print.add((0, without_distance(word, length), callee.label())))?
                }
                (_, _, Exit::Call(_)) => return None,
                (_, None, _) => (!is_upper).then(|| print.add((1, word)))?,
                (_, Some(found), Exit::Next) => {
                    let is_relative = found.minus == self.entry.section;
                    let addend = found.addend + if is_relative { i128::from(self.entry.offset) } else { 0 };
                    // The register that an `auipc` sets keeps the low bits of its address.
                    print.add((2, word, found.plus, found.minus, addend, self.entry.offset % own.alignment));
                    sections.extend([found.plus].into_iter().chain((!is_relative).then_some(found.minus)));
                }
                (_, Some(_), _) => return None,
            }
        }
        Some((print.key(), sections))
    }

    /// Adds the annotations that it may pass, and what the names of variables mean to them.
    pub fn add_annotations(&self, print: &mut Fingerprint, function: &Function) -> Words {
        let program = self.program;
        let places: Vec<Place> = match self.is_open {
            true => program.annotations.keys().copied().collect(),
            false => self.nodes.keys().copied().filter(|place| program.annotations.contains_key(place)).collect(),
        };
        let mut all = Vec::new();
        for &place in &places {
            for annotation in &program.annotations[&place] {
                let ways = program.ways_in.get(&(place, annotation.span));
                let ways = ways.map(|ways| ways.iter().map(|&from| self.relative(from)).collect::<Vec<_>>());
                all.push((self.relative(place), annotation, ways));
            }
        }
        if !places.is_empty() || !function.contract.loops.is_empty() {
            let viewpoints: Vec<_> =
                all.iter().map(|(_, annotation, _)| program.c.viewpoint(annotation.span)).collect();
            variables::add(print, program, &self.compiled(&places), &viewpoints, |place| self.relative(place));
        }
        print.add_syntax(&function.home, all)
    }

    /// Its instructions, and if it may run others, every place of the routines that have those or some annotations.
    fn compiled(&self, annotated: &[Place]) -> BTreeSet<Place> {
        let mut places: BTreeSet<Place> = self.nodes.keys().copied().collect();
        let known = self.nodes.keys().chain(annotated).filter(|_| self.is_open);
        let code = known.filter_map(|&place| self.program.debug.routine(place)).flat_map(|routine| &routine.code);
        for (start, end) in code.map(|range| (range.start, range.end)).collect::<BTreeSet<_>>() {
            let end = end.offset.min(self.program.image.sections[start.section].bytes.len() as u64);
            places.extend(
                (start.offset..end)
                    .step_by(self.program.isa.instruction_alignment().min(2) as usize)
                    .map(|offset| Place { offset, ..start }),
            );
        }
        places
    }

    /// Adds what a proof assumes of the image: about each instruction, and about the first of each callee.
    pub fn add_blocks(&self, print: &mut Fingerprint, callees: impl Iterator<Item = Place>) {
        let sections = &self.program.image.sections;
        let mut blocks = BTreeSet::new();
        for place in self.nodes.keys().copied().chain([self.entry]).chain(callees) {
            let (section, listed) = (&sections[place.section], list(&self.program.isa, self.program.code(place)));
            let length = self.nodes.get(&place).map_or(0, |node| node.outline.next.offset - place.offset);
            let length = length.max(listed.map_or(1, |listed| listed.length as u64));
            print.add(place);
            blocks.extend((0..length).map(|skip| (place.section, section.piece(place.offset.saturating_add(skip)))));
        }
        for (k, (start, end)) in blocks {
            let relocation = sections[k].relocations.get(&start);
            print.add((k, start, end, header(&sections[k]), sections[k].number(start, end), relocation.map(target)));
            print.add(relocation.map(|found| found.field as u8));
            print.add(relocation.map(|found| [found.plus, found.minus].map(|other| header(&sections[other]))));
        }
    }
}

/// The image's sections, for the functions that depend on the whole of some.
pub(super) struct Sections<'a> {
    program: &'a Program,
    /// Each one's digest, and the sections that its relocations name.
    summaries: Vec<OnceLock<(Key, BTreeSet<usize>)>>,
    /// The names of symbols, by the last word of each.
    symbols: FxHashMap<&'a [u8], Vec<&'a [u8]>>,
}

impl<'a> Sections<'a> {
    pub fn new(program: &'a Program) -> Self {
        let mut symbols = FxHashMap::<_, Vec<_>>::default();
        for name in program.image.symbols.keys() {
            symbols.entry(name.rsplit(|&byte| byte == b'.').next().unwrap_or(name)).or_default().push(&name[..]);
        }
        Self { program, summaries: program.image.sections.iter().map(|_| OnceLock::new()).collect(), symbols }
    }

    fn summary(&self, k: usize) -> &(Key, BTreeSet<usize>) {
        self.summaries[k].get_or_init(|| {
            let (section, mut print, mut named) =
                (&self.program.image.sections[k], Fingerprint::new("section"), BTreeSet::new());
            print.add((k, header(section)));
            // No contract supposes anything of what a writable section holds.
            if !section.writable {
                print.add(&section.bytes);
                for (offset, found) in &section.relocations {
                    print.add((offset, found.field as u8, found.doubt, target(found)));
                    named.extend([found.plus, found.minus]);
                }
            }
            (print.key(), named)
        })
    }

    /// Adds the symbols that some words may name, and every section that can be reached from them, from the `taken`
    /// ones, or by a fixed address. Returns those sections.
    pub fn add_reachable(&self, print: &mut Fingerprint, words: &Words, taken: BTreeSet<usize>) -> BTreeSet<usize> {
        let image = &self.program.image;
        let names = words.iter().filter_map(|word| self.symbols.get(word.as_bytes())).flatten();
        let symbols: Vec<_> =
            names.map(|&name| (name, image.symbols[name].section, image.symbols[name].offset)).collect();
        let fixed = (0..image.sections.len()).take_while(|&k| image.sections[k].address.is_some());
        let mut pending: Vec<usize> = symbols.iter().map(|symbol| symbol.1).chain(taken).chain(fixed).collect();
        let mut reached = BTreeSet::new();
        while let Some(k) = pending.pop() {
            if reached.insert(k) {
                pending.extend(&self.summary(k).1);
            }
        }
        print.add((symbols, reached.iter().map(|&k| self.summary(k).0).collect::<Vec<_>>()));
        reached
    }
}
