//! Running a program under `erl`, whose standard input and output are pipes to this process.
//!
//! The first packet to the VM holds the modules, so nothing is written to disk. After that the VM
//! leads, with packets whose first byte says what they are:
//!
//! - `w`: write the rest;
//! - `r`: answer with some whole lines, or with none at the end of the input;
//! - `l`: a module does not load, and the rest is the VM's release, a zero byte and the module's name;
//! - `d`: the program is done;
//! - `f`: it failed, and the rest is a message and its notes, with zero bytes between them.
//!
//! The VM halts when its input closes, so it cannot outlive this process, even one that is killed.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};

use super::packet::{self, atom, binary, tuple};
use super::runtime::harness;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::encoding::MAXIMUM_BYTES;

pub struct Program<'a> {
    /// The names and contents of `.beam` files.
    pub modules: &'a [(String, Vec<u8>)],
    pub module: &'a str,
    /// It takes no arguments.
    pub function: &'a str,
    pub entry: Entry,
}

/// What the function of a [`Program`] does.
#[derive(Clone, Copy)]
pub enum Entry {
    /// It gives an `IO` program, curried or native.
    Io,
    /// It gives an `IOI` program, curried or native.
    Ioi,
    /// It does its own input and output. If its module has `format_error/1`, that words a failure, whose
    /// one note is the line at which it happened, or 0.
    Call,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The program returned, or asked for a line after the last.
    Finished,
    /// Nobody reads its output any more.
    ClosedOutput,
}

impl Entry {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Io => "io",
            Self::Ioi => "ioi",
            Self::Call => "call",
        }
    }
}

/// One scheduler that never spins, no break menu on Ctrl-C, and none of the user's start-up files.
const FLAGS: &str = "+Bd +S 1 +SDcpu 1 +SDio 1 +sbwt none +sbwtdcpu none +sbwtdio none \
                     -boot no_dot_erlang -mode minimal -noinput";

/// Standard output belongs to the port.
const LOGGER: &str = "[{handler, default, logger_std_h, #{config => #{type => standard_error}}}]";

const BOOTSTRAP: &str = "\
    Port = open_port({fd, 0, 1}, [binary, eof, {packet, 4}]), \
    receive \
        {Port, {data, Packet}} -> \
            {Modules, Entry, Module, Function} = binary_to_term(Packet), \
            Loads = fun(Name, Code) -> element(1, code:load_binary(binary_to_atom(Name), [], Code)) == module end, \
            case [Name || {Name, Code} <- Modules, not Loads(Name, Code)] of \
                [] -> henk_host:main(Port, Entry, binary_to_atom(Module), binary_to_atom(Function)); \
                [Name | _] -> port_command(Port, [$l, erlang:system_info(otp_release), 0, Name]), halt(1) \
            end; \
        {Port, eof} -> halt(1) \
    end.";

pub fn run(program: &Program<'_>, input: impl Read, output: impl Write) -> Result<Ending> {
    let mut machine = start()?;
    let ending = relay(&mut machine, program, Lines::new(input), output);
    if !matches!(ending, Ok(None)) {
        // All has been said, and the VM would take a while to shut down.
        _ = machine.kill();
    }
    let status = machine.wait();
    match (ending?, status) {
        (Some(ending), _) => Ok(ending),
        (None, Ok(status)) => Err(stopped(status)),
        (None, Err(error)) => Err(stopped(error)),
    }
}

fn start() -> Result<Child> {
    let mut command = Command::new("erl");
    command.args(FLAGS.split(' ')).args(["-kernel", "logger", LOGGER, "-eval", BOOTSTRAP]);
    // These are meant for the user's own nodes, and may hold a node's name or code to run.
    for variable in ["ERL_AFLAGS", "ERL_FLAGS", "ERL_ZFLAGS"] {
        command.env_remove(variable);
    }
    command.env("ERL_CRASH_DUMP_SECONDS", "0").stdin(Stdio::piped()).stdout(Stdio::piped());
    command.spawn().map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => Diagnostic::environment("cannot find `erl` on the PATH")
            .note("running a program needs Erlang/OTP 25 or later: https://www.erlang.org/downloads"),
        _ => Diagnostic::environment(format!("cannot start `erl`: {error}")),
    })
}

fn stopped(how: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::environment(format!("the Erlang VM stopped before the program did ({how})"))
        .note("it may have run out of memory, or `erl` may not be a working Erlang/OTP 25 or later")
}

fn refused(texts: &str) -> Diagnostic {
    let (release, module) = texts.split_once('\0').unwrap_or(("", texts));
    Diagnostic::environment(format!("Erlang/OTP {release} refuses to load the module '{module}'"))
        .note("this henk writes modules for Erlang/OTP 25 to 29")
}

/// Serves the VM. There is no ending if the VM went away first.
fn relay(
    machine: &mut Child,
    program: &Program<'_>,
    mut lines: Lines<impl Read>,
    mut output: impl Write,
) -> Result<Option<Ending>> {
    let (Some(mut answers), Some(requests)) = (machine.stdin.take(), machine.stdout.take()) else {
        return Ok(None);
    };
    let modules = packet::modules(harness("henk_host").iter().chain(program.modules));
    let first =
        tuple([modules, atom(program.entry.name()), binary(program.module), binary(program.function)]);
    if packet::encode(&first).and_then(|first| packet::send(&mut answers, &first)).is_err() {
        return Ok(None);
    }

    let mut requests = BufReader::with_capacity(CHUNK, requests);
    while let Ok(Some(request)) = packet::receive(&mut requests) {
        match request.split_first() {
            Some((b'w', text)) => match output.write_all(text).and_then(|()| output.flush()) {
                Ok(()) => {}
                Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                    return Ok(Some(Ending::ClosedOutput));
                }
                Err(error) => {
                    return Err(Diagnostic::environment(format!("cannot write to standard output: {error}")));
                }
            },
            // If the VM has gone, the next read says so.
            Some((b'r', [])) => _ = packet::send(&mut answers, &lines.batch()?),
            Some((b'd', [])) => return Ok(Some(Ending::Finished)),
            Some((b'l', texts)) => return Err(refused(&String::from_utf8_lossy(texts))),
            Some((b'f', texts)) => {
                let mut texts = texts.split(|byte| *byte == 0).map(String::from_utf8_lossy);
                let problem = Diagnostic::rejected(texts.next().unwrap_or_default());
                return Err(texts.fold(problem, Diagnostic::note));
            }
            _ => break,
        }
    }
    Ok(None)
}

const CHUNK: usize = 64 * 1024;

/// The program's input, as lines of UTF-8.
pub struct Lines<R> {
    reader: BufReader<R>,
    count: u64,
    /// A bad line fails the program only when it asks for that line.
    problem: Option<Diagnostic>,
    /// A terminal can be read again after the end of its input, which would wait for a second Ctrl-D.
    has_ended: bool,
}

impl<R: Read> Lines<R> {
    pub fn new(input: R) -> Self {
        Self { reader: BufReader::with_capacity(CHUNK, input), count: 0, problem: None, has_ended: false }
    }

    /// The next line and any others that need no waiting for, each ending in a line feed.
    pub fn batch(&mut self) -> Result<Vec<u8>> {
        let (mut batch, mut line) = (Vec::new(), Vec::new());
        while self.problem.is_none()
            && !self.has_ended
            && (batch.is_empty() || self.reader.buffer().contains(&b'\n'))
        {
            match self.next(&mut line) {
                Ok(Some(text)) => {
                    batch.extend_from_slice(text);
                    batch.push(b'\n');
                }
                Ok(None) => {}
                Err(problem) => self.problem = Some(problem),
            }
        }
        self.problem.clone().filter(|_| batch.is_empty()).map_or(Ok(batch), Err)
    }

    fn next<'a>(&mut self, line: &'a mut Vec<u8>) -> Result<Option<&'a [u8]>> {
        line.clear();
        let read = self.reader.by_ref().take(MAXIMUM_BYTES + 1).read_until(b'\n', line);
        read.map_err(|error| Diagnostic::environment(format!("cannot read standard input: {error}")))?;
        self.count += 1;
        self.has_ended = !line.ends_with(b"\n");
        if line.len() as u64 > MAXIMUM_BYTES {
            let (count, limit) = (self.count, MAXIMUM_BYTES >> 20);
            return Err(Diagnostic::limit(format!(
                "line {count} of standard input is longer than {limit} MiB"
            )));
        }
        let text = str::from_utf8(line).map_err(|error| {
            let (count, offset) = (self.count, error.valid_up_to());
            Diagnostic::rejected(format!("line {count} of standard input is not UTF-8"))
                .note(format!("its byte {} is 0x{:02X}", offset + 1, line[offset]))
                .note("text in another encoding can be converted with `iconv -t UTF-8`")
        })?;
        let text = text.strip_prefix('\u{FEFF}').filter(|_| self.count == 1).unwrap_or(text);
        let body = text.strip_suffix("\r\n").or(text.strip_suffix('\n')).unwrap_or(text);
        Ok((!text.is_empty()).then_some(body.as_bytes()))
    }
}
