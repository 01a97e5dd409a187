//! The start and the end of every frame, and the running checksum between them.

use std::io::{self, Read, Write};

use super::FrameError;
use crate::codec::bytes::read_varint;
use crate::{Codec, Format};

/// The bytes that every frame starts with.
pub(crate) const MAGIC: [u8; 3] = *b"\xbdDZ";
const VERSION: u8 = 1;
const CANONICAL: u8 = 0x80;

/// By id. A changed model or layout coding gets a new id, and the old one stays.
const CODECS: [Codec; 3] = [Codec::Fast, Codec::Paper, Codec::Best];
const FORMATS: [Option<Format>; 15] = [
    None,
    Some(Format::Buddy),
    Some(Format::Spectra),
    Some(Format::Dddmp),
    Some(Format::DddmpBinary),
    Some(Format::LibBdd),
    Some(Format::LibBddBytes),
    Some(Format::DdJson),
    Some(Format::Sylvan),
    Some(Format::Ltsmin),
    Some(Format::Native),
    Some(Format::Graphillion),
    Some(Format::Sapporo),
    Some(Format::Ldd),
    Some(Format::Ddueruem),
];

#[derive(Clone, Copy)]
pub(super) struct Preamble {
    pub format: Option<Format>,
    pub codec: Codec,
    pub canonical: bool,
}

/// Follows the three ids, so that a changed id is told from one of a later release.
fn id_check(ids: &[u8]) -> u8 {
    crc32fast::hash(ids) as u8
}

pub(super) struct FrameWriter<W> {
    output: W,
    checksum: crc32fast::Hasher,
    length: u64,
}

impl<W: Write> FrameWriter<W> {
    pub fn start(output: W, preamble: Preamble) -> Result<Self, FrameError> {
        let format = FORMATS.iter().take_while(|&&format| format != preamble.format).count() as u8;
        let codec = CODECS.iter().take_while(|&&codec| codec != preamble.codec).count() as u8;
        let ids = [VERSION, format, codec | if preamble.canonical { CANONICAL } else { 0 }];
        let mut writer = Self { output, checksum: crc32fast::Hasher::new(), length: 0 };
        writer.write(&[&MAGIC[..], &ids, &[id_check(&ids)]].concat())?;
        Ok(writer)
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<(), FrameError> {
        self.checksum.update(bytes);
        self.length += bytes.len() as u64;
        self.output.write_all(bytes).map_err(FrameError::Write)
    }

    /// Writes the checksum of all that has been written, but for earlier checksums.
    pub fn seal(&mut self) -> Result<(), FrameError> {
        self.length += 4;
        self.output
            .write_all(&self.checksum.clone().finalize().to_le_bytes())
            .map_err(FrameError::Write)
    }

    /// Ends the frame and returns its length.
    pub fn finish(mut self, sha256: &[u8; 32]) -> Result<u64, FrameError> {
        self.write(sha256)?;
        self.seal().map(|()| self.length)
    }
}

/// Reads no byte beyond the frame.
pub(super) struct FrameReader<R> {
    input: R,
    checksum: crc32fast::Hasher,
    length: u64,
}

fn read_error(error: io::Error) -> FrameError {
    if error.kind() == io::ErrorKind::UnexpectedEof {
        FrameError::damaged("it is cut short")
    } else {
        FrameError::Read(error)
    }
}

impl<R: Read> FrameReader<R> {
    pub fn start(input: R) -> Result<(Self, Preamble), FrameError> {
        let mut reader = Self { input, checksum: crc32fast::Hasher::new(), length: 0 };
        match reader.array() {
            Ok(MAGIC) => {}
            Ok(_) | Err(FrameError::Damaged(_)) => return Err(FrameError::NotAFrame),
            Err(error) => return Err(error),
        }
        let [version, format, codec, check] = reader.array()?;
        if check != id_check(&[version, format, codec]) {
            return Err(FrameError::damaged("its header has changed"));
        } else if version != VERSION {
            return Err(FrameError::Unsupported(format!("frame version {version}")));
        }
        let (canonical, codec) = (codec & CANONICAL != 0, codec & !CANONICAL);
        let format = *FORMATS
            .get(usize::from(format))
            .ok_or_else(|| FrameError::Unsupported(format!("format {format}")))?;
        let codec = *CODECS
            .get(usize::from(codec))
            .ok_or_else(|| FrameError::Unsupported(format!("codec {codec}")))?;
        Ok((reader, Preamble { format, codec, canonical }))
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N], FrameError> {
        let mut bytes = [0; N];
        self.input.read_exact(&mut bytes).map_err(read_error)?;
        self.checksum.update(&bytes);
        self.length += N as u64;
        Ok(bytes)
    }

    pub fn varint(&mut self) -> Result<u64, FrameError> {
        read_varint(|| self.array().map(|[byte]| byte))?
            .ok_or_else(|| FrameError::damaged("a number is too long"))
    }

    /// Reads `length` bytes. The buffer grows as they arrive, and not by what the frame claims;
    /// past `most` they are only checksummed, so that a changed length is still reported as damage.
    pub fn bytes(&mut self, length: u64, most: u64) -> Result<Option<Vec<u8>>, FrameError> {
        const PIECE: u64 = 1 << 20;
        let (mut bytes, mut left) = (Vec::new(), length);
        while left > 0 {
            let start = if length > most { 0 } else { bytes.len() };
            bytes.resize(start + left.min(PIECE) as usize, 0);
            self.input.read_exact(&mut bytes[start..]).map_err(read_error)?;
            self.checksum.update(&bytes[start..]);
            left -= left.min(PIECE);
        }
        self.length += length;
        Ok((length <= most).then_some(bytes))
    }

    /// The inverse of [`FrameWriter::seal`].
    pub fn check_seal(&mut self) -> Result<(), FrameError> {
        let mut found = [0; 4];
        self.input.read_exact(&mut found).map_err(read_error)?;
        self.length += 4;
        if u32::from_le_bytes(found) == self.checksum.clone().finalize() {
            Ok(())
        } else {
            Err(FrameError::damaged("its checksum is wrong"))
        }
    }

    /// Reads the end, and returns the SHA-256 and the frame's length.
    pub fn finish(mut self) -> Result<([u8; 32], u64), FrameError> {
        let sha256 = self.array()?;
        self.check_seal().map(|()| (sha256, self.length))
    }
}
