//! A program and its harness as one file that `escript` runs.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, DateTime, ZipWriter};

use super::Program;
use super::runtime::harness;
use crate::base::diagnostic::{Diagnostic, Result};

/// The program's module and function must be plain words, since they stand among the VM's arguments.
pub fn escript(program: &Program<'_>) -> Result<Vec<u8>> {
    let (entry, Program { module, function, .. }) = (program.entry.name(), program);
    // From OTP 26 on, standard input may be decoded before the program could ask for bytes.
    let header = format!(
        "#!/usr/bin/env escript\n%%\n%%! +Bd -escript main henk_escript -env ERL_CRASH_DUMP_SECONDS 0 \
         -kernel standard_io_encoding latin1 -henk_program {entry} {module} {function}\n"
    );
    let archive = archive(harness("henk_escript").iter().chain(program.modules))
        .map_err(|error| Diagnostic::limit(format!("cannot put the program into an archive: {error}")))?;
    Ok([header.into_bytes(), archive].concat())
}

fn archive<'a>(files: impl Iterator<Item = &'a (String, Vec<u8>)>) -> zip::result::ZipResult<Vec<u8>> {
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, contents) in files {
        archive.start_file(name, options.last_modified_time(DateTime::default()))?;
        archive.write_all(contents)?;
    }
    Ok(archive.finish()?.into_inner())
}
