//! Gathers the best partners of the distinct records.

use std::collections::VecDeque;
use std::mem::swap;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use crate::apply::top_k::PartnerLists;
use crate::learn::training_set::TrainingSet;
use crate::learn::tuning::RECORDS_PER_REPORT;
use crate::learn::tuning::SAMPLE;
use crate::learn::tuning::nearest::{CLEAR_MARGIN, Effort, GOOD_SCORE};
use crate::search::sketch::{self, Sketch};
use crate::search::{Accumulator, Collection, Corpus, Scored, prefetch_lines, score_all};
use crate::simd::prefetch;
use crate::similarity::QueryVector;
use crate::util::parallel::map_pieces;
use crate::util::sampling::systematic_sample;
use crate::{Labels, Result, Score};

pub(super) struct Finder<'a, 't> {
    training: &'t TrainingSet<'t>,
    index: &'a Collection,
    sketches: Vec<Sketch>,
    partners: PartnerLists<'t>,
    /// The partners that each record keeps.
    held: usize,
    min_score: Score,
}

impl<'a, 't> Finder<'a, 't> {
    pub(super) fn new(
        training: &'t TrainingSet,
        index: &'a Collection,
        sketches: Vec<Sketch>,
        held: usize,
        min_score: Score,
    ) -> Self {
        let partners = PartnerLists::new(&training.table, held, min_score);
        Self { training, index, sketches, partners, held, min_score }
    }

    pub(super) fn into_partners(self) -> PartnerLists<'t> {
        self.partners
    }

    /// Whether two rows, or their copies, are paired so far. Copies of each other always are, and a
    /// pair that the least score would drop counts too.
    pub(super) fn has(&self, (a, b): (usize, usize)) -> bool {
        let [a, b] = [a, b].map(|row| self.training.originals[row]);
        let lists =
            |own: u32, other: u32| self.partners.of_row(own as usize).iter().any(|p| *p.1 == other);
        let mut scorer = Scorer::new(self.index);
        scorer.candidates.push(self.index.doc(b));
        let is_dropped =
            scorer.score(self.index.doc(a)).iter().all(|entry| entry.0 < self.min_score);
        is_dropped || lists(a, b) || lists(b, a)
    }

    /// Searches for every document, with `more` candidates beside those of its posting lists.
    pub(super) fn search<'m>(
        &self,
        effort: Effort,
        more: impl Fn(u32) -> &'m [u32] + Sync,
        progress: Range<f32>,
    ) -> Result<()> {
        // Software pipelining: four documents are each a step further on, and every step prefetches
        // what the next one reads.
        let search_piece = |docs: Range<u32>| {
            let (mut scorer, mut lists) = (Scorer::new(self.index), <[Vec<u32>; 3]>::default());
            for newest in docs.start..docs.end + 3 {
                let doc = |behind| newest.checked_sub(behind).filter(|doc| docs.contains(doc));
                let [proposed, shortlisted, located] = &mut lists;
                if let Some(doc) = doc(0) {
                    self.index.prefetch_lists(doc + 1);
                    proposed.extend_from_slice(more(doc));
                    self.propose(doc, effort, proposed);
                    proposed.iter().for_each(|&other| prefetch(&self.sketches[other as usize]));
                }
                for &other in &*located {
                    prefetch_lines(self.index.vector(other).0);
                    self.partners.prefetch(self.index.row(other) as usize);
                }
                if let Some(doc) = doc(1) {
                    self.shortlist(doc, effort, shortlisted);
                    for &other in &*shortlisted {
                        self.index.prefetch(other);
                        prefetch(&self.index.rows()[other as usize]);
                    }
                }
                if let Some(doc) = doc(3) {
                    self.offer(doc, scorer.score(doc));
                }
                swap(&mut scorer.candidates, located);
                lists.rotate_right(1);
            }
        };
        self.for_each_piece(progress, search_piece).map(drop)
    }

    /// Adds the documents that the posting lists favour.
    fn propose(&self, doc: u32, effort: Effort, candidates: &mut Vec<u32>) {
        let count = (self.held + effort.spare_scored) * effort.proposed_per_scored + 1;
        Accumulator::with(effort.budget.postings, |sums| {
            self.index.gather(doc, effort.budget, sums);
            let best = sums.drain_best(count).iter();
            candidates.extend(best.map(|entry| entry.doc()).filter(|&other| other != doc));
        });
    }

    /// Keeps the candidates with the closest sketches.
    fn shortlist(&self, doc: u32, effort: Effort, candidates: &mut Vec<u32>) {
        sketch::keep_closest(&self.sketches, doc, candidates, self.held + effort.spare_scored);
    }

    /// Offers a document's scored candidates to it, and offers it to the good ones.
    fn offer(&self, doc: u32, scored: &mut [(Score, u32)]) {
        let row = self.index.row(doc);
        // Best first, so that most of the rest fall below the list's threshold.
        scored.sort_unstable_by(|a, b| b.cmp(a));
        scored.iter_mut().for_each(|entry| entry.1 = self.index.row(entry.1));
        let good = &scored[..scored.partition_point(|entry| entry.0 >= GOOD_SCORE)];
        good.iter().for_each(|&(_, other)| self.partners.prefetch(other as usize));
        scored
            .iter()
            .for_each(|&(score, other)| self.partners.offer_to(row as usize, other, score));
        good.iter().for_each(|&(score, other)| self.partners.offer_to(other as usize, row, score));
    }

    pub(super) fn add_labels(&self, labels: &Labels) {
        let mut scorer = Scorer::new(self.index);
        for pair in labels.iter() {
            let [a, b] = [pair.0, pair.1].map(|row| self.index.doc(self.training.originals[row]));
            for (doc, other) in [(a, b), (b, a)] {
                scorer.candidates.push(other);
                self.offer(doc, scorer.score(doc));
            }
        }
    }

    /// No list changes until all have been read, so the timing of the threads has no effect.
    pub(super) fn add_partners_of_partners(&self, progress: Range<f32>) -> Result<()> {
        let is_good = |partner: &(Score, &u32)| partner.0 >= GOOD_SCORE;
        let found = self.for_each_piece(progress, |docs| {
            let (mut scorer, mut found) = (Scorer::new(self.index), Vec::new());
            // Each list is read two documents early, so that its partners' lists can be prefetched.
            let mut ahead = VecDeque::new();
            let list = |doc: u32| {
                let own = self.partners.of_row(self.index.row(doc) as usize);
                let good = own.iter().take_while(is_good);
                good.for_each(|partner| self.partners.prefetch(*partner.1 as usize));
                (doc, own)
            };
            let mut lists = docs.map(list);
            ahead.extend(lists.by_ref().take(2));
            while let Some((doc, own)) = ahead.pop_front() {
                ahead.extend(lists.next());
                let is_new = |other: &(Score, &u32)| own.iter().all(|p| p.1 != other.1);
                for partner in own.iter().take_while(is_good) {
                    let theirs = self.partners.of_row(*partner.1 as usize);
                    let new = theirs.iter().take_while(is_good).filter(is_new);
                    scorer.candidates.extend(new.map(|other| self.index.doc(*other.1)));
                }
                let least = own.threshold(self.held);
                let scored = scorer.score(doc).iter().filter(|entry| entry.0 >= least);
                found.extend(scored.map(|&entry| (doc, entry)));
            }
            found
        })?;
        found.into_par_iter().flatten_iter().for_each(|(doc, entry)| self.offer(doc, &mut [entry]));
        Ok(())
    }

    /// Of the *clear* partners that a sample of the records has with this effort, the share that is
    /// missing so far. A clear partner scores far above the first that does not make the list.
    pub(super) fn missed_share(&self, effort: Effort) -> f64 {
        let mut scorer = Scorer::new(self.index);
        let (mut clear, mut missed) = (0, 0);
        for doc in systematic_sample(self.index.docs(), 2 * SAMPLE).map(|doc| doc as u32) {
            let own = self.partners.of_row(self.index.row(doc) as usize);
            let known = Vec::from_iter(own.iter().map(|p| self.index.doc(*p.1)));
            self.propose(doc, effort, &mut scorer.candidates);
            self.shortlist(doc, effort, &mut scorer.candidates);
            scorer.candidates.extend(&known);
            let scored = scorer.score(doc);
            scored.sort_unstable_by(|a, b| b.cmp(a));
            let least = scored.get(self.held).map_or(0.0, |entry| entry.0.value() * CLEAR_MARGIN);
            let is_clear =
                |entry: &&(Score, u32)| entry.0.value() > least && entry.0 >= self.min_score;
            for (_, other) in scored.iter().take_while(is_clear) {
                clear += 1;
                missed += u32::from(!known.contains(other));
            }
        }
        f64::from(missed) / f64::from(clear.max(1))
    }

    /// Runs `work` on pieces of the documents, and reports a share of all the work in `progress`.
    fn for_each_piece<T: Send>(
        &self,
        progress: Range<f32>,
        work: impl Fn(Range<u32>) -> T + Sync,
    ) -> Result<Vec<T>> {
        let (docs, started) = (self.index.docs(), AtomicUsize::new(0));
        let pieces = map_pieces(docs, RECORDS_PER_REPORT, |piece| {
            let done = started.fetch_add(piece.len(), Relaxed) as f32 / docs as f32;
            let done = progress.start + (progress.end - progress.start) * done;
            self.training.settings.report("searching for the best pairs", done)?;
            Ok(work(piece.start as u32..piece.end as u32))
        });
        pieces.into_iter().collect()
    }
}

/// Scratch space for the exact scores of one document's candidates.
struct Scorer<'a> {
    index: &'a Collection,
    query: QueryVector,
    /// The documents to score next, in any order and with repeats.
    candidates: Vec<u32>,
    scored: Vec<Scored>,
}

impl<'a> Scorer<'a> {
    fn new(index: &'a Collection) -> Self {
        Self { index, query: QueryVector::default(), candidates: Vec::new(), scored: Vec::new() }
    }

    /// Takes the candidates, and gives the score of each that the document may pair with.
    fn score(&mut self, doc: u32) -> &mut [Scored] {
        let Self { index, query, candidates, scored } = self;
        scored.clear();
        if !candidates.is_empty() {
            candidates.sort_unstable();
            candidates.dedup();
            index.set_query(query, doc);
            score_all(*index, query, candidates.iter().copied(), index.may_pair_with(doc), scored);
            candidates.clear();
        }
        scored
    }
}
