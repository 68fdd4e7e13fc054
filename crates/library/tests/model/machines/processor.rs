//! Holds a model against processors, real or emulated, which run `driver.c`.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::fs::{self, File};
use std::process::Command;

use fastrand::Rng;

use super::cases::{Case, DATA, Machine, Maker, Outcome, State, predict};
use super::forms::Survey;
use super::model::Model;
use crate::tools::{Scratch, bytes_of};

const CASES_PER_FORM: usize = 32;
/// So many random states are tried for an encoding.
const ATTEMPTS: usize = 12;
/// Words of a record before its registers: pc, the sizes of the prelude and of all code, and the code.
const HEADER: usize = 6;

pub struct Processor {
    /// What runs the driver, if the host does not.
    pub emulator: &'static [&'static str],
    /// Whether it has an extension.
    pub has: fn(&str) -> bool,
    /// Whether it is known to differ from the model, given the form, the case, and whether the model traps.
    pub differs: fn(&str, &Case, bool) -> bool,
}

pub struct Trial {
    form: String,
    extension: String,
    case: Case,
    outcome: Outcome,
}

pub struct Bench<'a> {
    model: &'a Model,
    machine: &'a Machine,
    scratch: Scratch,
}

impl<'a> Bench<'a> {
    pub fn new(model: &'a Model, machine: &'a Machine, test: &str) -> Self {
        let scratch = Scratch::new(&format!("{}-{test}", model.name));
        fs::write(scratch.0.join("driver.c"), include_str!("driver.c")).unwrap();
        // No likely operand points into the driver, whose handler could not start if sp did.
        let flags =
            "-O1 -ffreestanding -nostdlib -static -fno-stack-protector -fuse-ld=lld -Wl,--image-base=0x6b5a0000";
        scratch.run(&format!(
            "clang --target={}-linux-gnu {flags} -DREACH={} driver.c -o driver",
            model.name, machine.reach
        ));
        Self { model, machine, scratch }
    }

    /// Cases for every encoding, and the definitions with branches that neither they nor decoding took.
    pub fn trials(&self, survey: &Survey) -> (Vec<Trial>, Vec<&'a str>) {
        let (mut rng, mut trials, mut branches) = (Rng::with_seed(2), Vec::new(), survey.branches.clone());
        for (form, found) in &survey.forms {
            let maker = Maker { model: self.model, machine: self.machine, form, last: RefCell::default() };
            let mut ended = 0;
            // Whether a vector must be aligned depends on the opcode, so each of their encodings is tried both ways.
            let (count, rounds) = (found.encodings.len(), if form.contains("Whole") { 2 } else { 1 });
            for (index, bytes) in found.encodings.iter().cycle().take(CASES_PER_FORM.max(rounds * count)).enumerate() {
                let extension = self.model.decode(bytes).unwrap().extension;
                // A trap shows little, so it does not end the attempts.
                for attempt in 0..ATTEMPTS {
                    let skewed = rounds == 2 && index < count && attempt == 0 || rng.u8(..5) == 0;
                    let Some(case) = maker.attempt(&mut rng, bytes, skewed) else { continue };
                    let Some(outcome) = predict(self.model, self.machine, &case, &[]) else { continue };
                    branches.add(&self.model.interpreter.taken.borrow());
                    let traps = matches!(outcome, Outcome::Traps);
                    trials.push(Trial { form: form.clone(), extension: extension.clone(), case, outcome });
                    if !traps || form.contains("Breakpoint") {
                        ended += 1;
                        break;
                    }
                }
            }
            assert!(ended >= CASES_PER_FORM / 4, "{form} is hardly exercised");
        }
        (trials, branches.missing(self.model))
    }

    /// The driver's exit status, and the state at the signal after each case.
    pub fn run(&self, processor: &Processor, cases: &[&Case]) -> (Option<i32>, Vec<State>) {
        let record = |case: &&Case| {
            let mut code = [&case.prelude[..], &case.bytes].concat();
            let header = bytes_of(&[case.from.pc, case.prelude.len() as u64, code.len() as u64]);
            code.resize(8 * HEADER - header.len(), 0);
            [header, code, bytes_of(&case.from.x), case.from.data.clone()].concat()
        };
        fs::write(self.scratch.0.join("cases"), cases.iter().flat_map(record).collect::<Vec<_>>()).unwrap();
        let results = self.scratch.0.join("results");
        let mut command = Command::new("timeout");
        command.arg("300").args(processor.emulator).arg("./driver").current_dir(&self.scratch.0);
        command.stdin(File::open("/dev/zero").unwrap()).stdout(File::create(&results).unwrap());
        let status = command.stderr(File::create("/dev/null").unwrap()).status().unwrap();
        let state = |record: &[u8]| {
            let (words, data) = record.split_at(record.len() - DATA);
            let words: Vec<u64> = words.as_chunks().0.iter().map(|&bytes| u64::from_le_bytes(bytes)).collect();
            State { pc: words[0], x: words[HEADER..].to_vec(), data: data.to_vec() }
        };
        (status.code(), fs::read(results).unwrap().chunks_exact(record(&cases[0]).len()).map(state).collect())
    }

    fn visible(&self, mut state: State) -> State {
        self.machine.flags.clone().for_each(|number| state.x[number] %= 2);
        state.x[self.machine.hidden] = 0;
        state
    }

    /// What the model ends in, if it chooses as the processor did. After a trap, nothing has changed.
    fn expected(&self, trial: &Trial, found: &State) -> State {
        match &trial.outcome {
            Outcome::Ends(after, chosen) if chosen.is_empty() => after.clone(),
            Outcome::Ends(_, chosen) => {
                let choices: Vec<u64> = chosen.iter().map(|&number| found.x[number]).collect();
                match predict(self.model, self.machine, &trial.case, &choices) {
                    Some(Outcome::Ends(after, _)) => after,
                    _ => panic!("choices decide more than values in {}", trial.form),
                }
            }
            _ => trial.case.from.clone(),
        }
    }

    pub fn compare(&self, processor: &Processor, trials: &[Trial]) {
        let is_comparable = |trial: &&Trial| {
            (processor.has)(&trial.extension)
                && !(processor.differs)(&trial.form, &trial.case, matches!(trial.outcome, Outcome::Traps))
        };
        let trials: Vec<&Trial> = trials.iter().filter(is_comparable).collect();
        let (status, states) = self.run(processor, &trials.iter().map(|trial| &trial.case).collect::<Vec<_>>());
        let (mut wrong, mut forms) = (BTreeMap::new(), BTreeSet::new());
        for (trial, found) in trials.iter().zip(&states) {
            let (expected, found) = (self.visible(self.expected(trial, found)), self.visible(found.clone()));
            forms.insert(&trial.form);
            if expected != found {
                // One case for each constructor is enough to read.
                let kind: Vec<&str> = trial.form.split(['(', ')', ',']).take(2).collect();
                wrong.entry(kind).or_insert_with(|| self.describe(&trial.case, &expected, &found));
            }
        }
        assert!(wrong.is_empty(), "{:?} disagrees:\n{}", processor.emulator, wrong.into_values().collect::<String>());
        assert_eq!(
            (status, states.len()),
            (Some(0), trials.len()),
            "at {:x?}",
            trials.get(states.len()).map(|t| &t.case)
        );
        println!("{} {:?}: {} cases of {} forms", self.model.name, processor.emulator, trials.len(), forms.len());
    }

    fn describe(&self, case: &Case, expected: &State, found: &State) -> String {
        let decoded = self.model.decode(&case.bytes).unwrap();
        let mut text = format!("{:02x?} {}\n", case.bytes, self.model.show(&decoded));
        _ = writeln!(text, "  from {:x?}", &case.from.x[..self.machine.hidden]);
        _ = writeln!(text, "  pc {:x}: model {:x}, processor {:x}", case.from.pc, expected.pc, found.pc);
        for number in (0..found.x.len()).filter(|&number| expected.x[number] != found.x[number]) {
            let [before, model, processor] = [&case.from, expected, found].map(|state| state.x[number]);
            _ = writeln!(text, "  register {number} {before:x}: model {model:x}, processor {processor:x}");
        }
        if expected.data != found.data {
            _ = writeln!(text, "  data: model {:02x?}, processor {:02x?}", expected.data, found.data);
        }
        text
    }

    /// The model takes just these system calls, whose number is in `register`, and those that exit do so alike.
    pub fn compare_calls(&self, processor: &Processor, trials: &[Trial], register: usize, numbers: [u64; 4]) {
        let trial = trials.iter().find(|trial| trial.form.contains("SystemCall")).unwrap();
        let mut exits = 0;
        for number in (0..512).chain(numbers.map(|number| number + (1 << 32))) {
            let mut case = trial.case.clone();
            case.from.x[register] = number;
            let outcome = predict(self.model, self.machine, &case, &[]).unwrap();
            assert_eq!(!matches!(outcome, Outcome::Traps), numbers.contains(&number), "system call {number}");
            if let Outcome::Exits(status) = outcome {
                assert_eq!(self.run(processor, &[&case]), (i32::try_from(status).ok(), Vec::new()));
                exits += 1;
            }
        }
        assert_eq!(exits, 2);
    }
}
