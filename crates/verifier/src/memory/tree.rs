//! Trees of `both`: picking parts out of one, and proving two equal. Each step costs the depth of a leaf.

use proofmark_logic::{Error, Result, Term, Theorem};

use crate::logic::Logic;

/// A tree of the least depth with these leaves, or `nothing`.
pub(crate) fn balanced(logic: &mut Logic, leaves: &[Term]) -> Result<Term> {
    match leaves {
        [] => logic.head("nothing"),
        &[leaf] => Ok(leaf),
        _ => {
            let (left, right) = leaves.split_at(leaves.len() / 2);
            let halves = [balanced(logic, left)?, balanced(logic, right)?];
            logic.make("both", &halves)
        }
    }
}

/// The way from a tree's root to a part of it: at each node, its children and whether to go right.
pub(crate) struct Way(Vec<([Term; 2], bool)>);

impl Way {
    pub fn find(logic: &mut Logic, tree: Term, part: Term) -> Option<Self> {
        fn search(logic: &Logic, both: Term, tree: Term, part: Term, way: &mut Vec<([Term; 2], bool)>) -> bool {
            // A term is younger than its parts.
            let Some(children) = (tree > part).then(|| logic.operands(both, tree)).flatten() else {
                return tree == part;
            };
            [false, true].into_iter().any(|right| {
                way.push((children, right));
                search(logic, both, children[usize::from(right)], part, way) || way.pop().is_none()
            })
        }
        let (both, mut way) = (logic.head("both").ok()?, Vec::new());
        search(logic, both, tree, part, &mut way).then_some(Self(way))
    }

    pub fn depth(&self) -> usize {
        self.0.len()
    }

    /// Derives `tree == both(part, rest)` for the tree that has `part` at the end of this way.
    pub fn pick(&self, logic: &mut Logic, part: Term) -> Result<Theorem> {
        let Some((&([left, right], goes_right), above)) = self.0.split_last() else {
            return logic.by_with("pick_all", &[], &[("p", part)]);
        };
        let nearest = if goes_right {
            logic.by_with("both_commutes", &[], &[("p", left), ("q", part)])?
        } else {
            let node = logic.make("both", &[part, right])?;
            logic.reflexivity(node)?
        };
        above.iter().rev().try_fold(nearest, |inner, &([left, right], goes_right)| match goes_right {
            true => logic.by_with("pick_in_right", &[inner], &[("left", left)]),
            false => logic.by_with("pick_in_left", &[inner], &[("right", right)]),
        })
    }

    /// The tree with `other` at the end of this way.
    pub fn replace(&self, logic: &mut Logic, other: Term) -> Result<Term> {
        let around = |inner, &([left, right], goes_right): &([Term; 2], bool)| {
            logic.make("both", &if goes_right { [left, inner] } else { [inner, right] })
        };
        self.0.iter().rev().try_fold(other, around)
    }

    /// From `part == other`, derives that the tree equals the one with `other` at the end of this way.
    pub fn rewrite(&self, logic: &mut Logic, equation: Theorem) -> Result<Theorem> {
        self.0.iter().rev().try_fold(equation, |inner, &(children, goes_right)| {
            let same = logic.reflexivity(children[usize::from(!goes_right)])?;
            logic.by("both_equal", &if goes_right { [same, inner] } else { [inner, same] })
        })
    }
}

/// The `rest` of a theorem `tree == both(picked, rest)`.
pub(crate) fn rest(logic: &mut Logic, picked: Theorem) -> Result<Term> {
    let right = logic.right(picked)?;
    logic.parts("both", right).map(|[_, rest]| rest).ok_or(Error::form("a separating conjunction", right))
}

/// Derives `tree == both(wanted, rest)`, where the tree has all the leaves of `wanted`.
pub(crate) fn pick(logic: &mut Logic, tree: Term, wanted: Term) -> Result<Theorem> {
    if wanted == logic.head("nothing")? {
        return logic.by_with("pick_nothing", &[], &[("p", tree)]);
    } else if let Some(way) = Way::find(logic, tree, wanted) {
        return way.pick(logic, wanted);
    }
    let [left, right] = logic.parts("both", wanted).ok_or(Error::form("memory that is owned", wanted))?;
    let first = pick(logic, tree, left)?;
    let middle = rest(logic, first)?;
    let second = pick(logic, middle, right)?;
    logic.by("pick_two", &[first, second])
}

/// Derives `tree == other`, where they have the same leaves but for `nothing`.
pub(crate) fn rearrange(logic: &mut Logic, tree: Term, other: Term) -> Result<Theorem> {
    if tree == other {
        return logic.reflexivity(tree);
    }
    let picked = pick(logic, tree, other)?;
    let left_over = rest(logic, picked)?;
    let (empty, same) = (emptiness(logic, left_over)?, logic.reflexivity(other)?);
    let (tidied, whole) = (logic.by("both_equal", &[same, empty])?, logic.by_with("pick_all", &[], &[("p", other)])?);
    let whole = logic.symmetry(whole)?;
    logic.chain(&[picked, tidied, whole])
}

/// Derives `tree == nothing`, where every leaf is `nothing`.
fn emptiness(logic: &mut Logic, tree: Term) -> Result<Theorem> {
    let nothing = logic.head("nothing")?;
    if tree == nothing {
        return logic.reflexivity(tree);
    }
    let [left, right] = logic.parts("both", tree).ok_or(Error::form("no memory to be left over", tree))?;
    let halves = [emptiness(logic, left)?, emptiness(logic, right)?];
    let (doubled, single) = (logic.by("both_equal", &halves)?, logic.by_with("pick_all", &[], &[("p", nothing)])?);
    let single = logic.symmetry(single)?;
    logic.transitivity(doubled, single)
}

/// Derives `tree == both(part, rest)` for a tree that has no needless `nothing`.
pub(crate) fn join(logic: &mut Logic, part: Term, rest: Term) -> Result<Theorem> {
    let nothing = logic.head("nothing")?;
    if part == nothing {
        logic.by_with("pick_nothing", &[], &[("p", rest)])
    } else if rest == nothing {
        logic.by_with("pick_all", &[], &[("p", part)])
    } else {
        let tree = logic.make("both", &[part, rest])?;
        logic.reflexivity(tree)
    }
}

/// From `possible(tree)`, derives `well_formed` for each region of the tree, from left to right.
pub(crate) fn well_formed_regions(logic: &mut Logic, possible: Theorem) -> Result<Vec<Theorem>> {
    let statement = logic.conclusion(possible);
    let [tree] = logic.parts("possible", statement).ok_or(Error::form("a possible assertion", statement))?;
    if logic.parts::<2>("holds", tree).is_some() {
        return Ok(vec![logic.by("possible_region", &[possible])?]);
    } else if logic.parts::<2>("both", tree).is_none() {
        return Ok(Vec::new());
    }
    let (left, right) = (logic.by("possible_left", &[possible])?, logic.by("possible_right", &[possible])?);
    Ok([well_formed_regions(logic, left)?, well_formed_regions(logic, right)?].concat())
}

/// The leaves of a tree other than `nothing`, from left to right.
pub(crate) fn leaves(logic: &mut Logic, tree: Term) -> Result<Vec<Term>> {
    let (mut pending, mut leaves, nothing) = (vec![tree], Vec::new(), logic.head("nothing")?);
    while let Some(tree) = pending.pop() {
        match logic.parts("both", tree) {
            Some([left, right]) => pending.extend([right, left]),
            None => leaves.extend((tree != nothing).then_some(tree)),
        }
    }
    Ok(leaves)
}
