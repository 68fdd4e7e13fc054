//! What a loader learns from the checker: `cargo run --release --example inspect FILE [WORK]`.

use std::error::Error;

use proofmark_check::{Policy, check_within};

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let file = std::fs::read(arguments.next().ok_or("usage: inspect FILE [WORK]")?)?;
    let accepted = check_within(&file, arguments.next().map_or(Ok(u64::MAX), |work| work.parse())?)?;
    println!("work {}\ndigest {}", accepted.work, accepted.digest);
    println!("sandboxed {}", accepted.require(Policy::Sandbox).is_ok());
    for segment in accepted.executable.iter().flat_map(|executable| &executable.segments) {
        let rights = [("r", true), ("w", segment.writable), ("x", segment.executable)];
        let rights = rights.map(|(letter, is_set)| if is_set { letter } else { "-" }).concat();
        println!("map {} bytes at {:#x} as {rights}", segment.size, segment.address);
    }
    Ok(())
}
