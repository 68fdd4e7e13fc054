//! Whether some patterns together match every value.

use proofmark_logic::{Name, Prover};

use crate::fault::Result;
use crate::tactics::code::Test;

/// What a test looks for, among the few things that a value can be.
#[derive(Clone, Copy, PartialEq)]
enum Head {
    Bool(bool),
    /// With the number of its fields.
    Constructor(Name, usize),
}

/// Its head, how many heads its type has, and its tests for the fields.
fn head(test: &Test) -> Option<(Head, usize, &[Test])> {
    match test {
        Test::Bool(value) => Some((Head::Bool(*value), 2, &[])),
        Test::Fields(name, among, fields) => Some((Head::Constructor(*name, fields.len()), *among, fields)),
        _ => None,
    }
}

fn is_any(test: &Test) -> bool {
    matches!(test, Test::Any) || matches!(test, Test::Term(pattern) if pattern.is_total)
}

pub(super) fn is_total(prover: &mut Prover, tests: &[&Test]) -> Result<bool> {
    covers(prover, tests.iter().map(|&test| vec![test]).collect())
}

/// Each row has a test for each of some values, the next of which comes last.
fn covers(prover: &mut Prover, mut rows: Vec<Vec<&Test>>) -> Result<bool> {
    prover.charge(rows.iter().map(Vec::len).sum())?;
    if rows.is_empty() || rows.iter().any(|row| row.iter().all(|test| is_any(test))) {
        return Ok(!rows.is_empty());
    }
    let firsts: Vec<&Test> = rows.iter_mut().filter_map(Vec::pop).collect();
    let (mut heads, mut among) = (Vec::new(), usize::MAX);
    for (found, count, _) in firsts.iter().filter_map(|test| head(test)) {
        heads.extend((!heads.contains(&found)).then_some(found));
        among = count;
    }
    if heads.len() < among {
        return covers(prover, rows.into_iter().zip(firsts).filter(|row| is_any(row.1)).map(|row| row.0).collect());
    }
    for wanted in heads {
        let width = if let Head::Constructor(_, width) = wanted { width } else { 0 };
        let mut special = Vec::new();
        for (row, &first) in rows.iter().zip(&firsts) {
            let fields: Vec<&Test> = match head(first) {
                Some((found, _, fields)) if found == wanted => fields.iter().collect(),
                None if is_any(first) => vec![&Test::Any; width],
                _ => continue,
            };
            special.push([&row[..], &fields].concat());
        }
        if !covers(prover, special)? {
            return Ok(false);
        }
    }
    Ok(true)
}
