//! Running the GNU tools, and comparing with them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use proofmark_object::{Assembly, Input, Object, Options, assemble, combine, read_elf};

/// A directory for one test's files. It stays, so that a failure can be looked into.
pub struct Scratch(pub PathBuf);

const PACKAGES: &str = "gcc-riscv64-unknown-elf, picolibc-riscv64-unknown-elf and qemu-user";

const SCRIPT: &str = "SECTIONS { . = 0x10000; .text : { *(.text) *(.text.*) } .rodata : { *(.rodata*) *(.srodata*) }
    .data : { *(.data*) *(.sdata*) } .bss : { *(.sbss*) *(.bss*) *(COMMON) } /DISCARD/ : { *(.eh_frame) } }
    PROVIDE(outside = 0x24680);";

impl Scratch {
    pub fn new(name: &str) -> Self {
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("object").join(name);
        fs::create_dir_all(&path).unwrap();
        Scratch(path)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, contents).unwrap();
        path
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.join(name)).unwrap()
    }

    pub fn object(&self, name: &str) -> Object {
        read_elf(&self.read(name)).unwrap()
    }

    /// Runs a program that must succeed, and gives all that it printed.
    pub fn run<'a>(&self, program: &str, arguments: impl IntoIterator<Item = &'a str>) -> String {
        let output = Command::new(program)
            .args(arguments)
            .current_dir(&self.0)
            .output()
            .unwrap_or_else(|cause| panic!("cannot run {program} ({cause}): install {PACKAGES}"));
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert!(output.status.success(), "{program} ended with {} in {}:\n{text}", output.status, self.0.display());
        text
    }

    /// Runs a command such as `ld a.o -o a` with the RISC-V tool of that name.
    pub fn gnu(&self, command: &str) -> String {
        let (tool, arguments) = command.split_once(' ').unwrap();
        self.run(&format!("riscv64-unknown-elf-{tool}"), arguments.split_whitespace())
    }

    /// Links at fixed addresses. Gives the loaded bytes, and the symbols with their addresses and sizes.
    pub fn link(&self, files: &str, is_rv32: bool) -> (Vec<u8>, Vec<String>) {
        self.write("layout.ld", SCRIPT);
        let class = if is_rv32 { 32 } else { 64 };
        self.gnu(&format!(
            "ld -melf{class}lriscv --no-relax --unresolved-symbols=ignore-all -T layout.ld {files} -o linked"
        ));
        self.gnu("objcopy -O binary linked image");
        let symbols = self.gnu("nm -S linked");
        let symbols = symbols
            .lines()
            .filter(|line| ![" XLEN", " ABI_FLEN", " U ", " .L", " N ", " n "].iter().any(|word| line.contains(word)));
        (self.read("image"), symbols.map(str::to_owned).collect())
    }

    /// Checks that a file links to the same bytes and symbols whichever assembler it goes through.
    pub fn compare(&self, path: &Path, march: &str) {
        let assembly =
            assemble(path, &fs::read(path).unwrap(), &options(march)).unwrap_or_else(|errors| panic!("{errors}"));
        let (file, directory) = (path.to_str().unwrap(), path.parent().unwrap().to_str().unwrap());
        let (is_rv32, isa, xlen) =
            (march.starts_with("rv32"), format!("-march={march}"), format!("XLEN={}", &march[2..4]));
        let mut input = file;
        if file.ends_with(".S") {
            let abi = if is_rv32 { "-mabi=ilp32" } else { "-mabi=lp64" };
            self.run("riscv64-unknown-elf-gcc", ["-E", &isa, abi, "-D", &xlen, file, "-o", "expanded.s"]);
            input = "expanded.s";
        }
        self.run(
            "riscv64-unknown-elf-as",
            [&isa, "-mno-relax", "--defsym", &xlen, "-I", directory, input, "-o", "gnu.o"]
                .into_iter()
                .chain(INCLUDES.into_iter().flat_map(|folder| ["-I", folder])),
        );
        self.write("ours.o", assembly.object.to_elf().unwrap());
        let ((expected, expected_symbols), (image, symbols)) =
            (self.link("gnu.o", is_rv32), self.link("ours.o", is_rv32));
        if let Some(at) = (0..image.len().max(expected.len())).find(|&at| image.get(at) != expected.get(at)) {
            let origin = assembly.origins.range(..=(0, at as u64)).next_back().map(|(_, origin)| origin.place);
            let near = origin.map(|place| (place.line, &assembly.files[place.file].text[place.range()]));
            let from = |bytes: &[u8]| bytes.iter().skip(at & !1).take(8).copied().collect::<Vec<_>>();
            panic!(
                "{file} for {march} differs at {at:#x}, near {near:?}: {:02x?}, but GNU has {:02x?}",
                from(&image),
                from(&expected)
            );
        }
        assert_eq!(symbols, expected_symbols, "the symbols of {file} for {march}");
    }

    /// Checks that objects link to the same bytes whether or not they are combined first.
    pub fn compare_combined(&self, names: &[&str]) -> Object {
        let objects: Vec<Object> = names.iter().map(|name| self.object(name)).collect();
        let inputs: Vec<Input> = names.iter().zip(&objects).map(|(name, object)| Input::Object(name, object)).collect();
        let combined = combine(&inputs, &[]).unwrap().object;
        self.write("combined.o", combined.to_elf().unwrap());
        let is_rv32 = combined.xlen().bits() == 32;
        assert!(
            self.link("combined.o", is_rv32).0 == self.link(&names.join(" "), is_rv32).0,
            "in {}",
            self.0.display()
        );
        combined
    }
}

const RUNTIME: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../runtime");
const INCLUDES: [&str; 2] = [RUNTIME, concat!(env!("CARGO_MANIFEST_DIR"), "/../../runtime/trap")];

pub fn options(march: &str) -> Options {
    Options { isa: march.parse().unwrap(), include_dirs: INCLUDES.map(Into::into).into(), ..Options::default() }
}

/// Assembles text that has no errors.
pub fn assembled(source: &str, march: &str) -> Assembly {
    assemble(Path::new("test.s"), source.as_bytes(), &options(march)).unwrap_or_else(|errors| panic!("{errors}"))
}

/// Every `.s` file under the repository's `examples`.
pub fn example_files() -> Vec<PathBuf> {
    let (mut files, mut pending) = (Vec::new(), vec![Path::new(RUNTIME).join("../examples"), RUNTIME.into()]);
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|extension| extension == "s") {
            files.push(path);
        }
    }
    assert!(!files.is_empty(), "there are no examples");
    files.sort();
    files
}

/// A seeded source of numbers (SplitMix64).
pub struct Random(pub u64);

impl Random {
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    pub fn below(&mut self, bound: usize) -> usize {
        (self.bits() % bound as u64) as usize
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// One of the words of a list.
    pub fn word<'a>(&mut self, list: &'a str) -> &'a str {
        self.pick(&list.split(' ').collect::<Vec<_>>())
    }
}
