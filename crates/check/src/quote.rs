//! An image as a term of the trusted theory's type `image`.

use proofmark_kernel::{Int, Kernel, Result, Shape, Term, Type};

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

    /// This section as a term. The kernel must know the trusted theory's types and constructors.
    pub(crate) fn quote(&self, kernel: &mut Kernel) -> Result<Term> {
        Quoter(kernel).section(self)
    }

    /// The bytes from `start` up to `end`, as one little-endian number.
    pub fn number(&self, start: u64, end: u64) -> Int {
        let [start, end] =
            [start, end].map(|offset| usize::try_from(offset).unwrap_or(usize::MAX).min(self.bytes.len()));
        Int::from_le_bytes(&[&self.bytes[start..end], &[0]].concat())
    }
}

impl Image {
    /// This image as a term. The kernel must know the trusted theory's types and constructors.
    pub fn quote(&self, kernel: &mut Kernel) -> Result<Term> {
        let mut quoter = Quoter(kernel);
        let sections =
            (0_u64..).zip(&self.sections).map(|(number, section)| Ok((number.into(), quoter.section(section)?)));
        let sections = sections.collect::<Result<Vec<_>>>()?;
        // A table cannot be empty, and no symbol has the empty name.
        let mut symbols = vec![(Int::ZERO, quoter.record("symbol", &[0.into(), 0.into(), 0.into()], &[])?)];
        for (name, symbol) in &self.symbols {
            let fields = [name_number(name), symbol.section.into(), symbol.offset.into()];
            symbols.push((name_number(name), quoter.record("symbol", &fields, &[])?));
        }
        symbols.sort();
        let tables = [quoter.table(&sections)?, quoter.table(&symbols)?];
        quoter.record("image", &[sections.len().into()], &tables)
    }
}

struct Quoter<'a>(&'a mut Kernel);

impl Quoter<'_> {
    fn ty(&mut self, name: &str, arguments: &[Type]) -> Result<Type> {
        let name = self.0.name(name);
        self.0.make_type(Shape::Named(name, arguments.into()))
    }

    fn construct(&mut self, constructor: &str, fields: &[Term], result: Type) -> Result<Term> {
        let types: Vec<Type> = fields.iter().map(|&field| self.0.type_of(field)).collect();
        let (name, ty) = (self.0.name(constructor), self.0.function_type(&types, result)?);
        let constant = self.0.constant(name, ty)?;
        self.0.call(constant, fields)
    }

    /// A record whose first fields are numbers.
    fn record(&mut self, name: &str, numbers: &[Int], others: &[Term]) -> Result<Term> {
        let numbers = numbers.iter().map(|number| self.0.integer(number.clone())).collect::<Result<Vec<_>>>()?;
        let ty = self.ty(name, &[])?;
        self.construct(name, &[&numbers, others].concat(), ty)
    }

    fn option(&mut self, value: Option<Term>, ty: Type) -> Result<Term> {
        let ty = self.ty("option", &[ty])?;
        self.construct(if value.is_some() { "option.Some" } else { "option.None" }, value.as_slice(), ty)
    }

    /// A balanced table of at least one entry, from entries in order of key.
    fn table(&mut self, entries: &[(Int, Term)]) -> Result<Term> {
        let ty = self.ty("table", &[self.0.type_of(entries[0].1)])?;
        match entries.split_at(entries.len() / 2) {
            ([], _) => self.construct("table.Entry", &[entries[0].1], ty),
            (below, above) => {
                let fields = [self.0.integer(above[0].0.clone())?, self.table(below)?, self.table(above)?];
                self.construct("table.Fork", &fields, ty)
            }
        }
    }

    fn relocation(&mut self, relocation: &Relocation) -> Result<Term> {
        let (field, ty) = (self.ty("field", &[])?, self.ty("relocation", &[])?);
        let field = self.construct(&format!("field.{:?}", relocation.field), &[], field)?;
        let (plus, minus) = (self.0.integer(relocation.plus)?, self.0.integer(relocation.minus)?);
        let addend = self.0.integer(relocation.addend)?;
        self.construct("relocation", &[field, plus, minus, addend], ty)
    }

    fn section(&mut self, section: &Section) -> Result<Term> {
        let (mut pieces, mut start, ty) = (Vec::new(), 0, self.ty("relocation", &[])?);
        while pieces.is_empty() || start < section.size {
            let (_, end) = section.piece(start);
            let relocation = section.relocations.get(&start).map(|found| self.relocation(found)).transpose()?;
            let relocation = self.option(relocation, ty)?;
            pieces.push((
                start.into(),
                self.record("piece", &[start.into(), section.number(start, end)], &[relocation])?,
            ));
            start = end;
        }
        let address = section.address.map(|address| self.0.integer(address)).transpose()?;
        let [writable, executable] = [section.writable, section.executable].map(|flag| self.0.boolean(flag));
        let fields = [self.option(address, self.0.int_type())?, writable, executable, self.table(&pieces)?];
        self.record("section", &[section.size.into(), section.alignment.into()], &fields)
    }
}
