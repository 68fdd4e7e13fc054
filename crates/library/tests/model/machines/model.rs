//! One machine's model, ready to be asked.

use std::env;
use std::path::Path;

use proofmark_language::Loader;
use proofmark_logic::{Pieces, Prover, with_deep_stack};

use super::interpreter::{Interpreter, Value};

/// The library as it was built. `THEORIES=FOLDER` reads a machine from an edited copy, which saves proving all of it.
pub fn pieces(machine: &str) -> Pieces {
    let Some(folder) = env::var_os("THEORIES") else { return proofmark_library::pieces() };
    with_deep_stack(|| {
        let mut loader = Loader::for_library(Path::new(&folder));
        loader.load_library_module(&format!("trusted.{machine}.machine"));
        let problems: Vec<String> = loader.problems().iter().map(|problem| problem.render(&loader.sources)).collect();
        assert!(problems.is_empty(), "{}", problems.join("\n"));
        loader.pieces
    })
}

#[derive(Clone)]
pub struct Decoded {
    pub extension: String,
    pub length: usize,
    pub instruction: Value,
}

pub struct Model {
    pub name: &'static str,
    pub prover: Prover,
    pub interpreter: Interpreter,
    pub architecture: Value,
}

impl Model {
    /// `name` is that of the machine's folder.
    pub fn new(name: &'static str) -> Self {
        let (mut prover, mut interpreter) = (Prover::new(pieces(name)), Interpreter::watching(name));
        let architecture = format!("{name}.architecture");
        for constant in [&architecture[..], "shared.step", "shared.traps", "machine", "isa", "answer"] {
            interpreter.learn(&mut prover, constant);
        }
        let architecture = interpreter.call(&architecture, []);
        Self { name, prover, interpreter, architecture }
    }

    /// `None` if the instruction is unknown, or needs more bytes.
    pub fn decode(&self, bytes: &[u8]) -> Option<Decoded> {
        let it = &self.interpreter;
        it.taken.borrow_mut().clear();
        let bytes = it.list(bytes.iter().map(|&byte| Value::int(byte)));
        let instruction = it.apply(it.field(&self.architecture, "decode"), [bytes]);
        let Value::Call(_, fields) = &instruction else { return None };
        let extension = fields[0].word().to_be_bytes().into_iter().filter(|&byte| byte != 0).map(char::from).collect();
        let length = fields[1].word() as usize;
        (length > 0).then_some(Decoded { extension, length, instruction })
    }

    /// What an instruction does, without its registers, its immediates, and how an address in memory is made.
    pub fn form(&self, decoded: &Decoded) -> String {
        let telling = |name: &str, part: &Value| match part {
            Value::Int(_) => ["width", "size", "condition", "kept", "factor", "group", "chain"].contains(&name),
            _ => name != "location",
        };
        self.interpreter.show(&decoded.instruction.parts()[2], &telling)
    }

    /// Whether sp is the base of an address, and whether it is an operand.
    pub fn uses_of_sp(&self, decoded: &Decoded) -> [bool; 2] {
        let it = &self.interpreter;
        let sp = it.field(&it.field(&self.architecture, "convention"), "stack_pointer");
        let (mut pending, mut uses) = (vec![&decoded.instruction], [false; 2]);
        while let Some(value) = pending.pop() {
            for (name, part) in it.fields(value) {
                match (name, part) {
                    (_, Value::Call(..)) => pending.push(part),
                    ("base", Value::Int(number)) => uses[0] |= number == sp.number(),
                    ("number" | "d" | "n", Value::Int(number)) => uses[1] |= number == sp.number(),
                    _ => {}
                }
            }
        }
        uses
    }

    pub fn show(&self, decoded: &Decoded) -> String {
        self.interpreter.show(&decoded.instruction.parts()[2], &|_, _| true)
    }

    /// An instruction's spans, and its effects if each load gives `loaded`.
    pub fn behaviour(&self, decoded: &Decoded, pc: u64, x: Value, loaded: u64) -> (Vec<Value>, Vec<Value>) {
        let it = &self.interpreter;
        let behaviour = it.apply(it.field(&decoded.instruction, "run"), [Value::int(pc), x]);
        let loads = it.field(&behaviour, "loads").items();
        let effects = it.apply(it.field(&behaviour, "effects"), [it.list(loads.iter().map(|_| Value::int(loaded)))]);
        (loads, effects.items())
    }
}
