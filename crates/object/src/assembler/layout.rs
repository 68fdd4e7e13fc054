//! Settling the size of every gap, and with it the offset of every label.

use super::data::leb128;
use super::expression::Expression;
use super::sections::{Filler, Gap, MAX_ZEROS, Position};
use super::state::Assembler;
use crate::Binding;
use crate::error::{Error, Result, fail};
use crate::opcodes::{immediate, length};

/// For so many rounds a branch may shrink as well as grow, as in GNU as. After that it only grows, so as to settle.
const FREE_ROUNDS: usize = 50;
const MAX_ROUNDS: usize = 200;

/// For each section, and each count of gaps from its start, what those gaps add to an offset.
pub struct Layout(Vec<Vec<i64>>);

impl Layout {
    pub fn offset(&self, position: Position) -> u64 {
        position.fixed.saturating_add_signed(self.0[position.section][position.gaps])
    }

    pub fn size(&self, gap: &Gap) -> u64 {
        let growth = &self.0[gap.position.section];
        (growth[gap.position.gaps + 1] - growth[gap.position.gaps]) as u64
    }
}

/// Whether this is `jal`, `c.j` or `c.jal`, and not a conditional branch.
pub fn is_jump(word: u32) -> bool {
    if length(word) == 2 { word >> 14 != 3 } else { word & 0x7f == 0x6f }
}

impl Assembler<'_> {
    pub fn lay_out(&mut self) -> Layout {
        // Where two layouts are both stable, the first guess decides. This is the guess of GNU as: until it is
        // reached, the stretch after each gap lies at the start of the section.
        let guess = |gaps: &[Gap]| [0].into_iter().chain(gaps.iter().map(|gap| -(gap.position.fixed as i64))).collect();
        let mut layout = Layout(self.sections.buffers.iter().map(|buffer| guess(&buffer.gaps)).collect());
        let mut sizes = vec![0; self.sections.buffers.iter().map(|buffer| buffer.gaps.len()).sum()];
        for round in 0..=MAX_ROUNDS {
            let (mut unsettled, mut faults) = (None, Vec::new());
            for (gap, size) in self.sections.buffers.iter().flat_map(|buffer| &buffer.gaps).zip(&mut sizes) {
                let least = if round > FREE_ROUNDS && matches!(gap.filler, Filler::Branch { .. }) { *size } else { 0 };
                *size = least.max(self.gap_size(gap, &layout).unwrap_or_else(|fault| {
                    faults.push((gap.origin, fault));
                    0
                }));
                let growth = &mut layout.0[gap.position.section][gap.position.gaps..];
                if growth[1] != growth[0] + *size as i64 {
                    growth[1] = growth[0] + *size as i64;
                    unsettled = unsettled.or(Some(gap.origin));
                }
            }
            match unsettled {
                Some(_) if round < MAX_ROUNDS => continue,
                Some(origin) => {
                    self.report(origin, Error("the size of this depends on itself, and does not settle".into()))
                }
                None => faults.into_iter().for_each(|(origin, fault)| self.report(origin, fault)),
            }
            break;
        }
        layout
    }

    fn gap_size(&self, gap: &Gap, layout: &Layout) -> Result<u64> {
        let here = layout.offset(gap.position);
        let size = match &gap.filler {
            Filler::Branch { word, target } => return self.branch_size(*word, target, gap.position, layout),
            Filler::Align { alignment, most, .. } => {
                return Ok(Some(here.next_multiple_of(*alignment) - here).filter(|size| size <= most).unwrap_or(0));
            }
            Filler::Leb128 { value, signed } => leb128(self.symbols.number(value, Some(layout))?, *signed).len() as i64,
            Filler::Space { size, .. } => self.symbols.number(size, Some(layout))?,
            Filler::Origin { offset, .. } => match self.distance(offset, gap.position, layout)? {
                Some(distance) => distance,
                None => self.symbols.number(offset, Some(layout))?.saturating_sub(here as i64),
            },
        };
        match u64::try_from(size) {
            Ok(size @ ..=MAX_ZEROS) => Ok(size),
            Ok(_) => fail!("this asks for {size} bytes, which is more than a section can hold"),
            Err(_) => fail!("this would move {} bytes backwards", size.unsigned_abs()),
        }
    }

    fn branch_size(&self, word: u32, target: &Expression, position: Position, layout: &Layout) -> Result<u64> {
        let is_short = length(word) == 2;
        let short_field = if is_jump(word) { &immediate::SHORT_JUMP } else { &immediate::SHORT_BRANCH };
        // An odd distance is an error in any form, and is reported later.
        Ok(match self.distance(target, position, layout)?.map(|distance| distance & !1) {
            Some(distance) if is_short && short_field.fits(distance) => 2,
            _ if is_jump(word) => 4,
            Some(distance) if immediate::BRANCH.fits(distance) => 4,
            Some(_) if is_short => 6,
            _ => 8,
        })
    }

    /// How far a target is, if it is in the same section for good.
    fn distance(&self, target: &Expression, from: Position, layout: &Layout) -> Result<Option<i64>> {
        let value = self.symbols.evaluate(target, Some(layout))?;
        let label =
            value.plus.filter(|&id| value.minus.is_none() && self.symbols.entries[id].binding != Some(Binding::Weak));
        let to = label.and_then(|id| self.symbols.position(id)).filter(|to| to.section == from.section);
        Ok(to.map(|to| value.constant.wrapping_add(layout.offset(to) as i64 - layout.offset(from) as i64)))
    }
}
