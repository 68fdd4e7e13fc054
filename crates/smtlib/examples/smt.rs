//! Answers one SMT-LIB script, with the measurements that `bench/smt.py` reads.
//!
//! `smt FILE.smt2 [--details] [--steps N]`. The details are the time, the size of the certificate, why the answer is
//! `unknown`, and the time that CaDiCaL alone takes on the clauses that it was given.

use std::error::Error;
use std::time::Instant;

use proofmark_smtlib::{Answer, Options, solve};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let file = arguments.first().ok_or("usage: smt FILE.smt2 [--details] [--steps N]")?;
    let mut options = Options { keep_clauses: arguments.iter().any(|word| word == "--details"), ..Options::default() };
    if let Some(pair) = arguments.windows(2).find(|pair| pair[0] == "--steps") {
        options.steps = pair[1].parse()?;
    }
    let (text, start) = (std::fs::read_to_string(file)?, Instant::now());
    let report = solve(&text, &options).map_err(|error| format!("{file}:{error}"))?;
    let time = start.elapsed();
    println!("{}", report.answer);
    if options.keep_clauses {
        println!("seconds {:.4}", time.as_secs_f64());
        report.reason.inspect(|reason| println!("reason {reason}"));
        report.certificate.inspect(|certificate| println!("bytes {}", certificate.len()));
        if let (Answer::Unsat, Some(clauses)) = (report.answer, report.clauses.last()) {
            let start = Instant::now();
            if clauses.are_refuted_alone() {
                println!("cadical {:.4}", start.elapsed().as_secs_f64());
            }
        }
    }
    Ok(())
}
