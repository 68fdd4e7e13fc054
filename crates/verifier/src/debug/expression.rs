//! DWARF's programs for a stack machine, as trees.

use std::sync::Arc;

use gimli::{Encoding, Expression, Operation, Reader};

use super::read::Bytes;

/// The most nodes of one tree.
const MAX_SIZE: usize = 128;

/// An operation on words. Division is signed, and the remainder is not.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    And,
    ShiftLeft,
    ShiftRight,
    ShiftRightSigned,
}

/// A word that is computed from the state of the machine.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Value {
    Constant(i128),
    Register(usize),
    /// A register on entry to the routine.
    Entry(usize),
    FrameBase,
    /// The caller's `sp`.
    Frame,
    /// So many bytes at an address.
    Load(Arc<Value>, u32),
    Binary(Operator, Arc<Value>, Arc<Value>),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Piece {
    /// It lies at this address.
    Memory(Value),
    Value(Value),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Location {
    Whole(Piece),
    /// With their sizes in bytes, the lowest first.
    Pieces(Vec<(Piece, u32)>),
}

impl Value {
    fn size(&self) -> usize {
        match self {
            Self::Load(address, _) => 1 + address.size(),
            Self::Binary(_, left, right) => 1 + left.size() + right.size(),
            _ => 1,
        }
    }

    fn and(self, operator: Operator, right: Self) -> Self {
        Self::Binary(operator, Arc::new(self), Arc::new(right))
    }
}

impl Location {
    pub(super) fn constant(value: i128) -> Self {
        Self::Whole(Piece::Value(Value::Constant(value)))
    }

    /// Whether it is plain enough for a frame base, which must not refer to itself.
    pub(super) fn is_frame_base(&self) -> bool {
        let Self::Whole(Piece::Memory(value) | Piece::Value(value)) = self else { return false };
        match value {
            Value::Binary(_, left, right) => matches!((&**left, &**right), (Value::Register(_), Value::Constant(_))),
            _ => matches!(value, Value::Register(_) | Value::Frame),
        }
    }

    /// The constant that some bytes hold, the lowest first.
    pub(super) fn number(bytes: &[u8]) -> Option<i128> {
        (bytes.len() <= 8).then(|| bytes.iter().rev().fold(0, |high, &byte| high << 8 | i128::from(byte)))
    }

    /// `None` for an expression that is malformed, or that has an operation which a [`Value`] lacks.
    pub(super) fn parse(expression: Expression<Bytes<'_>>, encoding: Encoding) -> Option<Self> {
        let (mut operations, mut stack, mut pieces) = (expression.operations(encoding), Vec::new(), Vec::new());
        let mut is_value = false;
        let piece = |value, is_value| if is_value { Piece::Value(value) } else { Piece::Memory(value) };
        while let Some(operation) = operations.next().ok()? {
            match operation {
                Operation::Piece { size_in_bits, bit_offset: None } if size_in_bits <= 64 => {
                    pieces.push((piece(stack.pop()?, std::mem::take(&mut is_value)), size_in_bits as u32 / 8));
                }
                Operation::StackValue => is_value = true,
                operation => {
                    is_value = matches!(operation, Operation::Register { .. } | Operation::ImplicitValue { .. });
                    run(operation, &mut stack, encoding)?;
                }
            }
            if stack.len() > MAX_SIZE || pieces.len() > 8 || stack.last().is_some_and(|top| top.size() > MAX_SIZE) {
                return None;
            }
        }
        Some(if pieces.is_empty() { Self::Whole(piece(stack.pop()?, is_value)) } else { Self::Pieces(pieces) })
    }
}

fn run(operation: Operation<Bytes<'_>>, stack: &mut Vec<Value>, encoding: Encoding) -> Option<()> {
    use Operator::*;
    let number = |register: gimli::Register| Some(usize::from(register.0));
    let mut binary = |operator| stack.pop().zip(stack.pop()).map(|(right, left)| left.and(operator, right));
    let value = match operation {
        Operation::Plus => binary(Add)?,
        Operation::Minus => binary(Subtract)?,
        Operation::Mul => binary(Multiply)?,
        Operation::Div => binary(Divide)?,
        Operation::Mod => binary(Remainder)?,
        Operation::And => binary(And)?,
        Operation::Shl => binary(ShiftLeft)?,
        Operation::Shr => binary(ShiftRight)?,
        Operation::Shra => binary(ShiftRightSigned)?,
        Operation::Neg => Value::Constant(0).and(Subtract, stack.pop()?),
        Operation::Not => Value::Constant(-1).and(Subtract, stack.pop()?),
        Operation::PlusConstant { value } => stack.pop()?.and(Add, Value::Constant(value.into())),
        Operation::UnsignedConstant { value } => Value::Constant(value.into()),
        Operation::SignedConstant { value } => Value::Constant(value.into()),
        Operation::ImplicitValue { data } => Value::Constant(Location::number(&data.to_slice().ok()?)?),
        Operation::Register { register } => Value::Register(number(register)?),
        Operation::RegisterOffset { register, offset, base_type } if base_type.0 == 0 => {
            Value::Register(number(register)?).and(Add, Value::Constant(offset.into()))
        }
        Operation::FrameOffset { offset } => Value::FrameBase.and(Add, Value::Constant(offset.into())),
        Operation::CallFrameCFA => Value::Frame,
        Operation::EntryValue { expression } => match Expression(expression).operations(encoding).next().ok()?? {
            Operation::Register { register } => Value::Entry(number(register)?),
            _ => return None,
        },
        Operation::Deref { size: size @ (1 | 2 | 4 | 8), space: false, .. } => {
            Value::Load(Arc::new(stack.pop()?), size.into())
        }
        Operation::Pick { index } => stack.iter().rev().nth(index.into())?.clone(),
        Operation::Swap => stack.remove(stack.len().checked_sub(2)?),
        Operation::Drop => return stack.pop().map(|_| ()),
        Operation::Nop => return Some(()),
        _ => return None,
    };
    stack.push(value);
    Some(())
}
