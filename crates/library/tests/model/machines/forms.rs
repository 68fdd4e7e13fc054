//! Lists the forms that a decoder accepts, by asking it. For each, it finds encodings that between them take every
//! branch of the decoder that leads there.

use std::collections::BTreeMap;

use fastrand::Rng;
use proofmark_logic::with_deep_stack;

use super::model::Model;

/// So many encodings of a form are kept even if they show nothing new, for other registers and immediates.
const SPARE: usize = 16;
/// And so many that use sp, which instructions also change by themselves.
const WITH_SP: usize = 2;

/// A set of the branches that the interpreter numbers.
#[derive(Clone, Default)]
pub struct Branches(Vec<bool>);

impl Branches {
    /// Says whether any is new.
    pub fn add(&mut self, branches: &[usize]) -> bool {
        self.0.resize(branches.iter().fold(self.0.len(), |size, branch| size.max(branch + 1)), false);
        let is_new = branches.iter().any(|&branch| !self.0[branch]);
        branches.iter().for_each(|&branch| self.0[branch] = true);
        is_new
    }

    /// A definition's name for each branch of its `if`s and `match`es that is not in the set.
    pub fn missing<'a>(&self, model: &'a Model) -> Vec<&'a str> {
        let forks = &model.interpreter.forks;
        let missing = (0..2 * forks.len()).filter(|&branch| self.0.get(branch) != Some(&true));
        let missing = missing.map(|branch| &forks[branch / 2]).filter(|fork| !fork.is_connective);
        missing.map(|fork| &fork.definition[..]).collect()
    }
}

#[derive(Default)]
pub struct Form {
    pub encodings: Vec<Vec<u8>>,
    branches: Branches,
    /// How many encodings have sp as a base, and as an operand.
    with_sp: [usize; 2],
}

/// The extension and the length of an instruction that is accepted.
type Answer = Option<(String, usize)>;

#[derive(Default)]
pub struct Survey {
    pub forms: BTreeMap<String, Form>,
    /// All that decoding took, on what it rejected too.
    pub branches: Branches,
    /// All that was tried.
    pub answers: Vec<(Vec<u8>, Answer)>,
}

impl Survey {
    /// Tries the `sweep`, and then `count` mutations of what was accepted.
    pub fn new(
        machine: &'static str,
        sweep: Vec<Vec<u8>>,
        count: usize,
        mutate: fn(&mut Rng, &[u8]) -> Vec<u8>,
    ) -> Self {
        with_deep_stack(|| {
            let (model, mut survey, mut rng) = (Model::new(machine), Self::default(), Rng::with_seed(1));
            sweep.into_iter().for_each(|bytes| survey.explore(&model, bytes, 0));
            let total = survey.answers.len() + count;
            while survey.answers.len() < total {
                let parents = survey.forms.values().map(|form| &form.encodings);
                let children = parents.map(|parents| {
                    let parent = rng.choice(parents).unwrap();
                    mutate(&mut rng, parent)
                });
                children.collect::<Vec<_>>().into_iter().for_each(|bytes| survey.explore(&model, bytes, SPARE));
            }
            survey
        })
    }

    /// Tries some bytes, and if their form is new, all that differ from them in one bit.
    fn explore(&mut self, model: &Model, bytes: Vec<u8>, spare: usize) {
        let mut pending = vec![bytes];
        while let Some(bytes) = pending.pop() {
            let known = self.forms.len();
            self.add(model, bytes, spare);
            if let (true, Some((bytes, Some((_, length))))) = (self.forms.len() > known, self.answers.last()) {
                pending.extend((0..8 * length).map(|bit| {
                    let mut neighbour = bytes.clone();
                    neighbour[bit / 8] ^= 1 << (bit % 8);
                    neighbour
                }));
            }
        }
    }

    fn add(&mut self, model: &Model, bytes: Vec<u8>, spare: usize) {
        let decoded = model.decode(&bytes);
        let taken = model.interpreter.taken.borrow();
        self.branches.add(&taken);
        if let Some(decoded) = &decoded {
            let (form, encoding) = (self.forms.entry(model.form(decoded)).or_default(), &bytes[..decoded.length]);
            let uses = model.uses_of_sp(decoded);
            let has_room =
                form.encodings.len() < spare || (0..2).any(|kind| uses[kind] && form.with_sp[kind] < WITH_SP);
            if form.branches.add(&taken) || has_room && form.encodings.iter().all(|other| other != encoding) {
                form.encodings.push(encoding.to_vec());
                (0..2).for_each(|kind| form.with_sp[kind] += usize::from(uses[kind]));
            }
        }
        self.answers.push((bytes, decoded.map(|decoded| (decoded.extension, decoded.length))));
    }
}
