//! Reads one leaf column, a row at a time.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use parquet::basic::{ConvertedType, Encoding, LogicalType, TimeUnit, Type as PhysicalType};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{DataType, Int96};
use parquet::errors::Result as ParquetResult;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::FORMAT;
use crate::error::{Result, ensure, error};
use crate::read::columnar::text::{MICROS, MILLIS, Meaning, NANOS, Value};
use crate::read::columnar::time::Zone;
use crate::read::guard::guarded;

const BATCH_ROWS: usize = 256;
/// Prefix-compressed values are copied out whole, so a batch from a larger page could be huge.
const MAX_BATCHED_PREFIX_PAGE_BYTES: usize = 64 << 10;
const TOO_SHORT: &str = "the Parquet file is damaged: a column has too few values";

pub trait Leaf {
    /// Visits the next row's value, or the items of its list.
    fn read_row(&mut self, visit: &mut dyn FnMut(Value) -> Result<()>) -> Result<()>;
}

/// `zone` is that of the moments that it may hold. A timestamp that is no moment has none.
pub fn meaning_of(column: &ColumnDescriptor, zone: Zone) -> Meaning {
    use ConvertedType::*;
    let per_second = |unit: &TimeUnit| match unit {
        TimeUnit::MILLIS => MILLIS,
        TimeUnit::MICROS => MICROS,
        TimeUnit::NANOS => NANOS,
    };
    match (column.logical_type_ref(), column.converted_type()) {
        (Some(LogicalType::Time(time)), _) => Meaning::Time { per_second: per_second(&time.unit) },
        (Some(LogicalType::Timestamp(time)), _) => {
            let zone = if time.is_adjusted_to_u_t_c { zone } else { Zone::UTC };
            Meaning::Timestamp { per_second: per_second(&time.unit), zone }
        }
        (Some(LogicalType::Uuid), _) => Meaning::Uuid,
        (_, DECIMAL) => Meaning::Decimal { scale: column.type_scale().max(0) },
        (_, DATE) => Meaning::Date,
        (_, TIME_MILLIS) => Meaning::Time { per_second: MILLIS },
        (_, TIME_MICROS) => Meaning::Time { per_second: MICROS },
        (_, TIMESTAMP_MILLIS) => Meaning::Timestamp { per_second: MILLIS, zone },
        (_, TIMESTAMP_MICROS) => Meaning::Timestamp { per_second: MICROS, zone },
        (None, NONE) => match column.physical_type() {
            PhysicalType::INT96 => Meaning::Timestamp { per_second: MICROS, zone },
            PhysicalType::BYTE_ARRAY => Meaning::Binary { is_fixed_size: false },
            PhysicalType::FIXED_LEN_BYTE_ARRAY => Meaning::Binary { is_fixed_size: true },
            _ => Meaning::Plain,
        },
        _ => Meaning::Plain,
    }
}

pub fn open(pages: Box<dyn PageReader>, column: ColumnDescPtr) -> Box<dyn Leaf> {
    use ColumnReader::*;
    use ConvertedType::{UINT_8, UINT_16, UINT_32, UINT_64};
    let is_unsigned = matches!(column.converted_type(), UINT_8 | UINT_16 | UINT_32 | UINT_64);
    let is_half = matches!(column.logical_type_ref(), Some(LogicalType::Float16));
    let batchable = Arc::new(AtomicUsize::new(0));
    let pages = Box::new(CountedPages { pages, batchable: batchable.clone() });
    let parts = (&*column, batchable);
    match get_column_reader(column.clone(), pages) {
        BoolColumnReader(reader) => Batch::boxed(reader, parts, |&value| Value::Bool(value)),
        Int32ColumnReader(reader) if is_unsigned => {
            Batch::boxed(reader, parts, |number| Value::Unsigned(number.cast_unsigned().into()))
        }
        Int64ColumnReader(reader) if is_unsigned => {
            Batch::boxed(reader, parts, |number| Value::Unsigned(number.cast_unsigned()))
        }
        Int32ColumnReader(reader) => Batch::boxed(reader, parts, |&n| Value::Signed(n.into())),
        Int64ColumnReader(reader) => Batch::boxed(reader, parts, |&number| Value::Signed(number)),
        Int96ColumnReader(reader) => {
            Batch::boxed(reader, parts, |time: &Int96| Value::Signed(time.to_micros()))
        }
        FloatColumnReader(reader) => Batch::boxed(reader, parts, |&number| Value::Float(number)),
        DoubleColumnReader(reader) => Batch::boxed(reader, parts, |&number| Value::Double(number)),
        ByteArrayColumnReader(reader) => Batch::boxed(reader, parts, |v| Value::Bytes(v.data())),
        FixedLenByteArrayColumnReader(reader) if is_half => {
            Batch::boxed(reader, parts, |bytes| match *bytes.data() {
                [low, high] => Value::Float(half::f16::from_le_bytes([low, high]).to_f32()),
                _ => Value::Bytes(bytes.data()),
            })
        }
        FixedLenByteArrayColumnReader(reader) => {
            Batch::boxed(reader, parts, |bytes| Value::Bytes(bytes.data()))
        }
    }
}

/// Tells a [`Batch`] how many entries the page that was just loaded has. A value keeps its whole
/// page in memory, so a batch must not reach into further pages.
struct CountedPages {
    pages: Box<dyn PageReader>,
    batchable: Arc<AtomicUsize>,
}

impl PageReader for CountedPages {
    fn get_next_page(&mut self) -> ParquetResult<Option<Page>> {
        let page = self.pages.get_next_page()?;
        // The crate allocates a dictionary for the count that the page claims, before it reads a value.
        if let Some(Page::DictionaryPage { buf, num_values, .. }) = &page
            && *num_values as usize > 8 * buf.len()
        {
            let cause = "a dictionary claims more values than it holds";
            return Err(parquet::errors::ParquetError::General(cause.into()));
        }
        let is_batchable = |page: &&Page| {
            page.encoding() != Encoding::DELTA_BYTE_ARRAY
                || page.buffer().len() <= MAX_BATCHED_PREFIX_PAGE_BYTES
        };
        let entries = page.as_ref().filter(is_batchable).map_or(0, Page::num_values);
        self.batchable.store(entries as usize, Ordering::Relaxed);
        Ok(page)
    }

    fn peek_next_page(&mut self) -> ParquetResult<Option<PageMetadata>> {
        self.pages.peek_next_page()
    }

    fn skip_next_page(&mut self) -> ParquetResult<()> {
        self.pages.skip_next_page()
    }

    fn at_record_boundary(&mut self) -> ParquetResult<bool> {
        self.pages.at_record_boundary()
    }
}

impl Iterator for CountedPages {
    type Item = ParquetResult<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

/// Some rows of a column, in Dremel's encoding. Each entry has two levels, which are left out where
/// they are always 0. An entry has a value if its definition level is the greatest, and starts a
/// row if its repetition level is 0.
struct Batch<T: DataType> {
    reader: ColumnReaderImpl<T>,
    to_value: fn(&T::T) -> Value,
    /// The entries of the current page that have not been read.
    batchable: Arc<AtomicUsize>,
    is_list: bool,
    max_definition: i16,
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
    values: Vec<T::T>,
    entries: usize,
    next_entry: usize,
    next_value: usize,
}

impl<T: DataType> Batch<T> {
    fn boxed(
        reader: ColumnReaderImpl<T>,
        (column, batchable): (&ColumnDescriptor, Arc<AtomicUsize>),
        to_value: fn(&T::T) -> Value,
    ) -> Box<dyn Leaf> {
        Box::new(Self {
            reader,
            to_value,
            batchable,
            is_list: column.max_rep_level() > 0,
            max_definition: column.max_def_level(),
            definitions: Vec::new(),
            repetitions: Vec::new(),
            values: Vec::new(),
            entries: 0,
            next_entry: 0,
            next_value: 0,
        })
    }

    fn refill(&mut self) -> Result<()> {
        self.definitions.clear();
        self.repetitions.clear();
        self.values.clear();
        // Only outside lists is each entry a row.
        let rows = if self.is_list { 1 } else { self.batchable.load(Ordering::Relaxed) };
        let (definitions, repetitions) = (Some(&mut self.definitions), Some(&mut self.repetitions));
        let (rows, values) = (rows.clamp(1, BATCH_ROWS), &mut self.values);
        let read = || self.reader.read_records(rows, definitions, repetitions, values);
        (_, _, self.entries) = guarded(FORMAT, read)??;
        let left = self.batchable.load(Ordering::Relaxed).saturating_sub(self.entries);
        self.batchable.store(left, Ordering::Relaxed);
        (self.next_entry, self.next_value) = (0, 0);
        ensure!(self.entries > 0, Malformed, "{TOO_SHORT}");
        Ok(())
    }
}

impl<T: DataType> Leaf for Batch<T> {
    fn read_row(&mut self, visit: &mut dyn FnMut(Value) -> Result<()>) -> Result<()> {
        if self.next_entry >= self.entries {
            self.refill()?;
        }
        loop {
            let definition = self.definitions.get(self.next_entry);
            if definition.is_none_or(|&level| level == self.max_definition) {
                let value = self.values.get(self.next_value);
                visit((self.to_value)(value.ok_or_else(|| error!(Malformed, "{TOO_SHORT}"))?))?;
                self.next_value += 1;
            }
            self.next_entry += 1;
            if self.repetitions.get(self.next_entry).is_none_or(|&level| level == 0) {
                return Ok(());
            }
        }
    }
}
