//! Puts a module's items in an order in which each comes after those that it mentions.

use rustc_hash::FxHashMap;

use crate::scope::Space;
use crate::syntax::*;

/// The names that an item declares.
pub(super) fn declared(item: &Item) -> Vec<(Space, &Name)> {
    match item {
        Item::Import(_) | Item::Contract(_) | Item::Implements(_) | Item::Syntax(_) => Vec::new(),
        Item::Alias(_) | Item::Struct(_) => vec![(Space::Type, item.name())],
        Item::Def(_) | Item::Inductive(_) | Item::Abstract(_) => vec![(Space::Value, item.name())],
        Item::Lemma(_) => vec![(Space::Lemma, item.name())],
        Item::Tactic(tactic) => match &tactic.kind {
            TacticKind::Program(..) => vec![(Space::Tactic, item.name())],
            TacticKind::Alias(_) => vec![(Space::TacticType, item.name())],
            TacticKind::Datatype(constructors) => {
                let constructors = constructors.iter().map(|(name, _)| (Space::Tactic, name));
                [(Space::TacticType, item.name())].into_iter().chain(constructors).collect()
            }
            TacticKind::Registration(_) => Vec::new(),
        },
        Item::Datatype(datatype) => {
            // A record's name stays free for a `def`.
            let constructors = datatype.constructors.iter().filter(|_| !datatype.is_record);
            [(Space::Type, item.name())].into_iter().chain(constructors.map(|c| (Space::Value, &c.name))).collect()
        }
    }
}

/// Whether an item adds something to its module's piece.
pub(super) fn is_declaration(item: &Item) -> bool {
    !matches!(item, Item::Import(_) | Item::Contract(_) | Item::Implements(_))
}

/// Items that mention each other, as positions in source order.
pub(super) struct Knot {
    pub members: Vec<usize>,
    pub is_recursive: bool,
}

/// The knots, each after those that it mentions, and otherwise in source order.
pub(super) fn knots(items: &[&Item]) -> Vec<Knot> {
    let mut owners = FxHashMap::default();
    for (index, item) in items.iter().enumerate() {
        owners.extend(declared(item).into_iter().map(|(space, name)| ((space, &name.text[..]), index)));
    }
    let edges = items.iter().map(|item| mentions(item, &owners));
    let mut search =
        Search { edges: edges.collect(), low: vec![None; items.len()], stack: Vec::new(), knots: Vec::new() };
    (0..items.len()).for_each(|item| _ = search.visit(item));
    search.knots
}

/// Tarjan's search for strongly connected components, with positions on the stack for numbers.
struct Search {
    edges: Vec<Vec<usize>>,
    /// The lowest position that an item reaches, and `usize::MAX` once it is in a knot.
    low: Vec<Option<usize>>,
    stack: Vec<usize>,
    knots: Vec<Knot>,
}

impl Search {
    fn visit(&mut self, item: usize) -> usize {
        if let Some(low) = self.low[item] {
            return low;
        }
        let position = self.stack.len();
        self.stack.push(item);
        self.low[item] = Some(position);
        let low = self.edges[item].clone().into_iter().map(|next| self.visit(next)).min().unwrap_or(usize::MAX);
        if low < position {
            self.low[item] = Some(low);
            return low;
        }
        let mut members = self.stack.split_off(position);
        members.sort_unstable();
        members.iter().for_each(|&member| self.low[member] = Some(usize::MAX));
        self.knots.push(Knot { members, is_recursive: low == position });
        usize::MAX
    }
}

/// The items of the module that one item mentions. `owners` has the item that declares each name.
fn mentions(item: &Item, owners: &FxHashMap<(Space, &str), usize>) -> Vec<usize> {
    let mut found = Vec::new();
    let mut walker = Walker::new(|Mention { name, usage, binder, .. }: Mention<'_>| {
        let spaces: &[Space] = match usage {
            _ if binder.is_some() => &[],
            Usage::Path | Usage::Member | Usage::Variant => &[],
            Usage::Type => &[Space::Type],
            Usage::Value => &[Space::Value],
            Usage::Function => &[Space::Type, Space::Value],
            Usage::Callee | Usage::TacticValue => &[Space::Lemma, Space::Tactic],
            Usage::Hint => &[Space::Lemma, Space::Value],
            Usage::TacticType => &[Space::TacticType, Space::Type],
        };
        found.extend(spaces.iter().filter_map(|&space| owners.get(&(space, name))));
        // `reach.step` belongs to the predicate `reach`.
        let owner = name.split_once('.').filter(|_| spaces.contains(&Space::Lemma));
        found.extend(owner.and_then(|(owner, _)| owners.get(&(Space::Value, owner))));
    });
    match item {
        // The clauses of a signature are read only once the whole module is.
        Item::Abstract(abstraction) => walker.types([&abstraction.ty]),
        _ => walker.item(item),
    }
    found
}
