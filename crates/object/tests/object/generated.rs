//! Generated programs, assembled by both assemblers.

use crate::generator::{Generator, program};
use crate::support::Scratch;

/// Every extension in the tables that GNU as 2.40 knows, but for C.
const EXTENSIONS: &str = "_zihintpause_zba_zbb_zbc_zbs";

fn every_syntax(march: &str, seed: u64) -> String {
    let mut generator = Generator::new(march, seed);
    let (mut code, mut data) = (Vec::new(), Vec::new());
    for _ in 0..12 {
        for index in 0..generator.syntaxes.len() {
            code.push(generator.instruction(index));
            match generator.random.below(6) {
                0 => code.push(generator.spacing()),
                1 | 2 => code.push(generator.pseudo_instruction()),
                3 => data.push(generator.data()),
                _ => {}
            }
        }
    }
    program(&code, &data)
}

#[test]
fn every_syntax_matches_gnu() {
    let scratch = Scratch::new("syntaxes");
    for (seed, base) in (0..).zip(["rv32g", "rv32gc", "rv64g", "rv64gc"]) {
        for march in [format!("{base}{EXTENSIONS}"), base.replace('g', "im")] {
            scratch.compare(&scratch.write("program.s", every_syntax(&march, seed)), &march);
        }
    }
}

#[test]
fn combining_changes_no_linked_byte() {
    let scratch = Scratch::new("combining");
    for march in ["rv32gc", "rv64gc"] {
        scratch.write("program.s", every_syntax(march, 7));
        // With relaxation on, GNU as leaves every branch to the linker. Padding would differ, so there is none.
        let source = String::from_utf8(scratch.read("program.s")).unwrap().replace("\n.p2align", "\n#");
        scratch.write("program.s", source);
        scratch.gnu(&format!("as -march={march} --defsym XLEN=0 program.s -o gnu.o"));
        scratch.compare_combined(&["gnu.o"]);
    }
}

#[test]
fn branches_at_the_edge_of_their_reach_match_gnu() {
    let scratch = Scratch::new("branches");
    let mut code = Vec::new();
    for (branch, reach) in [("beqz a0,", 256), ("bnez a0,", 4096), ("bltu a0, t0,", 4096), ("j", 2048), ("jal", 2048)] {
        for distance in (reach - 12..reach + 6).step_by(2) {
            code.push(format!("{branch} 1f; .skip {distance}; 1: .skip {distance}; {branch} 1b"));
            code.push(format!("{branch} 1f; .rept {distance} / 2; .half 1; .endr; 1:"));
            code.push(format!("2: {branch} 1f; .skip {distance}; {branch} 2b; 1:"));
            code.push(format!("{branch} 1f; call start; .rept {distance} / 2 - 4; .half 1; .endr; 1:"));
        }
    }
    for (index, part) in code.chunks(36).enumerate() {
        let path = scratch.write(&format!("part{index}.s"), program(part, &[]));
        scratch.compare(&path, "rv32ic");
        scratch.compare(&path, "rv64i");
    }
}
