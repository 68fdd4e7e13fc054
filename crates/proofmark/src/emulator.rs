//! qemu-user, with only those extensions on in which it has been seen to agree with the machine model.

use std::io::{self, Read, Seek, Write};
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use proofmark_object::{Object, Xlen};
use tempfile::TempPath;

use crate::trials::{Fault, Faults, Trials};

/// The trials take a small part of a second, but a wrong emulator may never end them.
const PATIENCE: Duration = Duration::from_secs(30);

pub struct Emulator {
    name: String,
    xlen: Xlen,
    /// Those that it had at first. It takes the instructions of all these extensions for illegal.
    faults: Faults,
}

/// An executable file that only this user can reach.
fn private_copy(bytes: &[u8]) -> io::Result<TempPath> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    let mut copy = builder.prefix("proofmark").tempfile()?;
    copy.write_all(bytes)?;
    Ok(copy.into_temp_path())
}

impl Emulator {
    /// The one on `PATH` for a width, if it can be made to run each instruction rightly or not at all.
    pub fn tested(bits: u32) -> io::Result<Self> {
        let xlen = if bits == 32 { Xlen::Rv32 } else { Xlen::Rv64 };
        let mut emulator = Self { name: format!("qemu-riscv{bits}"), xlen, faults: Faults::new() };
        let (driver, name) = (private_copy(Trials::of(xlen).driver)?, emulator.name.clone());
        let refusal = |cause: String| Err(io::Error::other(cause));
        let Some(faults) = emulator.try_out(&driver)? else {
            return refusal(format!("{name} does not get through the trials of its instructions"));
        };
        emulator.faults = faults;
        let wrong: Vec<&str> = emulator.wrong().collect();
        if emulator.faults.contains_key("i") {
            return refusal(emulator.gap("i"));
        } else if let Some(first) = wrong.first() {
            // A switch may do nothing, or take other instructions along, so everything is tried again.
            let later = emulator.try_out(&driver)?.filter(|later| !later.contains_key("i"));
            let is_off = |later: &Faults| wrong.iter().all(|extension| later.contains_key(extension));
            match later.filter(|later| is_off(later) && later.values().all(|fault| *fault == Fault::Lacks)) {
                Some(later) => {
                    later.into_iter().for_each(|(name, fault)| _ = emulator.faults.entry(name).or_insert(fault))
                }
                None => return refusal(format!("{}, and that extension cannot be switched off", emulator.gap(first))),
            }
        }
        Ok(emulator)
    }

    fn wrong(&self) -> impl Iterator<Item = &'static str> {
        self.faults.iter().filter(|(_, fault)| **fault != Fault::Lacks).map(|(&name, _)| name)
    }

    fn gap(&self, extension: &str) -> String {
        match &self.faults[extension] {
            Fault::Lacks => format!("{} lacks `{extension}`", self.name),
            Fault::Wrong(trial) => format!("{} gets `{extension}` wrong: {trial}", self.name),
        }
    }

    /// Why some extensions are not available, if that is so.
    pub fn gaps(&self) -> Option<String> {
        let gaps: Vec<String> = self.faults.keys().map(|extension| self.gap(extension)).collect();
        (!gaps.is_empty()).then(|| gaps.join("; "))
    }

    /// Refuses a program that says it is for such an extension, and seems to use it.
    pub fn require_extensions(&self, program: &Object) -> Result<(), String> {
        let is_stated = |name: &&&str| program.isa.has(if **name == "m" { "zmmul" } else { name });
        for extension in self.faults.keys().filter(is_stated) {
            let mut code = program.sections.iter().filter(|section| section.is_executable());
            if let Some(used) =
                code.find_map(|code| Trials::of(self.xlen).first_use(extension, code.bytes(), self.xlen))
            {
                return Err(format!("it uses `{used}`, and {}", self.gap(extension)));
            }
        }
        Ok(())
    }

    fn command(&self, program: &TempPath) -> Command {
        let mut command = Command::new(&self.name);
        // These could give the program another processor, or less stack, than the policy supposes.
        for (name, _) in std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"QEMU_")) {
            command.env_remove(name);
        }
        let switches: String = self.wrong().map(|extension| format!(",{extension}=false")).collect();
        if !switches.is_empty() {
            command.args(["-cpu", &format!("rv{}{switches}", self.xlen.bits())]);
        }
        command.arg(program);
        command
    }

    fn unstarted(&self, cause: io::Error) -> io::Error {
        io::Error::other(format!("cannot start {}, which is part of qemu-user: {cause}", self.name))
    }

    /// The faults that the trials show, if they come to their end.
    fn try_out(&self, driver: &TempPath) -> io::Result<Option<Faults>> {
        let (mut file, mut output, start) = (tempfile::tempfile()?, Vec::new(), Instant::now());
        let child = self.command(driver).stdin(Stdio::null()).stdout(file.try_clone()?).stderr(Stdio::null()).spawn();
        let mut child = child.map_err(|cause| self.unstarted(cause))?;
        while child.try_wait()?.is_none() {
            if start.elapsed() > PATIENCE {
                child.kill()?;
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        file.rewind()?;
        file.read_to_end(&mut output)?;
        Ok(Trials::of(self.xlen).judge(&output, self.xlen))
    }

    /// Runs an executable, with this process's input and output.
    pub fn run(&self, executable: &[u8]) -> io::Result<ExitStatus> {
        self.command(&private_copy(executable)?).status().map_err(|cause| self.unstarted(cause))
    }
}
