//! The start and the end of every frame, and the running checksum between them.

use std::io::{self, Read, Write};

use super::FrameError;
use crate::codec::bytes::{put_varint, read_varint};
use crate::codec::numbers::NumberCoding;
use crate::{Codec, Format};

/// The bytes that every frame starts with.
pub(crate) const MAGIC: [u8; 3] = *b"\xbdDZ";
const VERSION: u8 = 1;
const CANONICAL: u8 = 0x80;
const WINDOWS: u8 = 0x40;
const BASED: u8 = 0x20;

/// The codec and its edition for each id. Whatever changes a model or a layout's coding gets a new
/// id, and the old one stays.
const CODECS: [(Codec, Edition); 6] = [
    (Codec::Fast, Edition::First),
    (Codec::Paper, Edition::First),
    (Codec::Best, Edition::First),
    (Codec::Best, Edition::Second),
    (Codec::Fast, Edition::Second),
    (Codec::Best, Edition::Third),
];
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

/// Tells one frame from all others, even from those of the same file. It consists of the start of
/// the frame's SHA-256 and its last seal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FrameId(pub [u8; 12]);

impl FrameId {
    pub const END_LENGTH: usize = 36;

    /// Returns the id of the frame that ends in these [`END_LENGTH`](Self::END_LENGTH) bytes.
    pub fn of_end(end: &[u8]) -> Self {
        Self(std::array::from_fn(|at| end[if at < 8 { at } else { at + 24 }]))
    }

    pub fn sha256_start(self) -> [u8; 8] {
        std::array::from_fn(|at| self.0[at])
    }
}

/// What ends a frame.
pub(super) struct End {
    pub sha256: [u8; 32],
    pub id: FrameId,
    /// The frame's length.
    pub stored: u64,
}

impl End {
    fn new(sha256: [u8; 32], checksum: crc32fast::Hasher, stored: u64) -> Self {
        let seal = checksum.finalize().to_le_bytes();
        Self { sha256, id: FrameId::of_end(&[&sha256[..], &seal].concat()), stored }
    }
}

/// Which of a codec's ids a frame has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Edition {
    First,
    Second,
    /// This is `best` in its second edition, but a graph may also be coded as under `fast`. A frame
    /// has it only if it may need it, so that release 0.2 reads all others.
    Third,
}

/// What the start of a frame says.
#[derive(Clone, Copy)]
pub(super) struct Preamble {
    pub format: Option<Format>,
    pub codec: Codec,
    pub canonical: bool,
    pub has_windows: bool,
    pub edition: Edition,
    pub base: Option<FrameId>,
}

/// How the sections of a diagram are coded.
#[derive(Clone, Copy)]
pub(super) struct Coding {
    pub codec: Codec,
    pub numbers: NumberCoding,
    /// Whether the order may follow a rule, and the ids may have a coding other than the usual one.
    pub has_rules: bool,
}

impl Preamble {
    pub fn new(format: Option<Format>, codec: Codec, canonical: bool) -> Self {
        // Plain bytes keep the ids that release 0.1.0 knows.
        let is_first = codec == Codec::Paper || format.is_none();
        let edition = if is_first { Edition::First } else { Edition::Second };
        Self { format, codec, canonical, has_windows: false, edition, base: None }
    }

    /// Returns the preamble of a frame that may have a graph section of [`Method::Fast`].
    ///
    /// [`Method::Fast`]: crate::codec::Method::Fast
    pub fn allowing_fast_graphs(self) -> Self {
        if self.codec == Codec::Best { Self { edition: Edition::Third, ..self } } else { self }
    }

    /// Returns whether this release would code the frame's graph in a better way.
    pub fn is_outdated(self) -> bool {
        self.edition == Edition::First && self.format.is_some() && self.codec != Codec::Paper
    }

    pub fn coding(self) -> Coding {
        let is_first = self.edition == Edition::First;
        let is_recent = self.format.is_some_and(|format| format.syntax().conventions().has_rules);
        let numbers = match self.codec {
            Codec::Best => NumberCoding::Model,
            _ if is_first => NumberCoding::Steps,
            _ => NumberCoding::Runs,
        };
        Coding { codec: self.codec, numbers, has_rules: is_recent || self.has_windows || !is_first }
    }
}

/// Returns the byte that follows the three ids. It tells a damaged id from one of a later release.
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
        let codec =
            CODECS.iter().take_while(|&&codec| codec != (preamble.codec, preamble.edition)).count()
                as u8;
        let flags = CANONICAL * u8::from(preamble.canonical)
            + WINDOWS * u8::from(preamble.has_windows)
            + BASED * u8::from(preamble.base.is_some());
        let ids = [VERSION, format, codec | flags];
        let mut writer = Self { output, checksum: crc32fast::Hasher::new(), length: 0 };
        writer.write(&[&MAGIC[..], &ids, &[id_check(&ids)]].concat())?;
        preamble.base.into_iter().try_for_each(|base| writer.write(&base.0))?;
        Ok(writer)
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<(), FrameError> {
        self.checksum.update(bytes);
        self.length += bytes.len() as u64;
        self.output.write_all(bytes).map_err(FrameError::Write)
    }

    /// Writes a seal, which is the checksum of all that has been written except for earlier seals.
    pub fn seal(&mut self) -> Result<(), FrameError> {
        self.length += 4;
        self.output
            .write_all(&self.checksum.clone().finalize().to_le_bytes())
            .map_err(FrameError::Write)
    }

    /// Writes a sized string and a seal.
    pub fn block(&mut self, bytes: &[u8]) -> Result<(), FrameError> {
        let mut length = Vec::new();
        put_varint(&mut length, bytes.len() as u64);
        self.write(&length)?;
        self.write(bytes)?;
        self.seal()
    }

    pub fn finish(mut self, sha256: [u8; 32]) -> Result<End, FrameError> {
        self.write(&sha256)?;
        self.seal().map(|()| End::new(sha256, self.checksum, self.length))
    }
}

/// Reads a frame and checks its seals. It takes no byte beyond the frame from its input.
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
        // Only a diagram has windows, and only `best` in one piece has a base.
        let further = match (format, codec & !CANONICAL) {
            (0, 0x22) | (1.., 0x23) => BASED,
            (1.., _) => WINDOWS,
            _ => 0,
        };
        let flags = codec & (CANONICAL | further);
        let (canonical, has_windows, codec) =
            (flags & CANONICAL != 0, flags & WINDOWS != 0, codec - flags);
        let format = *FORMATS
            .get(usize::from(format))
            .ok_or_else(|| FrameError::Unsupported(format!("format {format}")))?;
        let (codec, edition) = *CODECS
            .get(usize::from(codec))
            .ok_or_else(|| FrameError::Unsupported(format!("codec {codec}")))?;
        let base = (flags & BASED != 0).then(|| reader.array().map(FrameId)).transpose()?;
        Ok((reader, Preamble { format, codec, canonical, has_windows, edition, base }))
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
    /// past `max` they are only checksummed, so that a changed length is still reported as damage.
    pub fn bytes(&mut self, length: u64, max: u64) -> Result<Option<Vec<u8>>, FrameError> {
        const PIECE: u64 = 1 << 20;
        let (mut bytes, mut left) = (Vec::new(), length);
        while left > 0 {
            let start = if length > max { 0 } else { bytes.len() };
            bytes.resize(start + left.min(PIECE) as usize, 0);
            self.input.read_exact(&mut bytes[start..]).map_err(read_error)?;
            self.checksum.update(&bytes[start..]);
            left -= left.min(PIECE);
        }
        self.length += length;
        Ok((length <= max).then_some(bytes))
    }

    /// Reads what [`FrameWriter::seal`] has written, and fails if it is wrong.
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

    pub fn finish(mut self) -> Result<End, FrameError> {
        let sha256 = self.array()?;
        self.check_seal().map(|()| End::new(sha256, self.checksum, self.length))
    }
}
