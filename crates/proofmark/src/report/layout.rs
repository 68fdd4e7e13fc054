//! Where the boxes and edges of a graph go. Boxes lie in layers, and an edge has a lane in each layer that it passes.

/// The space between the things of a layer, and between layers.
const GAP: f64 = 18.0;
pub const LAYER_GAP: f64 = 36.0;
/// How often each layer is moved towards those above and below it.
const SWEEPS: usize = 8;

/// A box or a lane. `x` is its middle, and `y` its top.
#[derive(Clone, Default)]
pub struct Part {
    pub x: f64,
    pub y: f64,
    pub width: f64,
    pub height: f64,
    layer: usize,
    /// What it is joined to in the layers above and below.
    above: Vec<usize>,
    below: Vec<usize>,
    /// For the top lane of an edge that goes back, the box that it enters.
    beside: Option<usize>,
}

pub struct Layout {
    /// The boxes, and then the lanes.
    pub parts: Vec<Part>,
    /// For each edge, its lanes from the top.
    pub lanes: Vec<Vec<usize>>,
    pub width: f64,
    pub height: f64,
}

impl Layout {
    /// `edges` are in the order of their sources. One that does not lead to a later box goes back.
    pub fn new(sizes: &[(f64, f64)], edges: &[(usize, usize)]) -> Self {
        let mut parts: Vec<Part> =
            sizes.iter().map(|&(width, height)| Part { width, height, ..Part::default() }).collect();
        for &(from, to) in edges.iter().filter(|(from, to)| from < to) {
            parts[to].layer = parts[to].layer.max(parts[from].layer + 1);
        }
        let lanes = edges.iter().map(|&(from, to)| add_lanes(&mut parts, from, to)).collect();
        let mut layers = vec![Vec::new(); parts.iter().map(|part| part.layer + 1).max().unwrap_or(0)];
        parts.iter().enumerate().for_each(|(index, part)| layers[part.layer].push(index));

        let mut y = LAYER_GAP;
        for layer in &mut layers {
            // A part goes under what it is joined to above. The sort is stable, so a lane follows its box.
            let wish = |index: usize| mean(&parts, &parts[parts[index].beside.unwrap_or(index)].above).unwrap_or(0.0);
            let order = |index: usize| (wish(index), parts[index].beside.unwrap_or(index));
            layer.sort_by(|&a, &b| order(a).0.total_cmp(&order(b).0).then(order(a).1.cmp(&order(b).1)));
            let wishes: Vec<f64> = layer.iter().map(|&index| wish(index)).collect();
            spread(&mut parts, layer, &wishes);
            let height = layer.iter().map(|&index| parts[index].height).fold(0.0, f64::max);
            for &index in &*layer {
                parts[index].y = y;
                parts[index].height = if index < sizes.len() { parts[index].height } else { height };
            }
            y += height + LAYER_GAP;
        }
        for layer in (0..SWEEPS).flat_map(|_| layers.iter().rev().chain(&layers)) {
            let wish = |&index: &usize| match &parts[index] {
                Part { beside: Some(own), .. } => parts[*own].x + parts[*own].width / 2.0 + GAP,
                Part { above, below, x, .. } => mean(&parts, &[&above[..], below].concat()).unwrap_or(*x),
            };
            let wishes: Vec<f64> = layer.iter().map(wish).collect();
            spread(&mut parts, layer, &wishes);
        }
        let left = parts.iter().map(|part| part.x - part.width / 2.0).fold(f64::MAX, f64::min) - GAP / 2.0;
        parts.iter_mut().for_each(|part| part.x -= left);
        let width = parts.iter().map(|part| part.x + part.width / 2.0).fold(0.0, f64::max) + GAP / 2.0;
        Self { parts, lanes, width, height: y }
    }

    /// The bottom of the layer that a part lies in.
    pub fn floor(&self, index: usize) -> f64 {
        let peers = self.parts.iter().filter(|part| part.layer == self.parts[index].layer);
        peers.map(|part| part.y + part.height).fold(0.0, f64::max)
    }
}

/// An edge that goes back also passes the layers of its own two boxes.
fn add_lanes(parts: &mut Vec<Part>, from: usize, to: usize) -> Vec<usize> {
    let (source, target, first) = (parts[from].layer, parts[to].layer, parts.len());
    let layers = if from < to { source + 1..target } else { target.min(source)..target.max(source) + 1 };
    parts.extend(layers.map(|layer| Part { layer, ..Part::default() }));
    let lanes: Vec<usize> = (first..parts.len()).collect();
    let chain = if from < to { [&[from], &lanes[..], &[to]].concat() } else { lanes.clone() };
    for pair in chain.windows(2) {
        parts[pair[0]].below.push(pair[1]);
        parts[pair[1]].above.push(pair[0]);
    }
    if from >= to {
        parts[first].beside = Some(if target <= source { to } else { from });
    }
    lanes
}

fn mean(parts: &[Part], some: &[usize]) -> Option<f64> {
    (!some.is_empty()).then(|| some.iter().map(|&index| parts[index].x).sum::<f64>() / some.len() as f64)
}

/// Puts the parts of a layer as near to their wishes as their order and widths allow. Those that would overlap move as
/// one run, to the mean of what its members wish.
fn spread(parts: &mut [Part], layer: &[usize], wishes: &[f64]) {
    let (mut offsets, mut end, mut runs) = (Vec::new(), 0.0, Vec::<(f64, usize)>::new());
    for (&index, wish) in layer.iter().zip(wishes) {
        offsets.push(end + parts[index].width / 2.0);
        let mut run = (wish - end - parts[index].width / 2.0, 1);
        while let Some(last) = runs.pop_if(|last| last.0 / last.1 as f64 > run.0 / run.1 as f64) {
            run = (run.0 + last.0, run.1 + last.1);
        }
        runs.push(run);
        end += parts[index].width + GAP;
    }
    let shifts = runs.into_iter().flat_map(|(sum, count)| std::iter::repeat_n(sum / count as f64, count));
    layer.iter().zip(offsets).zip(shifts).for_each(|((&index, offset), shift)| parts[index].x = offset + shift);
}
