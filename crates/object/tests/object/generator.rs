//! Random programs that both assemblers accept.

use proofmark_object::{Isa, Syntax, syntaxes};

use crate::support::Random;

const REGISTERS: &str = "zero zero ra sp sp gp t0 t2 s0 fp s1 a0 a0 a1 a5 a6 s11 t6 x0 x8 x15 x16 x31";
const CSRS: &str = "\
    fflags frm fcsr sstatus sie stvec scounteren senvcfg sscratch sepc scause stval sip stimecmp satp mstatus \
    misa medeleg mideleg mie mtvec mcounteren menvcfg mstatush menvcfgh mcountinhibit mscratch mepc mcause mtval \
    mip mtinst mtval2 mseccfg tselect tdata3 dcsr dscratch1 mcycle minstret mcycleh minstreth cycle time instret \
    cycleh timeh instreth mvendorid marchid mimpid mhartid mconfigptr mhpmevent3 pmpcfg15 pmpaddr63 \
    mhpmcounter31 mhpmcounter4h hpmcounter3 hpmcounter31h 0 0x7c0 4095";

pub struct Generator {
    pub random: Random,
    isa: Isa,
    pub syntaxes: Vec<Syntax>,
}

impl Generator {
    pub fn new(march: &str, seed: u64) -> Self {
        let isa: Isa = march.parse().unwrap();
        let mut syntaxes = syntaxes(isa.xlen());
        let is_rv32_counter = |name: &str| name.starts_with("rd") && name.ends_with('h');
        syntaxes.retain(|syntax| syntax.extensions.iter().all(|name| isa.has(name)));
        syntaxes.retain(|syntax| !(is_rv32_counter(syntax.mnemonic) && isa.xlen().bits() == 64));
        Generator { random: Random(seed), isa, syntaxes }
    }

    fn is_rv64(&self) -> bool {
        self.isa.xlen().bits() == 64
    }

    /// A multiple of `step` in a range, often at its ends or at the ends of a compressed field.
    fn number(&mut self, least: i64, greatest: i64, step: i64, allow_zero: bool) -> String {
        loop {
            let edge = self.random.pick(&[0, 0, 4, 16, 32, -32, 64, 128, 256, 512, -512, 1024])
                + self.random.pick(&[0, 0, 0, -1, 1, -4, -8, -16]);
            let any = least + self.random.below((greatest - least + 1) as usize) as i64;
            let value = self.random.pick(&[least, greatest, edge, edge, edge, any]) / step * step;
            if (least..=greatest).contains(&value) && (allow_zero || value != 0) {
                return value.to_string();
            }
        }
    }

    fn operand(&mut self, kind: &str) -> String {
        let widest_shift = i64::from(self.isa.xlen().bits()) - 1;
        if let Some((offset, base)) = kind.strip_suffix(')').and_then(|kind| kind.split_once('(')) {
            return format!("{}({})", self.operand(offset), self.operand(base));
        }
        match kind {
            "imm" | "store" => self.number(-2048, 2047, 1, true),
            "upper" if self.random.below(2) == 0 => self.number(0, 0xfffff, 1, true),
            "upper" | "c.upper" => self.random.word("1 2 31 0xfffe0 0xffff0 0xfffff").into(),
            "shift" => self.number(0, widest_shift, 1, true),
            "shift5" | "uimm" => self.number(0, 31, 1, true),
            "c.shift" => self.number(1, widest_shift, 1, false),
            "c.imm" | "c.imm!" => self.number(-32, 31, 1, kind == "c.imm"),
            "c.adjust" => self.number(-512, 496, 16, false),
            "c.address" => self.number(4, 1020, 4, false),
            "c.word" => self.number(0, 124, 4, true),
            "c.double" => self.number(0, 248, 8, true),
            "c.lwsp" | "c.swsp" => self.number(0, 252, 4, true),
            "c.ldsp" | "c.sdsp" => self.number(0, 504, 8, true),
            "branch" | "jump" | "c.branch" | "c.jump" => {
                self.random.word("1b 1f 2b 2f 3b 3f start end outside other").into()
            }
            "csr" => self.random.word(CSRS).into(),
            "before" | "after" => self.random.word("r w rw io iorw ir ow").into(),
            "rm" => self.random.word("rne rtz rdn rup rmm dyn").into(),
            "" | "0" | "zero" | "sp" => kind.into(),
            "rd'" | "rc'" => self.random.word("s0 s1 a0 a3 a5 x9").into(),
            "fc'" => self.random.word("fs0 fs1 fa0 fa5 f10").into(),
            "rd!" | "rc!" => self.random.word("ra sp s0 a0 t6").into(),
            "rd*" => self.random.word("zero ra gp a0 t6").into(),
            "rd" | "rs1" | "rs2" | "rc" => self.random.word(REGISTERS).into(),
            "fd" | "fs1" | "fs2" | "fs3" | "fc" => {
                self.random.word("ft0 ft7 fs0 fs1 fa0 fa5 fa7 fs11 ft11 f1 f31").into()
            }
            _ => panic!("no operands of the kind `{kind}` are generated"),
        }
    }

    /// An instruction in this syntax.
    pub fn instruction(&mut self, index: usize) -> String {
        let syntax = self.syntaxes[index].clone();
        let mut operands: Vec<String> = Vec::new();
        for kind in &syntax.operands {
            let operand = match kind.strip_prefix('=') {
                Some(earlier) => operands[earlier.parse::<usize>().unwrap()].clone(),
                None if kind == "rm" && self.random.below(2) == 0 => break,
                None if kind.starts_with("rs") && syntax.operands[0] == "rd" && self.random.below(3) == 0 => {
                    operands[0].clone()
                }
                None => self.operand(kind),
            };
            operands.push(operand);
        }
        format!("{} {}", syntax.mnemonic, operands.join(", "))
    }

    /// A number with runs of zeros and ones, which is what makes `li` sequences differ.
    fn constant(&mut self) -> String {
        let mut value = self.random.bits() >> self.random.below(64) << self.random.below(64);
        value = value.wrapping_add(self.random.pick(&[
            0,
            0,
            1,
            0x7ff,
            0x800,
            0xfff,
            0x7fff_ffff,
            0x7fff_f800,
            0x8000_0000,
            u64::MAX,
        ]));
        value = self.random.pick(&[value, !value, value & 0xffff_ffff, value & 0xfff, value & 0x3f000]);
        match (self.is_rv64(), self.random.below(2)) {
            (true, _) => format!("{value:#x}"),
            (false, 0) => format!("{:#x}", value as u32),
            (false, _) => (value as i32).to_string(),
        }
    }

    pub fn pseudo_instruction(&mut self) -> String {
        let (rd, rs) = (self.operand("rd"), self.operand("rd!"));
        let symbol = format!(
            "{}{}",
            self.random.word("start end table outside other 1b 2f"),
            self.random.word("  +4 -2 +0x1234")
        );
        let (loads, stores, extensions) = match self.is_rv64() {
            true => ("lb lbu lh lhu lw lwu ld", "sb sh sw sd", "sext.b sext.h zext.h zext.w"),
            false => ("lb lbu lh lhu lw", "sb sh sw", "sext.b sext.h zext.h"),
        };
        let (load, store) = (self.random.word(loads), self.random.word(stores));
        match self.random.below(16) {
            0 => format!("{} {rd}, {symbol}", self.random.word("la lla")),
            1 => {
                format!("{} {}", self.random.word("call tail"), self.random.word("start end outside other outside@plt"))
            }
            2 => format!("call {rd}, other; jump end, {rs}"),
            3 => format!("{load} {rd}, {symbol}"),
            4 => format!("{store} {rd}, {symbol}, {rs}"),
            5 => format!("{} {rd}, {}", self.random.word(extensions), self.random.pick(&[&rd, &rs])),
            6 => format!("lui {rs}, %hi({symbol}); addi {rs}, {rs}, %lo({symbol}); {store} {rd}, %lo({symbol})({rs})"),
            7 => format!(
                "9: auipc {rs}, %pcrel_hi({symbol}); {load} {rd}, %pcrel_lo(9b)({rs}); sw a0, %pcrel_lo(9b)({rs})"
            ),
            8 => format!(
                "lui {rd}, %hi({0}); addi {rd}, {rd}, %lo({0})",
                self.random.bits() as u32 >> self.random.below(32)
            ),
            9 if self.isa.has("d") => format!("{} fa0, {symbol}, {rs}", self.random.word("flw fld fsw fsd")),
            10 => format!("la {rd}, {}", self.random.bits() as i32 >> self.random.below(32)),
            _ => format!("li {rd}, {}", self.constant()),
        }
    }

    pub fn expression(&mut self, depth: usize) -> String {
        if depth == 0 {
            return self.random.word("0 1 2 7 010 0x1F 0b101 255 'a' '\\n' XLEN 0xffffffff 123456789012").into();
        }
        let (left, right) = (self.expression(depth - 1), self.expression(depth - 1));
        match self.random.below(8) {
            0 => format!("({left})"),
            1 => format!("{}({left})", self.random.word("- ~ ! +")),
            2 => format!("{left} {} {}", self.random.word("<< >> / %"), 1 + self.random.below(40)),
            3 => format!("{left} {} {right}", self.random.word("== != <> < > <= >= && ||")),
            _ => format!("{left} {} ({right})", self.random.word("+ - * | & ^ !")),
        }
    }

    pub fn data(&mut self) -> String {
        let (small, byte) = (self.random.below(9), self.random.below(256));
        match self.random.below(10) {
            0 => format!(".byte {byte}, -{small}; .half {}", self.random.bits() as i16),
            1 => format!(
                ".word {} - {}",
                self.random.word("start end table other"),
                self.random.word("start end table .")
            ),
            2 => format!("{} {}+{small}", self.random.word(".word .dword"), self.random.word("start end outside .")),
            3 => format!(".asciz \"a\\{byte:o}\\t#;\\x{byte:x}\""),
            4 => format!(".fill {small}, {}, {}", self.random.below(9), self.random.bits() as u32),
            5 => format!(
                "{} {}, {byte}, {small}",
                self.random.word(".balign .p2align .align"),
                self.random.word("1 2 4")
            ),
            6 => format!(
                ".uleb128 {}; .sleb128 {}",
                self.random.bits() >> self.random.below(64),
                self.random.bits() as i64 >> self.random.below(64)
            ),
            _ => format!(".quad {}", self.expression(3)),
        }
    }

    /// A label, padding, or a change of mode: what moves the targets of branches.
    pub fn spacing(&mut self) -> String {
        match self.random.below(40) {
            0 => format!(".skip {}", self.random.word("100 240 248 1000 2040 4080")),
            1 => format!(".p2align {}", self.random.below(6)),
            2 => ".option push; .option norvc; addi a0, a0, 1; beqz a0, 1b; .option pop".into(),
            _ => self.random.word("1: 1: 1: 1: 1: 1: 2: 2: 3:").into(),
        }
    }
}

/// Code and data, with the labels around them that they may refer to.
pub fn program(code: &[String], data: &[String]) -> String {
    let (code, data) = (code.join("\n"), data.join("\n"));
    format!(
        ".globl start\nstart: 1: 2: 3:\n{code}\nend: 1: 2: 3: nop\n\
         .section .text.other\n.p2align 2\nother: ret\n.data\ntable:\n{data}\n"
    )
}
