//! An image as a term of the trusted theory's type `image`.

use proofmark_kernel::{Int, Kernel, Result, Shape, Term, Type};
use rustc_hash::FxHashMap;

use crate::image::{Image, Relocation, Section};

/// The most bytes in one piece.
const PIECE_BYTES: u64 = 64;

/// The number that stands for a name: its bytes, the first highest.
pub fn name_number(name: &[u8]) -> Int {
    Int::from_be_bytes(&[&[0], name].concat())
}

impl Section {
    /// Where the piece that holds an offset starts and ends. A relocated word is a piece of its own.
    pub fn piece(&self, offset: u64) -> (u64, u64) {
        let (stored, block) = (self.bytes.len() as u64, offset - offset % PIECE_BYTES);
        let before = self.relocations.range(..=offset).next_back().map(|(&start, found)| (start, start + found.size()));
        match before.unwrap_or_default() {
            _ if offset >= stored => (stored, self.size),
            (start, end) if offset < end => (start, end),
            (_, end) => {
                let next = self.relocations.range(offset..).next().map_or(stored, |(&start, _)| start);
                (end.max(block), next.min(block + PIECE_BYTES))
            }
        }
    }

    /// The bytes from `start` up to `end`, as one little-endian number.
    pub fn number(&self, start: u64, end: u64) -> Int {
        let [start, end] = [start, end].map(|offset| offset.min(self.bytes.len() as u64) as usize);
        Int::from_le_bytes(&[&self.bytes[start..end], &[0]].concat())
    }
}

impl Image {
    /// This image as a term. The kernel must know the trusted theory's types and constructors.
    pub fn quote(&self, kernel: &mut Kernel) -> Result<Term> {
        Quoter::new(kernel, self).image()
    }
}

pub(crate) struct Quoter<'a> {
    kernel: &'a mut Kernel,
    image: &'a Image,
    /// The variable that stands in place of each of some pieces.
    pub unknown: FxHashMap<Term, Term>,
}

impl<'a> Quoter<'a> {
    pub fn new(kernel: &'a mut Kernel, image: &'a Image) -> Self {
        Self { kernel, image, unknown: FxHashMap::default() }
    }

    /// From now on, a variable of its own stands for the piece that starts here.
    pub fn forget(&mut self, section: &Section, start: u64) -> Result<()> {
        let piece = self.piece(section, start)?;
        let name = self.kernel.name(&format!("piece {}", piece.index()));
        self.unknown.insert(piece, self.kernel.variable(name, self.kernel.type_of(piece))?);
        Ok(())
    }

    pub fn image(&mut self) -> Result<Term> {
        let Image { sections, symbols: named, machine, .. } = self.image;
        let sections = (0_u64..).zip(sections).map(|(number, section)| Ok((number.into(), self.section(section)?)));
        let sections = sections.collect::<Result<Vec<_>>>()?;
        // A table cannot be empty, and no symbol has the empty name.
        let mut symbols = vec![(Int::ZERO, self.record("symbol", &[0.into(), 0.into(), 0.into()], &[])?)];
        for (name, symbol) in named {
            let fields = [name_number(name), symbol.section.into(), symbol.offset.into()];
            symbols.push((name_number(name), self.record("symbol", &fields, &[])?));
        }
        symbols.sort();
        let tables = [self.table(&sections)?, self.table(&symbols)?];
        self.record(machine.own("image"), &[sections.len().into()], &tables)
    }

    pub fn section(&mut self, section: &Section) -> Result<Term> {
        let (mut pieces, mut start) = (Vec::new(), 0);
        while pieces.is_empty() || start < section.size {
            let piece = self.piece(section, start)?;
            pieces.push((start.into(), *self.unknown.get(&piece).unwrap_or(&piece)));
            start = section.piece(start).1;
        }
        let address = section.address.map(|address| self.kernel.integer(address)).transpose()?;
        let [writable, executable] = [section.writable, section.executable].map(|flag| self.kernel.boolean(flag));
        let fields = [self.option(address, self.kernel.int_type())?, writable, executable, self.table(&pieces)?];
        self.record(self.image.machine.own("section"), &[section.size.into(), section.alignment.into()], &fields)
    }

    fn piece(&mut self, section: &Section, start: u64) -> Result<Term> {
        let [piece, relocation, kind] = ["piece", "relocation", "field"].map(|name| self.image.machine.own(name));
        let (ty, mut found) = (self.ty(relocation, &[])?, None);
        if let Some(&Relocation { field, plus, minus, addend, .. }) = section.relocations.get(&start) {
            let field = self.ty(kind, &[]).and_then(|ty| self.construct(&field.constant(), &[], ty))?;
            let numbers = [self.kernel.integer(plus)?, self.kernel.integer(minus)?, self.kernel.integer(addend)?];
            found = Some(self.construct(relocation, &[&[field], &numbers[..]].concat(), ty)?);
        }
        let found = self.option(found, ty)?;
        self.record(piece, &[start.into(), section.number(start, section.piece(start).1)], &[found])
    }

    fn ty(&mut self, name: &str, arguments: &[Type]) -> Result<Type> {
        let name = self.kernel.name(name);
        self.kernel.make_type(Shape::Named(name, arguments.into()))
    }

    fn construct(&mut self, constructor: &str, fields: &[Term], result: Type) -> Result<Term> {
        let types: Vec<Type> = fields.iter().map(|&field| self.kernel.type_of(field)).collect();
        let (name, ty) = (self.kernel.name(constructor), self.kernel.function_type(&types, result)?);
        let constant = self.kernel.constant(name, ty)?;
        self.kernel.call(constant, fields)
    }

    /// A record whose first fields are numbers.
    fn record(&mut self, name: &str, numbers: &[Int], others: &[Term]) -> Result<Term> {
        let numbers = numbers.iter().map(|number| self.kernel.integer(number.clone())).collect::<Result<Vec<_>>>()?;
        let ty = self.ty(name, &[])?;
        self.construct(name, &[&numbers, others].concat(), ty)
    }

    fn option(&mut self, value: Option<Term>, ty: Type) -> Result<Term> {
        let ty = self.ty("option", &[ty])?;
        self.construct(if value.is_some() { "option.Some" } else { "option.None" }, value.as_slice(), ty)
    }

    /// A balanced table of at least one entry, from entries in order of key.
    fn table(&mut self, entries: &[(Int, Term)]) -> Result<Term> {
        let ty = self.ty("table", &[self.kernel.type_of(entries[0].1)])?;
        match entries.split_at(entries.len() / 2) {
            ([], _) => self.construct("table.Entry", &[entries[0].1], ty),
            (below, above) => {
                let fields = [self.kernel.integer(above[0].0.clone())?, self.table(below)?, self.table(above)?];
                self.construct("table.Fork", &fields, ty)
            }
        }
    }
}
