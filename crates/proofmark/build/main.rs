//! Makes what the program embeds: the runtime's sources, and the trials that `proofmark run` puts an emulator to.

mod driver;
mod forms;
mod model;
mod runtime;
mod trials;

use std::path::PathBuf;
use std::{env, io, thread};

use proofmark_logic::with_deep_stack;
use proofmark_object::Xlen;

fn main() -> io::Result<()> {
    let out = &PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    runtime::write(out)?;
    thread::scope(|scope| {
        let narrow = scope.spawn(|| with_deep_stack(|| trials::write(out, Xlen::Rv32)));
        with_deep_stack(|| trials::write(out, Xlen::Rv64)).and(narrow.join().expect("the model has every answer"))
    })
}
