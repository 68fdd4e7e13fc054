//! A control-flow graph as a picture.

use std::fmt::Write;

use proofmark_verifier::{Block, Routine};

use super::html::{Text, assembly_in, key};
use super::layout::{LAYER_GAP, Layout};

/// A graph with more edges is of no use as a picture.
const MAX_EDGES: usize = 600;
/// Of a longer block only the ends are shown, and of a longer line the start.
const MAX_LINES: usize = 7;
const MAX_CHARACTERS: usize = 36;
/// The size of a character, and the space around the text of a box.
const CHARACTER: f64 = 6.7;
const LINE: f64 = 15.0;
const PADDING: f64 = 8.0;

pub fn graph(routine @ Routine { blocks }: &Routine) -> String {
    let from = |(index, block): (usize, &Block)| block.successors.iter().map(|&to| (index, to)).collect::<Vec<_>>();
    let edges: Vec<(usize, usize)> = blocks.iter().enumerate().flat_map(from).collect();
    if edges.len() > MAX_EDGES {
        return format!(r#"<p class="note">The graph is not drawn, as it has more than {MAX_EDGES} edges.</p>"#);
    }
    let texts: Vec<Vec<String>> = blocks.iter().map(|block| lines(routine, block)).collect();
    let size = |lines: &Vec<String>| {
        let longest = lines.iter().map(|line| line.chars().count()).max().unwrap_or(0);
        (longest as f64 * CHARACTER + 2.0 * PADDING, lines.len() as f64 * LINE + PADDING)
    };
    let layout = Layout::new(&texts.iter().map(size).collect::<Vec<_>>(), &edges);
    let Layout { width, height, .. } = layout;
    let mut svg = format!(
        r#"<svg role="img" aria-label="control-flow graph" viewBox="0 8 {width:.0} {:.0}" style="max-width:{width:.0}px;min-width:{:.0}px">"#,
        height - 16.0,
        0.75 * width
    );
    for (index, &(from, to)) in edges.iter().enumerate() {
        let is_taken = blocks[from].successors.len() == 2 && blocks[from].successors[1] == to;
        let class = if to <= from {
            "back"
        } else if is_taken {
            "taken"
        } else {
            "next"
        };
        _ = write!(svg, r#"<g class="edge {class}">{}</g>"#, edge(&layout, &edges, index));
    }
    for ((block, lines), part) in blocks.iter().zip(&texts).zip(&layout.parts) {
        let keys = block.instructions.iter().map(key).collect::<Vec<_>>().join(" ");
        let (class, x) = (if block.starts_loop.is_some() { "block head" } else { "block" }, part.x - part.width / 2.0);
        _ = write!(svg, r#"<g class="{class}" data-at="{keys}" transform="translate({x:.1} {:.1})">"#, part.y);
        _ = write!(svg, r#"<rect width="{:.1}" height="{:.1}" rx="5"/>"#, part.width, part.height);
        for (number, line) in (1..).zip(lines) {
            _ = write!(svg, r#"<text x="{PADDING}" y="{}">{}</text>"#, f64::from(number) * LINE, Text(line));
        }
        svg += "</g>\n";
    }
    svg + "</svg>"
}

/// A block's name, and its instructions.
fn lines(routine: &Routine, Block { instructions, starts_loop, .. }: &Block) -> Vec<String> {
    let mut lines: Vec<String> = instructions.iter().map(|instruction| assembly_in(routine, instruction)).collect();
    if let Some(excess @ 1..) = lines.len().checked_sub(MAX_LINES) {
        lines.splice(MAX_LINES / 2..=MAX_LINES / 2 + excess, [format!("… {} more", excess + 1)]);
    }
    lines.insert(0, starts_loop.map(|number| format!("loop {number}: ")).unwrap_or_default() + &instructions[0].label);
    for line in &mut lines {
        if let Some((end, _)) = line.char_indices().nth(MAX_CHARACTERS) {
            line.replace_range(end.., "…");
        }
    }
    lines
}

/// An edge from the bottom of a box to the top of another, with its arrowhead.
fn edge(layout: &Layout, edges: &[(usize, usize)], index: usize) -> String {
    let (parts, (from, to)) = (&layout.parts, edges[index]);
    let route = |index: usize| {
        let (mut lanes, (from, to)) = (layout.lanes[index].clone(), edges[index]);
        if to <= from {
            lanes.reverse();
        }
        [&[from], &lanes[..], &[to]].concat()
    };
    // The edges of one side of a box are spread along it, in the order of where they go next.
    let port = |own: usize, leaves: bool| {
        let neighbour = |other: usize| {
            let route = route(other);
            (parts[route[if leaves { 1 } else { route.len() - 2 }]].x, other)
        };
        let peers: Vec<_> = (0..edges.len())
            .filter(|&other| own == if leaves { edges[other].0 } else { edges[other].1 })
            .map(neighbour)
            .collect();
        let rank = peers.iter().filter(|&&peer| peer < neighbour(index)).count();
        parts[own].x + parts[own].width * ((rank + 1) as f64 / (peers.len() + 1) as f64 - 0.5)
    };
    let (mut x, mut y, goal) = (port(from, true), layout.floor(from), (port(to, false), parts[to].y - 6.0));
    let mut path = format!("M{x:.1} {:.1}V{y:.1}", parts[from].y + parts[from].height);
    // It leaves a box downwards and enters one so. In the lanes of an edge that goes back it runs upwards.
    let (mut heading, up_or_down) = (1.0, if to <= from { -1.0 } else { 1.0 });
    let route = route(index);
    let lanes = route[1..route.len() - 1].iter().map(|&lane| {
        let (top, bottom) = (parts[lane].y, parts[lane].y + parts[lane].height);
        if to <= from { (parts[lane].x, bottom, top, up_or_down) } else { (parts[lane].x, top, bottom, up_or_down) }
    });
    for (next, enters, leaves, direction) in lanes.chain([(goal.0, goal.1, goal.1, 1.0)]) {
        // A wider turn goes deeper, so that two of them do not run together.
        let bend = LAYER_GAP * if heading == direction { 0.5 } else { (0.3 + (next - x).abs() / 400.0).min(0.85) };
        let controls = (y + heading * bend, enters - direction * bend);
        _ = write!(path, "C{x:.1} {:.1} {next:.1} {:.1} {next:.1} {enters:.1}V{leaves:.1}", controls.0, controls.1);
        (x, y, heading) = (next, leaves, direction);
    }
    format!(r#"<path d="{path}"/><path class="arrow" d="M{:.1} {y:.1}h8l-4 6z"/>"#, x - 4.0)
}
