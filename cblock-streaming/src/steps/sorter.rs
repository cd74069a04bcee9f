//! An external merge sort of byte strings, in bounded memory.

use std::cmp::Reverse;
use std::collections::binary_heap::{BinaryHeap, PeekMut};
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};
use std::ops::Range;

use cblock_core::internal::Sorter;

use super::Settings;

/// Runs are merged this many at a time, which bounds the open files and their buffers.
const FAN_IN: usize = 128;
const BUFFER_BYTES: usize = 1 << 15;
/// A reducer has at most two sorters for an oversize key, two for each record's best pairs, and one
/// for an anchor.
const SORTERS: usize = 5;

/// A sorter that spills to temporary files.
pub(super) struct ExternalSorter {
    memory_bytes: usize,
    bytes: Vec<u8>,
    /// Each item's [`prefix`], and its place in `bytes`.
    items: Vec<(u64, Range<usize>)>,
    /// Sorted temporary files, each with how many merges it has been through.
    runs: Vec<(u32, File)>,
}

impl ExternalSorter {
    /// A sorter that holds about this much in memory.
    fn new(memory_bytes: usize) -> Self {
        Self { memory_bytes, bytes: Vec::new(), items: Vec::new(), runs: Vec::new() }
    }

    /// Sorters, each with its share of a step's memory.
    pub(super) fn several<const N: usize>(settings: Settings) -> [Self; N] {
        [(); N].map(|()| Self::new(settings.memory_bytes / SORTERS))
    }

    pub(super) fn clear(&mut self) {
        self.bytes.clear();
        self.items.clear();
        self.runs.clear();
    }

    /// The error for an item that is not as it was pushed.
    pub(super) fn damaged() -> io::Error {
        io::Error::other("a temporary file is damaged")
    }

    fn drain_memory(&mut self, visit: &mut dyn FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
        let Self { bytes, items, .. } = self;
        items.sort_unstable_by_key(|item| item.0);
        for tied in items.chunk_by_mut(|a, b| a.0 == b.0) {
            tied.sort_unstable_by(|a, b| bytes[a.1.clone()].cmp(&bytes[b.1.clone()]));
        }
        items.drain(..).try_for_each(|item| visit(&bytes[item.1]))?;
        bytes.clear();
        Ok(())
    }

    fn spill(&mut self) -> io::Result<()> {
        let mut run = (0, write_run(|write| self.drain_memory(write))?);
        loop {
            let merges = run.0;
            self.runs.push(run);
            match self.runs.len().checked_sub(FAN_IN) {
                Some(first) if self.runs[first].0 == merges => {
                    let merged = self.runs.split_off(first);
                    run = (merges + 1, write_run(|write| merge(merged, write))?);
                }
                _ => return Ok(()),
            }
        }
    }
}

impl Sorter for ExternalSorter {
    fn push(&mut self, item: &[u8]) -> io::Result<()> {
        self.items.push((prefix(item), self.bytes.len()..self.bytes.len() + item.len()));
        self.bytes.extend_from_slice(item);
        let used = self.bytes.len() + size_of_val(self.items.as_slice());
        if used > self.memory_bytes { self.spill() } else { Ok(()) }
    }

    fn drain(&mut self, visit: &mut dyn FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
        if self.runs.is_empty() {
            return self.drain_memory(visit);
        }
        self.spill()?;
        merge(std::mem::take(&mut self.runs), visit)
    }
}

/// The first eight bytes, as a number that orders as they do. Most comparisons need no more.
#[inline]
fn prefix(item: &[u8]) -> u64 {
    let padded = || std::array::from_fn(|at| item.get(at).copied().unwrap_or(0));
    u64::from_be_bytes(item.first_chunk().copied().unwrap_or_else(padded))
}

/// Writes a sorted run of length-prefixed items. The file has no name, so the system removes it even
/// if the task is killed.
fn write_run(
    fill: impl FnOnce(&mut dyn FnMut(&[u8]) -> io::Result<()>) -> io::Result<()>,
) -> io::Result<File> {
    let in_folder = |error: io::Error| {
        io::Error::new(
            error.kind(),
            format!("a temporary file in {}: {error}", std::env::temp_dir().display()),
        )
    };
    let mut file = BufWriter::with_capacity(BUFFER_BYTES, tempfile::tempfile().map_err(in_folder)?);
    fill(&mut |item| file.write_all(&item.len().to_le_bytes()).and_then(|()| file.write_all(item)))
        .map_err(in_folder)?;
    let mut file = file.into_inner().map_err(|error| in_folder(error.into()))?;
    file.rewind()?;
    Ok(file)
}

fn merge(runs: Vec<(u32, File)>, visit: &mut dyn FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
    let mut readers: Vec<_> =
        runs.into_iter().map(|run| BufReader::with_capacity(BUFFER_BYTES, run.1)).collect();
    let mut heads = BinaryHeap::new();
    for (run, reader) in readers.iter_mut().enumerate() {
        let mut item = Vec::new();
        if read_item(reader, &mut item)? {
            heads.push(Reverse((prefix(&item), item, run)));
        }
    }
    while let Some(mut head) = heads.peek_mut() {
        let Reverse((start, item, run)) = &mut *head;
        visit(item)?;
        if read_item(&mut readers[*run], item)? {
            *start = prefix(item);
        } else {
            PeekMut::pop(head);
        }
    }
    Ok(())
}

/// Returns whether there was another item.
fn read_item(reader: &mut BufReader<File>, item: &mut Vec<u8>) -> io::Result<bool> {
    if reader.fill_buf()?.is_empty() {
        return Ok(false);
    }
    let mut length = [0; size_of::<usize>()];
    reader.read_exact(&mut length)?;
    item.resize(usize::from_le_bytes(length), 0);
    reader.read_exact(item)?;
    Ok(true)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_sorts_alike_in_memory_and_through_several_levels_of_merging() {
        let items: Vec<_> =
            (0..20_000u32).map(|n| (n * 7919 % 10_007).to_string().into_bytes()).collect();
        let mut expected = items.clone();
        expected.sort();
        for memory_bytes in [200, 50_000, usize::MAX] {
            let (mut sorter, mut sorted) = (ExternalSorter::new(memory_bytes), Vec::new());
            items.iter().for_each(|item| sorter.push(item).unwrap());
            assert!(sorter.runs.len() < 3 * FAN_IN);
            sorter
                .drain(&mut |item| {
                    sorted.push(item.to_vec());
                    Ok(())
                })
                .unwrap();
            assert_eq!(sorted, expected);
        }
    }
}
