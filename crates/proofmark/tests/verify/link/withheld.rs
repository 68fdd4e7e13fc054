//! The allocators keep out the routines of a C library that suppose its own `malloc`.

use crate::Scratch;
use crate::binaries::GCC;

const OWN_CALLOC: &str = "void *calloc(size_t count, size_t size) { return NULL; }";

impl Scratch {
    /// What GNU ld says against a program on picolibc and an allocator, which keeps the value of a call.
    fn objection(&self, allocator: &str, definitions: &str, call: &str) -> Option<String> {
        let main = format!("void *volatile p; int main(void) {{ p = (void *){call}; return 0; }}");
        self.write("main.c", format!("#include <malloc.h>\n#include <stdlib.h>\n{definitions}\n{main}"));
        let output = self.run(GCC, &["-march=rv64im", "-mabi=lp64", "--specs=picolibc.specs", "main.c", allocator]);
        (!output.status.success()).then(|| String::from_utf8(output.stderr).unwrap())
    }
}

#[test]
fn picolibc_cannot_build_on_what_it_supposes_of_malloc() {
    let scratch = Scratch::new();
    ["runtime/malloc.s", "runtime/pool.s", "examples/programs/boxed.s"]
        .iter()
        .for_each(|file| scratch.shipped(file, &[]));
    scratch.linked("-r boxed.o pool.o", "joined.o");
    scratch.tool("riscv64-unknown-elf-objcopy -L _start joined.o");
    for allocator in ["malloc.o", "pool.o", "joined.o"] {
        assert_eq!(scratch.objection(allocator, "", "malloc(8)"), None);
        assert_eq!(scratch.objection(allocator, OWN_CALLOC, "calloc(1, 8)"), None);
        assert!(scratch.objection(allocator, "", "calloc(1, 8)").unwrap().contains("`calloc'"));
    }
    for (call, name) in [
        ("malloc_usable_size(p)", "malloc_usable_size"),
        ("reallocarray(p, 1, 8)", "realloc"),
        ("posix_memalign(p, 64, 8)", "memalign"),
        ("mallinfo().arena", "mallinfo"),
    ] {
        assert!(scratch.objection("malloc.o", "", call).unwrap().contains(&format!("`{name}'")), "{call}");
    }
}

#[test]
fn lld_takes_no_calloc_from_picolibc() {
    let scratch = Scratch::new();
    for (xlen, abi) in [(64, "lp64"), (32, "ilp32")] {
        let (march, mabi) = (format!("rv{xlen}im"), format!("-mabi={abi}"));
        scratch.shipped("runtime/malloc.s", &["--march", &march]);
        let library = format!("/usr/lib/picolibc/riscv64-unknown-elf/lib/{march}/{abi}/libc.a");
        let link = |code: &str| {
            scratch.write("main.s", format!(".globl _start; _start: {code}\n"));
            scratch.tool(&format!("{GCC} -march={march} {mabi} -mno-relax -c main.s"));
            scratch.run("ld.lld", &["main.o", "malloc.o", &library, "-o", "program", "--why-extract=-"])
        };
        assert!(link("call malloc").status.success() && link("call calloc; .globl calloc; calloc:").status.success());
        let output = link("call calloc");
        assert!(!String::from_utf8(output.stdout).unwrap().contains("calloc"));
        // With 32 bits every address is within reach, so the call links, and faults.
        assert_eq!(String::from_utf8(output.stderr).unwrap().contains("references calloc"), xlen == 64);
    }
}

#[test]
fn a_certified_calloc_links_beside_an_allocator() {
    let (scratch, contract) = (Scratch::new(), "fn calloc() -> ptr ensures result == 0 stack 0");
    scratch.shipped("runtime/pool.s", &[]);
    scratch.object("own", &format!("/*@ {contract} */ .weak calloc; calloc: li a0, 0; ret"), &[]);
    let start = "import linux fn _start() writes system_calls() exits status == 0 noreturn";
    scratch.object(
        "main",
        &format!("/*@ {start} {contract} */ .globl _start; _start: call calloc; li a7, 93; ecall"),
        &[],
    );
    scratch.not_linked("pool.o main.o", 2, "no input defines `calloc`");
    assert!(scratch.link("-r pool.o main.o", "open.o").1.contains("assumed"));
    scratch.linked("pool.o main.o own.o", "program");
    assert_eq!(scratch.status_under_qemu(64, "program"), 0);
}
