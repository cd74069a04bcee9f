//! Finds what a file holds by its first bytes, and undoes compression, archives and UTF-16.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::{GzDecoder, ZlibDecoder};

use crate::error::{Context, Error, Remedy, Result, bail, error};
use crate::format::{FileKind, HEAD_BYTES, identify, looks_binary};
use crate::{ErrorKind, FileFormat, ReadOptions};

/// Enough for a workbook in a tar in a gzip, and an end to archives that hold themselves.
const MAX_LAYERS: usize = 4;
const BUFFER_BYTES: usize = 64 << 10;

type Buffered = BufReader<Box<dyn Read>>;

pub enum Content {
    /// Text whose separators and line ends are ASCII bytes.
    Text(Box<dyn Read>),
    #[cfg(feature = "parquet")]
    Parquet(File),
    #[cfg(feature = "arrow")]
    Arrow(File),
    #[cfg(feature = "arrow")]
    Batches(super::Batches),
    #[cfg(feature = "workbooks")]
    Sheet(super::workbook::SheetText),
}

pub enum Bytes {
    File(File),
    Stream(Box<dyn Read>),
}

impl Bytes {
    /// The first bytes, which stay to be read.
    pub fn peek(self) -> io::Result<(Vec<u8>, Self)> {
        let mut head = Vec::new();
        match self {
            Self::File(mut file) => {
                (&mut file).take(HEAD_BYTES as u64).read_to_end(&mut head)?;
                file.rewind()?;
                Ok((head, Self::File(file)))
            }
            Self::Stream(mut stream) => {
                (&mut stream).take(HEAD_BYTES as u64).read_to_end(&mut head)?;
                Ok((head.clone(), Self::Stream(Box::new(Cursor::new(head).chain(stream)))))
            }
        }
    }

    pub fn into_stream(self) -> Box<dyn Read> {
        match self {
            Self::File(file) => Box::new(file),
            Self::Stream(stream) => stream,
        }
    }

    fn buffered(self) -> Buffered {
        BufReader::with_capacity(BUFFER_BYTES, self.into_stream())
    }

    /// For formats that are read from their end. A stream is copied to a temporary file.
    #[cfg_attr(not(feature = "parquet"), allow(dead_code))]
    fn into_file(self) -> Result<File> {
        let mut stream = match self {
            Self::File(file) => return Ok(file),
            Self::Stream(stream) => stream,
        };
        let mut copy = tempfile::tempfile().context("cannot make a temporary file")?;
        io::copy(&mut stream, &mut copy).context("cannot copy it to a temporary file")?;
        copy.rewind()?;
        Ok(copy)
    }
}

pub fn unpack(mut bytes: Bytes, name: &str, options: &ReadOptions) -> Result<Content> {
    for _ in 0..=MAX_LAYERS {
        let head;
        (head, bytes) = bytes.peek()?;
        let kind = match (identify(&head), options.format) {
            (None, Some(FileFormat::Parquet)) => FileKind::Parquet,
            // Text can start with Parquet's signature, `PAR1`, so a stated format overrules it.
            (Some(FileKind::Parquet), Some(format)) if format != FileFormat::Parquet => {
                return text(&head, bytes, name, options);
            }
            (None, _) => return text(&head, bytes, name, options),
            (Some(kind), _) => kind,
        };
        bytes = match kind {
            FileKind::Gzip => {
                decoded("gzip", Members::new(bytes, GzDecoder::new, GzDecoder::into_inner))
            }
            FileKind::Zlib => {
                decoded("zlib", Members::new(bytes, ZlibDecoder::new, ZlibDecoder::into_inner))
            }
            #[cfg(feature = "compression")]
            FileKind::Zstd => decoded("zstd", zstd::Decoder::with_buffer(bytes.buffered())?),
            #[cfg(feature = "compression")]
            FileKind::Bzip2 => {
                use bzip2::bufread::BzDecoder;
                decoded("bzip2", Members::new(bytes, BzDecoder::new, BzDecoder::into_inner))
            }
            #[cfg(feature = "compression")]
            FileKind::Tar => decoded("tar", super::archive::TarMember::new(bytes.buffered())?),
            #[cfg(feature = "compression")]
            FileKind::Zip => {
                let archive = super::archive::open_zip(bytes.into_file()?)?;
                if super::archive::is_workbook(&archive) {
                    #[cfg(feature = "workbooks")]
                    return super::workbook::read_zipped(archive, options).map(Content::Sheet);
                    #[cfg(not(feature = "workbooks"))]
                    bail!(Unsupported, "the file is a workbook, whose feature is turned off");
                }
                decoded("zip", super::archive::zip_member(archive)?)
            }
            #[cfg(feature = "workbooks")]
            FileKind::CompoundFile => {
                return super::workbook::read_xls(bytes.into_file()?, options).map(Content::Sheet);
            }
            #[cfg(feature = "parquet")]
            FileKind::Parquet => return bytes.into_file().map(Content::Parquet),
            #[cfg(feature = "arrow")]
            FileKind::ArrowFile | FileKind::ArrowStream => {
                return bytes.into_file().map(Content::Arrow);
            }
            FileKind::Unreadable(what, remedy) => {
                bail!(Unsupported, "the file is {what}; {remedy}")
            }
            #[allow(unreachable_patterns)]
            _ => bail!(
                Unsupported,
                "the file is {}, whose feature is turned off",
                kind.description()
            ),
        };
    }
    bail!(Limit, "archives and compression are nested deeper than the limit of {MAX_LAYERS}")
}

fn text(head: &[u8], bytes: Bytes, name: &str, options: &ReadOptions) -> Result<Content> {
    // Hadoop's framing for these codecs has no signature. It starts with a length.
    let codecs = [(".snappy", "Snappy"), (".lz4", "LZ4"), (".lzo_deflate", "LZO")];
    if let Some((_, codec)) =
        codecs.iter().find(|(extension, _)| name.ends_with(extension) && head.starts_with(&[0]))
    {
        bail!(
            Unsupported,
            "the file is compressed with Hadoop's {codec} codec; pipe it in through hadoop fs -text"
        );
    }
    let marked = Encoding::for_bom(head).map(|(encoding, _)| encoding);
    let encoding = marked.or(options.encoding).or_else(|| unmarked_utf16(head));
    if encoding.is_some_and(|encoding| !encoding.is_ascii_compatible()) {
        let decoder = DecodeReaderBytesBuilder::new().encoding(encoding).build(bytes.into_stream());
        return Ok(Content::Text(Box::new(decoder)));
    }
    if !looks_binary(head) || options.format.is_some() || options.separator.is_some() {
        return Ok(Content::Text(bytes.into_stream()));
    }
    let error = error!(Unsupported, "the file is binary, and of no format that cblock knows");
    Err(error.with_remedies([Remedy::new("format", "csv", "if it is text")]))
}

/// Separators, digits and Latin letters have a zero byte in UTF-16, always on the same side.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let half_zero = |side: usize| {
        head.chunks_exact(2).filter(|unit| unit[side] == 0 && unit[1 - side] != 0).count()
    };
    let is_clear = |most: usize, other: usize| most * 8 > head.len() && most > other * 8;
    let (first, second) = (half_zero(0), half_zero(1));
    (is_clear(second, first).then_some(UTF_16LE)).or(is_clear(first, second).then_some(UTF_16BE))
}

fn decoded(format: &'static str, decoder: impl Read + 'static) -> Bytes {
    Bytes::Stream(Box::new(NamedDecoder { format, decoder }))
}

/// Says in a decoder's errors which format was being read.
struct NamedDecoder<R> {
    format: &'static str,
    decoder: R,
}

impl<R: Read> Read for NamedDecoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(buffer).map_err(|error| {
            if error.raw_os_error().is_some() {
                return error;
            }
            let (error, format) = (Error::from(error), self.format);
            io::Error::other(match error.kind() {
                ErrorKind::Io(_) if error.message().contains("too much memory") => error!(
                    Limit,
                    "the {format} window is past the limit of 128 MiB; pipe it in through zstd -dc --long=31"
                ),
                ErrorKind::Io(_) => {
                    error!(Malformed, "the {format} data is damaged or cut short: {error}")
                }
                _ => error,
            })
        })
    }
}

/// Reads compressed members that follow one another, as part files do once they are joined. As gzip
/// does, it ignores the zeros that may pad them.
struct Members<D> {
    decoder: Option<D>,
    start: fn(Buffered) -> D,
    end: fn(D) -> Buffered,
}

impl<D: Read> Members<D> {
    fn new(bytes: Bytes, start: fn(Buffered) -> D, end: fn(D) -> Buffered) -> Self {
        Self { decoder: Some(start(bytes.buffered())), start, end }
    }
}

impl<D: Read> Read for Members<D> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = self.decoder.as_mut().filter(|_| !buffer.is_empty()) {
            if let count @ 1.. = decoder.read(buffer)? {
                return Ok(count);
            }
            if let Some(mut rest) = self.decoder.take().map(self.end) {
                self.decoder = skip_zeros(&mut rest)?.then(|| (self.start)(rest));
            }
        }
        Ok(0)
    }
}

/// Returns whether anything follows the zeros.
pub fn skip_zeros(bytes: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let buffer = bytes.fill_buf()?;
        let (zeros, length) = (buffer.iter().take_while(|&&byte| byte == 0).count(), buffer.len());
        bytes.consume(zeros);
        if zeros < length || length == 0 {
            return Ok(length > 0);
        }
    }
}
