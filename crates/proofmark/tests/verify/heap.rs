//! Heap predicates, the allocators, and their clients.

use crate::{Scratch, files, root};

const WIDTHS: [&str; 2] = ["rv64im", "rv32im"];

#[test]
fn each_kind_of_predicate_is_proved() {
    let scratch = Scratch::new();
    for file in files("crates/proofmark/tests/heap", "s").iter().chain(&files("examples/heap", "s")) {
        WIDTHS.iter().for_each(|march| _ = scratch.verify_on_runtime(file, &["--march", march]).accepted());
    }
}

#[test]
fn a_wrong_function_on_lists_is_refuted() {
    let verified =
        Scratch::new().verify_changed("examples/heap/reverse.s", "reverse_in_place", "store a0, WORD(t0)", "nop");
    assert_eq!(verified.result("reverse_in_place")["status"], "refuted", "{}", verified.messages());
}

#[test]
fn the_certified_malloc_survives_a_million_random_operations() {
    let (scratch, runtime) = (Scratch::new(), root().join("runtime"));
    let stress = root().join("crates/proofmark/tests/heap/stress.c");
    for (march, mabi, xlen) in [("rv64im", "lp64", 64), ("rv32im", "ilp32", 32)] {
        scratch.verify(&runtime.join("malloc.s"), &["--march", march]).accepted();
        scratch.tool(&format!(
            "riscv64-unknown-elf-gcc -march={march} -mabi={mabi} -O2 -ffreestanding -nostdlib -static -mno-relax -I {} {} certified -o stress",
            runtime.display(),
            stress.display()
        ));
        assert_eq!(scratch.tool(&format!("qemu-riscv{xlen} stress")), "ok");
    }
}

#[test]
fn the_pool_implements_the_interface_too() {
    for march in WIDTHS {
        let accepted = Scratch::new().verify(&root().join("runtime/pool.s"), &["--march", march]).accepted();
        let exported = accepted.claims.iter().filter(|claim| claim.exported).map(|claim| &claim.label);
        assert_eq!(exported.collect::<Vec<_>>(), ["`free,heap_init,malloc`"]);
    }
}

/// A client that has allocated 16 bytes, keeps their address in s0, and goes on with some instructions.
fn client(instructions: &str) -> String {
    format!(
        "/*@ import allocator  fn client() writes heap() */
        client:
            addi sp, sp, -16; sd ra, 0(sp); sd s0, 8(sp)
            li a0, 16; call malloc; mv s0, a0
            {instructions}
        9:  ld ra, 0(sp); ld s0, 8(sp); addi sp, sp, 16; ret
        "
    )
}

#[test]
fn a_client_that_misuses_the_allocator_is_refused() {
    let scratch = Scratch::new();
    let verify = |instructions| scratch.verify_on_runtime(&scratch.write("client.s", client(instructions)), &[]);
    verify("beqz s0, 9f; sd zero, 8(s0); call free").accepted();
    verify("call free").accepted();
    let lacks = "may call `free` without the memory that it needs";
    for (instructions, words) in [
        ("call free; mv a0, s0; call free", lacks),
        ("beqz s0, 9f; call free; ld t0, 0(s0)", "reads outside its memory"),
        ("beqz s0, 9f; addi a0, s0, 8; call free", lacks),
        ("beqz s0, 9f; sd zero, -16(s0); call free", "writes outside its memory"),
        ("beqz s0, 9f; sb zero, 16(s0); call free", "writes outside its memory"),
        ("sd zero, 0(s0); call free", "writes outside its memory"),
        ("nop", "may leak memory"),
    ] {
        verify(instructions).refused("client", words);
    }
}

#[test]
fn a_wrong_allocator_is_refused() {
    let scratch = Scratch::new();
    let merged = scratch.verify_changed("runtime/malloc.s", "free", "3:  add  t0, t0, t3", "3:  addi t0, t3, 16");
    merged.refused("free", "`free` may");
    let wrapping = scratch.verify_changed("runtime/malloc.s", "malloc", "li   t0, -1 ", "nop");
    wrapping.refused("malloc", "`malloc` ");
    let failing = scratch.verify_changed("runtime/malloc.s", "malloc", "bgeu t2, t0, 3f", "bltu t0, t2, 3f");
    failing.refused("malloc", "may not keep a loop's invariant");
}

#[test]
fn an_opaque_predicate_hides_its_memory() {
    let changed =
        Scratch::new().verify_changed("crates/proofmark/tests/heap/predicates.s", "tick", "  uses counter\n", "");
    changed.refused("tick", "reads outside its memory");
}

#[test]
fn a_copy_that_forgets_what_it_allocated_is_refused() {
    let old = "    load a0, 2 * WORD(sp)\n    call list_free\n    li   a0, 0\n3:";
    Scratch::new().verify_changed("examples/heap/copy.s", "list_copy", old, "3:").refused("list_copy", "may leak");
}
