//! Finds the places in the code that an annotation among C statements stands for.

use std::collections::{BTreeMap, BTreeSet};

use proofmark_language::Diagnostic;
use proofmark_language::syntax::Annotation;

use super::statements::{Extent, Loop, Source};
use crate::debug::Position;
use crate::graph::Graph;
use crate::machine::flow::{Flow, FoundEdges};
use crate::machine::outline::{Exit, Outlines};
use crate::program::{Place, Program};

/// Instructions, each with those from which a path must come, if not every path counts.
type Spots = BTreeMap<Place, Option<BTreeSet<Place>>>;

/// The code of one routine, seen in terms of the tokens of one file.
pub(super) struct View<'a> {
    pub program: &'a Program,
    pub flow: &'a Flow,
    entry: Place,
    file: usize,
    pub source: &'a Source,
}

/// Adds the annotations of all C files to the program, and returns the errors.
pub(crate) fn attach(program: &mut Program) -> Vec<Diagnostic> {
    if program.c.files.values().all(|file| file.comments.is_empty()) {
        return Vec::new();
    }
    let flows = match flows(program) {
        Ok(flows) => flows,
        Err(error) => return vec![error],
    };
    let (mut errors, mut placed) = (Vec::new(), Vec::new());
    for (&index, file) in &program.c.files {
        for (next, annotations) in &file.comments {
            let views =
                flows.iter().map(|(&entry, flow)| View { program, flow, entry, file: index, source: &file.source });
            let function = file.source.function(*next);
            let views: Vec<View> =
                views.filter(|view| view.flow.nodes.keys().any(|&place| view.is_inside(place, &function))).collect();
            match place(&views, file.annotated_loop(*next), *next, annotations) {
                Ok((token, spots)) => placed.push(((index, token), spots, annotations.clone())),
                Err(_) if views.is_empty() && file.is_header => {}
                Err(error) => errors.push(error),
            }
        }
    }
    for (viewpoint, spots, annotations) in placed {
        for annotation in annotations {
            program.c.viewpoints.insert(annotation.span, viewpoint);
            for (&place, from) in &spots {
                let variables = program.debug.routine(place).into_iter().flat_map(|routine| &routine.variables);
                let is_named = |name: &str| annotation.expressions().iter().any(|expr| expr.mentions(name));
                program.c.named.extend(variables.filter(|one| is_named(&one.name)).filter_map(|one| one.declared));
                program.annotations.entry(place).or_default().push(annotation.clone());
                program.ways_in.extend(from.clone().map(|from| ((place, annotation.span), from)));
            }
        }
    }
    errors
}

impl super::File {
    /// The loop that a loop's annotations before a token belong to. Between the headers of two loops that is the inner
    /// one, unless it has its own before its body.
    fn annotated_loop(&self, next: usize) -> Option<&Loop> {
        let outer = self.source.loops.iter().find(|found| found.body.start == next);
        let Some(inner) = self.source.loops.iter().find(|found| found.whole.start == next) else { return outer };
        let body = inner.body.start;
        let has_own = self.comments.iter().any(|(at, part)| *at == body && part.iter().any(Annotation::is_for_loop))
            && self.annotated_loop(body).is_some_and(|owner| owner.whole.start == next);
        outer.filter(|_| has_own).or(Some(inner))
    }
}

/// Where the annotations of a comment go, and the token from which they see the function's variables.
fn place(
    views: &[View<'_>],
    found: Option<&Loop>,
    next: usize,
    annotations: &[Annotation],
) -> Result<(usize, Spots), Diagnostic> {
    let for_loop = annotations.iter().find(|annotation| annotation.is_for_loop());
    let refuse =
        |message: &str, note: &str| Diagnostic::at(for_loop.unwrap_or(&annotations[0]).span, message).note(note);
    let Some(source) = views.first().map(|view| view.source) else {
        let note = "give this function a contract, and compile it with debug information";
        return Err(refuse("no function with a contract reaches the code after this", note));
    };
    let advice = "the code follows the source at -O0 and -Og";
    if let Some(found) = found.filter(|_| for_loop.is_some()) {
        let heads: Spots = views.iter().flat_map(|view| view.heads(found)).map(|head| (head, None)).collect();
        return match heads.is_empty() {
            true => Err(refuse("the compiler has removed this loop, unrolled it, or merged it with another", advice)),
            false => Ok((found.body.start, heads)),
        };
    } else if for_loop.is_some() && source.before(next) != ":" {
        return Err(refuse("no loop follows this", "it belongs before `for`, `while` or `do`, or after a label"));
    }
    let spots: Spots = views.iter().flat_map(|view| view.spots(next)).collect();
    if spots.is_empty() {
        return Err(refuse("the compiler has left no code that this could stand before", advice));
    }
    Ok((next, spots))
}

/// The graph of each routine that a function with a contract reaches.
fn flows(program: &Program) -> Result<BTreeMap<Place, Flow>, Diagnostic> {
    let (mut logic, mut outlines) = (program.logic(), Outlines::default());
    let mut flows = Graph::new(program)?.flows;
    for (&entry, flow) in flows.iter_mut().filter(|(_, flow)| flow.is_open()) {
        // Only execution finds where a table leads. Here it is taken to lead to the code that nothing else does.
        let mut edges = FoundEdges::new();
        while let Some((jump, case)) = lost_case(program, entry, flow) {
            if !edges.entry(jump).or_default().insert(case) {
                break;
            }
            let more = Flow::new(&mut logic, &mut outlines, program, entry, &edges);
            *flow = more.map_err(|error| Diagnostic::new(logic.describe(&error)))?;
        }
    }
    Ok(flows)
}

/// The first instruction of a routine that its graph lacks, and the jump through a table that is nearest before it.
fn lost_case(program: &Program, entry: Place, flow: &Flow) -> Option<(Place, Place)> {
    let routine = program.debug.routine(entry)?;
    let following = flow.nodes.values().map(|node| node.outline.next);
    let case = following.filter(|next| routine.contains(*next) && !flow.nodes.contains_key(next)).min()?;
    let jumps = flow.nodes.iter().filter(|&(&place, node)| {
        node.outline.exit == Exit::Jump(None) && !node.outline.is_return && routine.contains(place)
    });
    jumps.map(|(&jump, _)| jump).max_by_key(|&jump| (jump < case, jump)).map(|jump| (jump, case))
}

impl View<'_> {
    pub fn token(&self, position: Position) -> Option<usize> {
        (position.file == self.file).then(|| self.source.token(position.line, position.column))
    }

    /// The tokens that an instruction comes from: its own, and those of the inlined calls that it is a part of.
    pub fn origins(&self, place: Place) -> impl Iterator<Item = usize> {
        let debug = &self.program.debug;
        debug.position(place).into_iter().chain(debug.calls(place)).filter_map(|position| self.token(position))
    }

    pub fn is_inside(&self, place: Place, extent: &Extent) -> bool {
        self.origins(place).any(|token| extent.contains(&token))
    }

    /// The tokens of a function at which statements start at an instruction, or at which any code does if `is_loose`.
    /// The closing brace stands for the function's end.
    fn marks(&self, place: Place, function: &Extent, is_loose: bool) -> Vec<usize> {
        let (rows, end) = (self.program.debug.rows(place), function.end - 1);
        let tokens = rows.iter().filter_map(|row| Some((self.token(row.position)?, row.is_statement || is_loose)));
        let mut marks: Vec<usize> =
            tokens.filter(|&(token, counts)| counts || token == end).map(|(token, _)| token).collect();
        marks.extend(self.origins(place).filter(|_| is_loose));
        marks.retain(|token| function.contains(token));
        marks.extend(self.flow.nodes.get(&place).is_some_and(|node| node.outline.is_return).then_some(end));
        marks
    }

    /// The edges on which control passes from one token to another of which `is_wanted` holds.
    /// The edge into the routine leads from its entry to itself.
    fn crossings(&self, function: &Extent, is_loose: bool, is_wanted: impl Fn(usize, usize) -> bool) -> Edges {
        let (mut edges, mut seen) = (Edges::new(), BTreeSet::new());
        let mut pending = vec![(self.entry, self.entry, function.start)];
        while let Some((from, place, mut last)) = pending.pop() {
            for mark in self.marks(place, function, is_loose) {
                if is_wanted(std::mem::replace(&mut last, mark), mark) {
                    edges.entry(place).or_default().insert(from);
                }
            }
            if seen.insert((place, last)) {
                pending.extend(self.flow.nodes[&place].successors.iter().map(|&next| (place, next, last)));
            }
        }
        edges
    }

    /// Where control is when it comes to a token: at the start of the next statement that has code, or else at the
    /// end of the last.
    fn spots(&self, next: usize) -> Spots {
        let (source, function, statements) = (self.source, self.source.function(next), self.source.block(next));
        let (earlier, later) = statements.split_at(statements.partition_point(|statement| statement.start < next));
        let block =
            statements.first().map_or(next, |first| first.start)..statements.last().map_or(next, |last| last.end);
        let starts = later.iter().flat_map(|statement| [(statement, false), (statement, true)]);
        let starts = starts.map(|(statement, is_loose)| {
            self.crossings(&function, is_loose, |last, mark| !statement.contains(&last) && statement.contains(&mark))
        });
        let reaching = earlier.iter().rev().take_while(|statement| !source.is_jump(statement.start));
        let ends = reaching.flat_map(|statement| [(statement, false), (statement, true)]);
        let ends = ends.map(|(statement, is_loose)| self.ends(statement, next, is_loose));
        match starts.chain(ends).find(|edges| !edges.is_empty()) {
            Some(edges) => {
                edges.into_iter().map(|(place, from)| (place, self.narrowed(place, from, next, &block))).collect()
            }
            None if earlier.iter().any(|statement| source.is_jump(statement.start)) => Spots::new(),
            None => self.empty_arm(next, later).into_iter().map(|(place, from)| (place, Some(from))).collect(),
        }
    }

    /// The edges on which control leaves a statement for the token `next`, which follows it.
    fn ends(&self, statement: &Extent, next: usize, is_loose: bool) -> Edges {
        let (function, around) = (self.source.function(next), self.source.loop_around(next));
        let mut edges = self.crossings(&function, is_loose, |last, mark| {
            let stays = around.is_none_or(|around| around.whole.contains(&mark));
            statement.contains(&last) && !statement.contains(&mark) && stays
        });
        for jump in self.source.escapes(statement) {
            let mut taken = self.crossings(&function, true, |last, mark| jump.contains(&last) && !jump.contains(&mark));
            if taken.is_empty() {
                taken = self.jump_without_code(&jump);
            }
            for (place, ways) in taken {
                edges.entry(place).or_default().retain(|way| !ways.contains(way));
            }
        }
        edges.retain(|_, ways| !ways.is_empty());
        edges
    }

    /// The edges that take a jump of the source which has no instruction of its own.
    fn jump_without_code(&self, jump: &Extent) -> Edges {
        let (function, statements) = (self.source.function(jump.start), self.source.block(jump.start));
        let arm = statements.first().map_or(jump.start, |first| first.start)..jump.end;
        let edges = self.crossings(&function, true, |last, mark| arm.contains(&last) && !arm.contains(&mark));
        if edges.is_empty() { self.empty_arm(jump.start, std::slice::from_ref(jump)) } else { edges }
    }

    /// An arm of an `if` that has no code is the ways out of the test that do not lead where the other arm does.
    fn empty_arm(&self, next: usize, later: &[Extent]) -> Edges {
        let (source, function) = (self.source, self.source.function(next));
        let Some(choice) = source.choice_around(next) else { return Edges::new() };
        let jump = later.iter().map(|statement| statement.start).find(|&start| source.is_jump(start));
        let (jump, end) = (jump.map(|jump| source.text(jump)), choice.whole.end);
        let others = [
            Some(choice.other),
            jump.and(source.block(choice.whole.start).last()).map(|last| end..last.end),
            source
                .loop_around(next)
                .filter(|_| matches!(jump, Some("break" | "return")))
                .map(|found| found.whole.clone()),
            (jump == Some("return")).then_some(end..function.end - 1),
        ];
        let ways_out = |other: &Extent, leads_there: bool| {
            self.crossings(&function, true, |last, mark| {
                choice.test.contains(&last) && !choice.test.contains(&mark) && other.contains(&mark) == leads_there
            })
        };
        let other = others.into_iter().flatten().find(|other| !ways_out(other, true).is_empty());
        other.map(|other| ways_out(&other, false)).unwrap_or_default()
    }

    /// A statement without code shares its address with what follows it, which other paths may lead to as well.
    /// Keeps the ways into a place that pass the token `next` of a block, and returns `None` if all do.
    fn narrowed(
        &self,
        place: Place,
        mut from: BTreeSet<Place>,
        next: usize,
        block: &Extent,
    ) -> Option<BTreeSet<Place>> {
        let mut prefer = |is_right: &dyn Fn(Place) -> bool| {
            let is_any = from.iter().any(|&way| is_right(way));
            from.retain(|&way| !is_any || is_right(way));
            is_any
        };
        let later_loops = || self.source.loops.iter().filter(|found| found.whole.start >= next);
        let is_back = |way: Place| self.flow.nodes[&way].rank > self.flow.nodes[&place].rank;
        prefer(&|way| !(is_back(way) && later_loops().any(|found| self.is_inside(way, &found.whole))));
        if !self.is_inside(place, block) && !prefer(&|way| self.is_inside(way, block)) {
            prefer(&|way| self.flow.nodes[&way].outline.next == place);
        }
        let ways = self.flow.nodes.iter().filter(|(_, node)| node.successors.contains(&place)).map(|(&way, _)| way);
        let is_all = ways.chain((place == self.entry).then_some(place)).all(|way| from.contains(&way));
        (!is_all).then_some(from)
    }
}

/// For each of some instructions, those that lead to it.
type Edges = BTreeMap<Place, BTreeSet<Place>>;
