//! Takes Arrow's nested types and arrays apart into leaves, in the same order.

use std::ops::Range;
use std::rc::Rc;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef, ArrowPrimitiveType, downcast_run_array};
use arrow_schema::{DataType, Field, Schema, TimeUnit};

use crate::error::{Result, bail, ensure};
use crate::format::{LineError, MAX_FIELD_BYTES, MAX_FIELDS, MAX_JSON_DEPTH};
use crate::read::columnar::text::{MICROS, MILLIS, Meaning, NANOS, SECONDS_PER_DAY, Value};
use crate::read::columnar::time::{Period, Zone};
use crate::wording::quoted;

type Emit<'e> = dyn FnMut(Value) -> Result<()> + 'e;
/// Emits a leaf's value in a row, or the items of its list.
pub type ReadLeaf = Box<dyn Fn(usize, &mut Emit) -> Result<()>>;

/// The path and meaning of each leaf.
pub fn of_schema(schema: &Schema) -> Result<Vec<(String, Meaning)>> {
    let mut leaves = Vec::new();
    for field in schema.fields() {
        add_leaves(field, field.data_type(), field.name(), 1, &mut leaves)?;
    }
    Ok(leaves)
}

fn add_leaves(
    field: &Field,
    data_type: &DataType,
    path: &str,
    depth: usize,
    leaves: &mut Vec<(String, Meaning)>,
) -> Result<()> {
    use DataType::*;
    ensure!(
        depth <= MAX_JSON_DEPTH,
        Limit,
        "Arrow fields are nested deeper than the limit of {MAX_JSON_DEPTH}"
    );
    ensure!(leaves.len() <= MAX_FIELDS, LineError::TooManyFields);
    let per_second = |unit: &TimeUnit| match unit {
        TimeUnit::Second => 1,
        TimeUnit::Millisecond => MILLIS,
        TimeUnit::Microsecond => MICROS,
        TimeUnit::Nanosecond => NANOS,
    };
    let mut add_child = |child: &Field, name: Option<&str>| {
        let path = name.map_or(path.into(), |name| format!("{path}.{name}"));
        add_leaves(child, child.data_type(), &path, depth + 1, leaves)
    };
    let meaning = match data_type {
        Struct(children) => return children.iter().try_for_each(|c| add_child(c, Some(c.name()))),
        Map(entries, _) => {
            let Struct(children) = entries.data_type() else {
                bail!(Malformed, "a map has no keys")
            };
            return children
                .iter()
                .zip(["key", "value"])
                .try_for_each(|(c, n)| add_child(c, Some(n)));
        }
        List(item)
        | LargeList(item)
        | ListView(item)
        | LargeListView(item)
        | FixedSizeList(item, _)
        | RunEndEncoded(_, item) => return add_child(item, None),
        Dictionary(_, values) => return add_leaves(field, values, path, depth + 1, leaves),
        Union(..) | Interval(_) => {
            bail!(
                Unsupported,
                "column {} is of the type {data_type}; cast it to text",
                quoted(path)
            )
        }
        Decimal32(_, scale) | Decimal64(_, scale) | Decimal128(_, scale) | Decimal256(_, scale) => {
            Meaning::Decimal { scale: (*scale).into() }
        }
        Date32 | Date64 => Meaning::Date,
        Time32(unit) | Time64(unit) => Meaning::Time { per_second: per_second(unit) },
        Timestamp(unit, name) => {
            let name = name.as_deref().filter(|name| !name.is_empty());
            let Some(zone) = name.map_or(Some(Zone::UTC), Zone::parse) else {
                bail!(
                    Unsupported,
                    "column {} is in an unknown time zone, {data_type}; cast it to text",
                    quoted(path)
                )
            };
            Meaning::Timestamp { per_second: per_second(unit), zone }
        }
        Int64 if field.extension_type_name() == Some("pandas.period") => {
            let described = field.extension_type_metadata().unwrap_or_default();
            let described: serde_json::Value = serde_json::from_str(described).unwrap_or_default();
            let Some(period) = described["freq"].as_str().and_then(Period::parse) else {
                bail!(
                    Unsupported,
                    "column {} holds periods of an unusual length; convert it with to_timestamp",
                    quoted(path)
                )
            };
            Meaning::Period(period)
        }
        FixedSizeBinary(16) if field.extension_type_name() == Some("arrow.uuid") => Meaning::Uuid,
        FixedSizeBinary(_) => Meaning::Binary { is_fixed_size: true },
        Binary | LargeBinary | BinaryView => Meaning::Binary { is_fixed_size: false },
        _ => Meaning::Plain,
    };
    leaves.push((path.into(), meaning));
    Ok(())
}

/// A reader for each leaf of an array, whose type [`of_schema`] has accepted.
pub fn of_array(array: &ArrayRef) -> Vec<ReadLeaf> {
    use DataType::*;
    fn between<O: Into<i64> + Copy>(offsets: &[O], row: usize) -> Range<usize> {
        offsets[row].into() as usize..offsets[row + 1].into() as usize
    }
    fn sized<O: Into<i64>>(offset: O, size: O) -> Range<usize> {
        let start = offset.into() as usize;
        start..start + size.into() as usize
    }
    match array.data_type() {
        Struct(_) => {
            let children = array.as_struct().columns().iter().flat_map(of_array).collect();
            nested(array, children, |row| row..row + 1)
        }
        Map(..) => {
            let map = array.as_map().clone();
            let entries = [map.keys(), map.values()].into_iter().flat_map(of_array).collect();
            nested(array, entries, move |row| between(map.value_offsets(), row))
        }
        List(_) => {
            let list = array.as_list::<i32>().clone();
            nested(array, of_array(list.values()), move |row| between(list.value_offsets(), row))
        }
        LargeList(_) => {
            let list = array.as_list::<i64>().clone();
            nested(array, of_array(list.values()), move |row| between(list.value_offsets(), row))
        }
        ListView(_) => {
            let list = array.as_list_view::<i32>().clone();
            let items = of_array(list.values());
            nested(array, items, move |row| sized(list.value_offset(row), list.value_size(row)))
        }
        LargeListView(_) => {
            let list = array.as_list_view::<i64>().clone();
            let items = of_array(list.values());
            nested(array, items, move |row| sized(list.value_offset(row), list.value_size(row)))
        }
        FixedSizeList(_, size) => {
            let (items, size) = (of_array(array.as_fixed_size_list().values()), *size as usize);
            nested(array, items, move |row| row * size..(row + 1) * size)
        }
        Dictionary(..) => {
            let dictionary = array.as_any_dictionary();
            let is_empty = dictionary.values().is_empty();
            let keys = if is_empty { Vec::new() } else { dictionary.normalized_keys() };
            let entry = move |row: usize| keys.get(row).map_or(0..0, |&key| key..key + 1);
            nested(array, of_array(dictionary.values()), entry)
        }
        RunEndEncoded(..) => {
            let runs = array.as_ref();
            downcast_run_array!(
                runs => {
                    let (values, runs) = (of_array(runs.values()), runs.clone());
                    let run = move |row| runs.get_physical_index(row);
                    nested(array, values, move |row| run(row)..run(row) + 1)
                },
                _ => Vec::new()
            )
        }
        _ => vec![flat(array)],
    }
}

/// Reads, for each of the parent's rows that is not null, these rows of its children.
fn nested(
    parent: &ArrayRef,
    children: Vec<ReadLeaf>,
    rows: impl Fn(usize) -> Range<usize> + 'static,
) -> Vec<ReadLeaf> {
    let rows = Rc::new(rows);
    let wrap = |child: ReadLeaf| -> ReadLeaf {
        let (parent, rows) = (parent.clone(), rows.clone());
        Box::new(move |row, emit| {
            let mut rows = if parent.is_null(row) { 0..0 } else { rows(row) };
            // Null items take no room in the file or the field, so their number needs a limit.
            ensure!(rows.len() <= MAX_FIELD_BYTES, LineError::FieldTooLong);
            rows.try_for_each(|row| child(row, emit))
        })
    };
    children.into_iter().map(wrap).collect()
}

fn flat(array: &ArrayRef) -> ReadLeaf {
    use DataType::*;
    use TimeUnit::*;
    match array.data_type() {
        Boolean => leaf(array.as_boolean(), |a, row, emit| emit(Value::Bool(a.value(row)))),
        Int8 => signed::<Int8Type>(array),
        Int16 => signed::<Int16Type>(array),
        Int32 => signed::<Int32Type>(array),
        Int64 => signed::<Int64Type>(array),
        UInt8 => signed::<UInt8Type>(array),
        UInt16 => signed::<UInt16Type>(array),
        UInt32 => signed::<UInt32Type>(array),
        UInt64 => number::<UInt64Type>(array, Value::Unsigned),
        Float16 => number::<Float16Type>(array, |half| Value::Float(half.to_f32())),
        Float32 => number::<Float32Type>(array, Value::Float),
        Float64 => number::<Float64Type>(array, Value::Double),
        Date32 => signed::<Date32Type>(array),
        Date64 => {
            number::<Date64Type>(array, |ms| Value::Signed(ms.div_euclid(SECONDS_PER_DAY * MILLIS)))
        }
        Time32(Second) => signed::<Time32SecondType>(array),
        Time32(_) => signed::<Time32MillisecondType>(array),
        Time64(Microsecond) => signed::<Time64MicrosecondType>(array),
        Time64(_) => signed::<Time64NanosecondType>(array),
        Timestamp(Second, _) => signed::<TimestampSecondType>(array),
        Timestamp(Millisecond, _) => signed::<TimestampMillisecondType>(array),
        Timestamp(Microsecond, _) => signed::<TimestampMicrosecondType>(array),
        Timestamp(Nanosecond, _) => signed::<TimestampNanosecondType>(array),
        Duration(Second) => signed::<DurationSecondType>(array),
        Duration(Millisecond) => signed::<DurationMillisecondType>(array),
        Duration(Microsecond) => signed::<DurationMicrosecondType>(array),
        Duration(Nanosecond) => signed::<DurationNanosecondType>(array),
        Decimal32(..) => signed::<Decimal32Type>(array),
        Decimal64(..) => signed::<Decimal64Type>(array),
        Decimal128(..) => leaf(array.as_primitive::<Decimal128Type>(), |a, row, emit| {
            emit(Value::Bytes(&a.value(row).to_be_bytes()))
        }),
        Decimal256(..) => leaf(array.as_primitive::<Decimal256Type>(), |a, row, emit| {
            emit(Value::Bytes(&a.value(row).to_be_bytes()))
        }),
        Utf8 => bytes(array.as_string::<i32>(), |a, row| a.value(row).as_bytes()),
        LargeUtf8 => bytes(array.as_string::<i64>(), |a, row| a.value(row).as_bytes()),
        Utf8View => bytes(array.as_string_view(), |a, row| a.value(row).as_bytes()),
        Binary => bytes(array.as_binary::<i32>(), |a, row| a.value(row)),
        LargeBinary => bytes(array.as_binary::<i64>(), |a, row| a.value(row)),
        BinaryView => bytes(array.as_binary_view(), |a, row| a.value(row)),
        FixedSizeBinary(_) => bytes(array.as_fixed_size_binary(), |a, row| a.value(row)),
        // Only the type of nulls is left.
        _ => Box::new(|_, _| Ok(())),
    }
}

fn leaf<A: Array + Clone + 'static>(
    array: &A,
    read: impl Fn(&A, usize, &mut Emit) -> Result<()> + 'static,
) -> ReadLeaf {
    let array = array.clone();
    Box::new(move |row, emit| if array.is_null(row) { Ok(()) } else { read(&array, row, emit) })
}

fn bytes<A: Array + Clone + 'static>(array: &A, value: fn(&A, usize) -> &[u8]) -> ReadLeaf {
    leaf(array, move |array, row, emit| emit(Value::Bytes(value(array, row))))
}

fn number<T: ArrowPrimitiveType>(
    array: &ArrayRef,
    value: fn(T::Native) -> Value<'static>,
) -> ReadLeaf {
    leaf(array.as_primitive::<T>(), move |array, row, emit| emit(value(array.value(row))))
}

fn signed<T: ArrowPrimitiveType<Native: Into<i64>>>(array: &ArrayRef) -> ReadLeaf {
    number::<T>(array, |number| Value::Signed(number.into()))
}
