//! The types of machine values.

use proofmark_language::syntax;
use proofmark_logic::{Int, Result, Term, Theorem};

use crate::logic::Logic;

/// A type, with its size in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    Unsigned(u32),
    Signed(u32),
    Bool,
    /// An argument's word on the stack. It is unsigned, but the trusted theory writes its type in another way.
    Word(u32),
}

impl Kind {
    pub const BYTE: Self = Self::Unsigned(1);

    pub fn of(scalar: syntax::Scalar, xlen: u32) -> Self {
        match scalar {
            syntax::Scalar::Bool => Self::Bool,
            _ if scalar.is_signed() => Self::Signed(scalar.bits(xlen) / 8),
            _ => Self::Unsigned(scalar.bits(xlen) / 8),
        }
    }

    /// The type that a constant of the trusted theory is.
    pub fn named(name: &str) -> Option<Self> {
        let scalar = if name == "boolean" { Some(syntax::Scalar::Bool) } else { syntax::Scalar::named(name) };
        scalar.map(|scalar| Self::of(scalar, 0))
    }

    pub fn size(self) -> u32 {
        match self {
            Self::Unsigned(size) | Self::Signed(size) | Self::Word(size) => size,
            Self::Bool => 1,
        }
    }

    /// How many bit patterns it has.
    pub fn span(self) -> Int {
        Int::from(256).pow(self.size() as usize)
    }

    pub fn low(self) -> Int {
        if let Self::Signed(_) = self { -self.span() / 2 } else { Int::ZERO }
    }

    pub fn high(self) -> Int {
        if self == Self::Bool { Int::ONE } else { self.low() + self.span() - 1 }
    }

    /// The trusted theory's `scalar`.
    pub fn term(self, logic: &mut Logic) -> Result<Term> {
        match self {
            Self::Unsigned(size) => logic.named_constant(&format!("u{}", 8 * size)),
            Self::Signed(size) => logic.named_constant(&format!("i{}", 8 * size)),
            Self::Bool => logic.head("boolean"),
            Self::Word(size) => {
                let figures = [logic.number(size)?, logic.number(0)?, logic.number(self.high())?];
                logic.make("scalar", &figures)
            }
        }
    }
}

/// A type, with its figures as terms.
#[derive(Clone, Copy)]
pub(crate) struct Scalar {
    pub kind: Kind,
    pub term: Term,
    pub size: Term,
    pub low: Term,
    pub span: Term,
    /// `measures(term, size, low, high, span)`.
    pub measures: Theorem,
}

impl Scalar {
    pub fn new(logic: &mut Logic, kind: Kind) -> Result<Self> {
        let (term, size, low) = (kind.term(logic)?, logic.number(kind.size())?, logic.number(kind.low())?);
        let (high, span) = (logic.number(kind.high())?, logic.number(kind.span())?);
        let statement = logic.make("measures", &[term, size, low, high, span])?;
        let value = logic.calculate(statement)?;
        Ok(Self { kind, term, size, low, span, measures: logic.from_equals_true(value)? })
    }
}
