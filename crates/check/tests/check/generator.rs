//! Makes random objects, byte by byte, with the oddities that no assembler writes.

use fastrand::Rng;

const WRITE: u64 = 1;
const LOAD: u64 = 2;
const EXECUTE: u64 = 4;
const THREAD_LOCAL: u64 = 0x400;
const BYTES: u64 = 1;
const ZEROS: u64 = 8;
const ABSOLUTE: u64 = 0xfff1;

/// The names in GNU ld's script, those that lld knows, and some that neither does.
const NAMES: &str = ".text .text.hot .init .fini .stub .rodata .rodata1 .srodata .srodata.cst8 .sdata .sdata2 .sbss .sbss2
    .data .data1 .data.rel.ro .bss .bss.rel.ro .dynbss .scommon COMMON .tdata .tbss .tbss.x .tcommon .ctors .ctors.5 .dtors
    .init_array .init_array.5 .fini_array .preinit_array .jcr .eh_frame .eh_frame_hdr .eh_frame_entry .sframe .got .got.plt
    .igot .plt .iplt .interp .dynamic .dynsym .dynstr .hash .rela.x .rela.plt .note .note.x .note.gnu.build-id .comment
    .debug .debug_info .debug_str .line .stab .stabstr .gcc_except_table .exception_ranges .tm_clone_table .toc .noinit
    .riscv.attributes .linear .vectors table /DISCARD/ .debug_rom .debug_line_str .line_buffer .hash_table .got_data .text_x
    .stab_x .ctors_x .data.rel.ro_x .riscv.boot .comment_x .exception_ranges_x .zdebugx .ctf";
/// The symbols that [`HOST`] defines.
const IMPORTS: [&str; 2] = ["host_code", "host_data"];
pub const HOST: &str =
    ".globl _start, host_code, host_data; _start: nop; host_code: ret; .data; .byte 1; host_data: .byte 2";

pub struct Section {
    name: &'static str,
    kind: u64,
    flags: u64,
    alignment: u64,
    bytes: Vec<u8>,
    /// The offset, the type, the symbol and the addend of each.
    relocations: Vec<[u64; 4]>,
    table_flags: u64,
}

#[derive(Default)]
pub struct Symbol {
    pub name: String,
    pub binding: u64,
    kind: u64,
    pub section: u64,
    value: u64,
}

/// Its sections are numbered from 1, and the global symbol `start{number}` is at the start of each.
pub struct Object {
    pub wide: bool,
    sections: Vec<Section>,
    pub symbols: Vec<Symbol>,
}

/// Mostly the usual value, and at times one of the others.
fn mostly<T: Copy>(rng: &mut Rng, usual: T, others: &[T]) -> T {
    if rng.u8(..12) > 0 { usual } else { others[rng.usize(..others.len())] }
}

impl Section {
    fn random(rng: &mut Rng) -> Self {
        let kinds = [(".text", EXECUTE), (".rodata", 0), (".data", WRITE), (".bss", WRITE)];
        let (usual, rights) = kinds[rng.usize(..4)];
        let names: Vec<&str> = NAMES.split_whitespace().collect();
        let name = if rng.u8(..3) > 0 { usual } else { names[rng.usize(..names.len())] };
        let odd_flags =
            [WRITE | EXECUTE, WRITE | THREAD_LOCAL, rights | THREAD_LOCAL, 0x20, 0x80, 0x20_0000, 0x8000_0000];
        let size = mostly(rng, 48, &[0, 1, 50, 5000]);
        Self {
            name,
            // The others are a note, an array of constructors, a table of names, and nothing.
            kind: mostly(rng, if usual == ".bss" { ZEROS } else { BYTES }, &[ZEROS, ZEROS, 7, 14, 3, 0]),
            flags: mostly(rng, LOAD, &[0]) | mostly(rng, rights, &odd_flags),
            alignment: mostly(rng, 4, &[1, 2, 16, 4096, 1 << 16]),
            bytes: std::iter::repeat_with(|| rng.u8(..)).take(size).collect(),
            relocations: Vec::new(),
            table_flags: mostly(rng, 0x40, &[0, 0, 0, LOAD, 0x8000_0040]),
        }
    }
}

impl Object {
    pub fn random(rng: &mut Rng) -> Self {
        let sections: Vec<Section> = (0..rng.usize(2..5)).map(|_| Section::random(rng)).collect();
        let mut object = Self { wide: rng.bool(), sections, symbols: vec![Symbol::default()] };
        let count = object.sections.len() as u64;
        // A label for each eight bytes that may get relocations.
        for (section, slot) in (1..=count).flat_map(|section| (0..6).map(move |slot| (section, slot))) {
            object.symbols.push(Symbol { section, value: 8 * slot, ..Symbol::default() });
        }
        let first_target = object.symbols.len();
        for index in 0..6 {
            let (binding, usual) = ([0, 0, 0, 1, 1, 2][index], format!("name{index}"));
            let name =
                mostly(rng, &usual[..], &[&usual, &usual, "_edata", "_end", "etext", "__init_array_start"]).into();
            let (section, value) = (rng.u64(1..=count), 2 * rng.u64(..24));
            let far = [1 << 20, 0x7fff_f000, 0xffff_ffff_8000_1000, 1 << 32];
            let (section, value) = (mostly(rng, section, &[ABSOLUTE, ABSOLUTE, 0]), mostly(rng, value, &far));
            object.symbols.push(Symbol { name, binding, kind: mostly(rng, 0, &[1, 2, 2, 3, 4, 5, 6]), section, value });
        }
        object.symbols.extend(IMPORTS.map(|name| Symbol { name: name.into(), binding: 1, ..Symbol::default() }));
        object.symbols.push(Symbol {
            name: mostly(rng, "name6", &["host_code"]).into(),
            binding: 2,
            ..Symbol::default()
        });
        let targets = first_target as u64..object.symbols.len() as u64;
        for section in 1..=count {
            object.symbols.push(Symbol { name: format!("start{section}"), binding: 1, section, ..Symbol::default() });
            object.add_relocations(rng, section, &targets);
        }
        object
    }

    fn add_relocations(&mut self, rng: &mut Rng, number: u64, targets: &std::ops::Range<u64>) {
        let (section, word) = (&mut self.sections[number as usize - 1], if self.wide { 2 } else { 1 });
        let is_plain = section.kind != ZEROS && section.flags & LOAD != 0 && section.bytes.len() >= 48;
        for slot in 0..if is_plain { rng.u64(..4) } else { 0 } {
            let (at, label) = (8 * slot, 1 + 6 * (number - 1) + slot);
            let near = 2 * rng.i64(-8..8);
            let addend = mostly(
                rng,
                near,
                &[1, 0x7ff, -0x800, 0x3fff_0000, -0x3fff_0000, 0x5000_0000, 0x7fff_fff0, -0x7fff_fff0],
            );
            let (addend, [target, other]) = (addend as u64, [(); 2].map(|()| rng.u64(targets.clone())));
            let (first, second) = match rng.u8(..9) {
                0 => (mostly(rng, word, &[1, 2]), None),
                1 => ([1, 57][rng.usize(..2)], None),
                2 => ([16, 17, 17][rng.usize(..3)], None),
                3 => (rng.u64(18..=19), None),
                4 | 5 => (23, Some([at + 4, rng.u64(24..=25), label, mostly(rng, 0, &[4])])),
                6 => (26, Some([at + 4, rng.u64(27..=28), target, addend])),
                _ => {
                    section.bytes[at as usize..][..4].fill(mostly(rng, 0, &[1]));
                    (mostly(rng, 35, &[1, 57, 39]), Some([at, 39, other, mostly(rng, 0, &[addend])]))
                }
            };
            section.relocations.extend([[at, first, target, addend]].into_iter().chain(second));
        }
        if rng.bool() {
            rng.shuffle(&mut section.relocations);
        }
    }

    pub fn to_elf(&self) -> Vec<u8> {
        let count = self.sections.len() as u64;
        let (mut file, word) = (File::new(self.wide), if self.wide { 8 } else { 4 });
        let (symbol_table, names) = (2 * count + 1, 2 * count + 2);
        for section in &self.sections {
            file.section(section.name, [section.kind, section.flags, 0, 0, section.alignment, 0], &section.bytes);
        }
        for (number, section) in (1..).zip(&self.sections) {
            let mut table = Vec::new();
            for &[offset, kind, symbol, addend] in &section.relocations {
                let info = symbol << if self.wide { 32 } else { 8 } | kind;
                put(&mut table, &[(offset, word), (info, word), (addend, word)]);
            }
            // A section that is not loaded may have no table, so an empty one takes that place.
            let fields = [4, section.table_flags, symbol_table, number, word, 3 * word];
            let fields = if section.flags & LOAD == 0 { [BYTES, 0, 0, 0, 1, 0] } else { fields };
            file.section(&format!(".rela{}", section.name), fields, &table);
        }
        let mut table = Vec::new();
        for Symbol { name, binding, kind, section, value } in &self.symbols {
            let (place, rest) = ([(*value, word), (0, word)], [(binding << 4 | kind, 2), (*section, 2)]);
            put(&mut table, &[(file.name(name), 4)]);
            put(&mut table, &if self.wide { [rest, place] } else { [place, rest] }.concat());
        }
        let locals = self.symbols.iter().filter(|symbol| symbol.binding == 0).count() as u64;
        file.section(".symtab", [2, 0, names, locals, word, 8 + 2 * word], &table);
        file.finish()
    }
}

/// Appends numbers, each with its size.
fn put(out: &mut Vec<u8>, fields: &[(u64, u64)]) {
    fields.iter().for_each(|&(value, size)| out.extend(&value.to_le_bytes()[..size as usize]));
}

/// An ELF file that is being written. One table has the names of both sections and symbols.
struct File {
    word: u64,
    bytes: Vec<u8>,
    headers: Vec<Vec<u8>>,
    names: Vec<u8>,
}

impl File {
    fn new(wide: bool) -> Self {
        let word = if wide { 8 } else { 4 };
        Self { word, bytes: vec![0; 64], headers: vec![vec![0; 16 + 6 * word as usize]], names: vec![0] }
    }

    fn name(&mut self, name: &str) -> u64 {
        if name.is_empty() {
            return 0;
        }
        self.names.extend(name.bytes().chain([0]));
        (self.names.len() - name.len() - 1) as u64
    }

    fn section(&mut self, name: &str, [kind, flags, link, info, alignment, entry_size]: [u64; 6], bytes: &[u8]) {
        let (word, name, mut header) = (self.word, self.name(name), Vec::new());
        put(&mut header, &[(name, 4), (kind, 4), (flags, word), (0, word), (self.bytes.len() as u64, word)]);
        put(&mut header, &[(bytes.len() as u64, word), (link, 4), (info, 4), (alignment, word), (entry_size, word)]);
        self.headers.push(header);
        self.bytes.extend(bytes);
        self.bytes.resize(self.bytes.len().next_multiple_of(8), 0);
    }

    fn finish(mut self) -> Vec<u8> {
        let names = [&self.names[..], b".strtab\0"].concat();
        self.section(".strtab", [3, 0, 0, 0, 1, 0], &names);
        let (word, count) = (self.word, self.headers.len() as u64);
        let mut header = vec![0x7f, b'E', b'L', b'F', (word / 4) as u8, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0];
        put(&mut header, &[(1, 2), (243, 2), (1, 4), (0, word), (0, word), (self.bytes.len() as u64, word), (0, 4)]);
        put(&mut header, &[(40 + 3 * word, 2), (0, 4), (16 + 6 * word, 2), (count, 2), (count - 1, 2)]);
        self.bytes[..header.len()].copy_from_slice(&header);
        [self.bytes, self.headers.concat()].concat()
    }
}
