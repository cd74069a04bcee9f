//! Query expansion by Rocchio's pseudo-relevance feedback: the best results of a search add their
//! features to the query, and the search is made again.

use super::{Candidate, Index};
use crate::Record;
use crate::apply::expansion::MIN_EXPANDED_SCORE;
use crate::search::{Corpus, Scored};
use crate::similarity::Term;

/// The results that are fed back. On training labels, one gained half as much, and more than three
/// gained nothing further.
const FEEDBACK_RECORDS: usize = 3;
/// The expanded query keeps this many times the terms of the record, the heaviest ones.
const TERM_GROWTH: usize = 2;

impl Index {
    /// As [`search`](Self::search), but it looks for records that are like this one *and its three
    /// best results*. So it finds duplicates that have little in common with the record itself.
    ///
    /// Use it where an entity has many records. Where an entity has only two, it may find slightly
    /// fewer. It takes about twice as long. Those three results are always kept, and each score is
    /// still that of the stored record with this one. It is 0 if they have nothing in common.
    pub fn search_expanded(&self, record: &impl Record, k: usize) -> Vec<Candidate> {
        let (terms, excluded) = (self.terms_of(record), self.excluded_for(record));
        let mut chosen = self.nearest(record, &terms, excluded, FEEDBACK_RECORDS);
        self.keep_best(&mut chosen, FEEDBACK_RECORDS);
        let query = self.weighting().query(&terms);
        let expanded = self.expand(&terms, query.inverse_norm, &chosen);
        let mut others = self.nearest(record, &expanded, excluded, k);
        others.retain(|other| chosen.iter().all(|kept| kept.1 != other.1));
        self.keep_best(&mut others, k.saturating_sub(chosen.len()));
        chosen.extend(others.into_iter().map(|(_, doc)| (self.score(&query, doc), doc)));
        self.best(chosen, k)
    }

    /// The sum of the query's unit vector and those of its best results, each times its score.
    fn expand(&self, terms: &[Term], inverse_norm: f64, best: &[Scored]) -> Vec<Term> {
        let feedback = best.iter().filter(|scored| scored.0 >= MIN_EXPANDED_SCORE);
        let vectors = feedback.map(|&(score, doc)| {
            let (terms, inverse_norm) = self.vector(doc);
            (terms, score.value() * inverse_norm)
        });
        let mut parts = Vec::new();
        for (terms, scale) in std::iter::once((terms, inverse_norm)).chain(vectors) {
            parts.extend(terms.iter().map(|t| (t.feature(), f64::from(t.weight()) * scale)));
        }
        // The sorts are stable, so that sums and ties come out the same on every machine.
        parts.sort_by_key(|part| part.0);
        let sum = |parts: &[(u32, f64)]| (parts[0].0, parts.iter().map(|part| part.1).sum::<f64>());
        let mut sums = Vec::from_iter(parts.chunk_by(|a, b| a.0 == b.0).map(sum));
        sums.sort_by(|a, b| b.1.total_cmp(&a.1));
        sums.truncate(TERM_GROWTH * terms.len());
        let step = sums.first().map_or(1.0, |heaviest| heaviest.1 / f64::from(u8::MAX));
        let quantised =
            |(feature, sum): (u32, f64)| Term::new(feature, ((sum / step).round() as u8).max(1));
        sums.into_iter().map(quantised).collect()
    }
}
