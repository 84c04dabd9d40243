//! The framing of a `{packet, 4}` port: each packet follows its length, in four bytes.

use std::io::{self, BufRead, Read, Write};

/// The next packet, or none if the other side has closed the stream between two.
pub fn receive(stream: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    if stream.fill_buf()?.is_empty() {
        return Ok(None);
    }
    let mut header = [0; 4];
    stream.read_exact(&mut header)?;
    // The length is not believed until the bytes have come.
    let (length, mut packet) = (u64::from(u32::from_be_bytes(header)), Vec::new());
    if stream.take(length).read_to_end(&mut packet)? as u64 != length {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(Some(packet))
}

pub fn send(stream: &mut impl Write, packet: &[u8]) -> io::Result<()> {
    let length = u32::try_from(packet.len()).map_err(|_| io::ErrorKind::FileTooLarge)?;
    stream.write_all(&length.to_be_bytes())?;
    stream.write_all(packet)?;
    stream.flush()
}

pub fn encode(term: &eetf::Term) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    term.encode(&mut bytes).map_err(io::Error::other)?;
    Ok(bytes)
}

pub fn atom(name: &str) -> eetf::Term {
    eetf::Atom::from(name).into()
}

pub fn binary(bytes: impl AsRef<[u8]>) -> eetf::Term {
    eetf::Binary::from(bytes.as_ref()).into()
}

pub fn tuple(elements: impl IntoIterator<Item = eetf::Term>) -> eetf::Term {
    eetf::Tuple::from(Vec::from_iter(elements)).into()
}

/// Not for integers, which `eetf` would take for bytes.
pub fn list(elements: impl IntoIterator<Item = eetf::Term>) -> eetf::Term {
    eetf::List::from(Vec::from_iter(elements)).into()
}

/// `[{Module, Bytecode}]`, with the names as binaries, from the names and contents of files.
pub fn modules<'a>(files: impl IntoIterator<Item = &'a (String, Vec<u8>)>) -> eetf::Term {
    let module =
        |(name, bytes): &(String, _)| Some(tuple([binary(name.strip_suffix(".beam")?), binary(bytes)]));
    list(files.into_iter().filter_map(module))
}

/// The VM reads a small number in this form as any other.
pub fn integer(value: impl Into<num_bigint::BigInt>) -> eetf::Term {
    eetf::BigInteger { value: value.into() }.into()
}
