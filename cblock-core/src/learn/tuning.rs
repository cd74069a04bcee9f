//! The tuning constants of the default learner, by stage, each with its reason.
//!
//! Changing one changes the models that are learned from then on, and never the keys of a saved
//! model. Constants that do decide keys or scores stay beside the code that applies a model.

/// Learning column weights from labels.
pub(super) mod column_weights {
    /// With fewer labelled pairs, the weights would fit noise, so they stay as they start.
    pub(crate) const MIN_PAIRS: usize = 10;
    /// The labelled pairs that are sampled. There are only a few weights for each column, so more
    /// pairs would add time and little else.
    pub(crate) const MAX_PAIRS: usize = 600;
    /// Hard negatives are searched for among the labelled records and this many others. It bounds
    /// the index that each attempt builds.
    pub(crate) const MAX_OTHER_ROWS: usize = 40_000;
    /// The neighbours fetched for a labelled record: enough to skip its unlabelled duplicates and
    /// still leave [`HARD_NEGATIVES`].
    pub(crate) const NEIGHBOURS: usize = 40;
    /// The hard negatives that a record gains in each attempt. The softmax gives lower-ranked ones
    /// almost no weight.
    pub(crate) const HARD_NEGATIVES: usize = 10;
    /// Skipped neighbours, as a multiple of the median rank of the labelled duplicate. That rank is
    /// about half an entity's size, so this skips a whole entity with a margin.
    pub(crate) const SKIPPED_PER_MEDIAN_RANK: usize = 3;
    /// Each attempt builds an index and searches it, which is most of this stage's time.
    pub(crate) const MAX_ATTEMPTS: usize = 3;
    /// The rank at which a duplicate earns half its credit. It is lenient, because a block has room
    /// for many neighbours.
    pub(crate) const HALF_CREDIT_RANK: f32 = 10.0;
    /// At this ranking quality, out of 1, another attempt has little left to gain.
    pub(crate) const GOOD_QUALITY: f32 = 0.9;

    /// Full-batch Adam steps. With [`LEARNING_RATE`] decaying to zero, they let a parameter move
    /// by about 1.5.
    pub(crate) const STEPS: usize = 30;
    /// Adam's first step size, in log-weights.
    pub(crate) const LEARNING_RATE: f32 = 0.1;
    /// Adam's β₁ and 1 − β₁. It is below the usual 0.9, because there are so few steps.
    pub(crate) const FIRST_MOMENT_MIX: (f32, f32) = (0.7, 0.3);
    /// Adam's β₂ and 1 − β₂, below the usual 0.999 for the same reason.
    pub(crate) const SECOND_MOMENT_MIX: (f32, f32) = (0.9, 0.1);
    /// The L2 penalty on log-weights. One labelled entity weighs 1 in the loss, so a handful of
    /// labels cannot move the weights far.
    pub(crate) const L2_PENALTY: f32 = 3.0;
    /// The softmax's starting inverse temperature: 0.1 more cosine is 4.5 times the odds. It is
    /// then learned with the weights.
    pub(crate) const INVERSE_TEMPERATURE: f32 = 15.0;
}

/// Finding each record's nearest neighbours.
pub(super) mod mining {
    /// A feature of more records than this is not indexed: one such list would use up a search's
    /// budget, and say little.
    pub(crate) const MAX_DOCUMENT_FREQUENCY: u32 = 1000;

    /// How much of the index a search reads.
    #[derive(Clone, Copy)]
    pub(crate) struct Budget {
        pub(crate) postings: usize,
        /// In a large entity all the rare features lead to the same few records, so a search reads
        /// on until it has this many distinct candidates, or has read `most_postings`.
        pub(crate) candidates: usize,
        pub(crate) most_postings: usize,
        /// A search ends at a posting list that is longer than this.
        pub(crate) longest_list: usize,
    }

    /// A fixed budget keeps mining linear in the records.
    pub(crate) const BUDGET: Budget =
        Budget { postings: 600, candidates: 100, most_postings: 2400, longest_list: usize::MAX };
    /// From this many distinct records, those that share two common tokens are candidates too. It
    /// takes a fifth more time, and adds nothing on sets of 50,000 and up to 0.05 on larger ones.
    /// A model from a sample gains nothing, so it goes without.
    pub(crate) const MIN_RECORDS_FOR_CONJUNCTIONS: usize = 100_000;
    /// A record takes at most this many of those, which leaves half a batch to the posting lists.
    pub(crate) const MAX_CONJOINED: usize = SCORING_BATCH / 2;
    /// Candidates are scored exactly in batches of at least this many, so that their cache misses
    /// overlap.
    pub(crate) const SCORING_BATCH: usize = 24;
    /// No new batch is scored after this many candidates. It bounds the graph's memory.
    pub(crate) const MAX_NEIGHBOURS: usize = 64;
    /// Neighbours of at least this cosine are strong, and all are kept.
    pub(crate) const STRONG_COSINE: f32 = 0.5;
    /// The weak neighbours that are kept too. A record may have no strong one, and weak ones link
    /// the parts of an entity whose records are not all alike.
    pub(crate) const WEAK_NEIGHBOURS: usize = 10;
    /// From this cosine, mutual nearest neighbours in a sample are taken for duplicates. At 0.45,
    /// strangers get in, and four rounds from 1% of one set fall from 0.90 to 0.79.
    pub(crate) const CERTAIN_COSINE: f32 = 0.6;
    /// The most labelled pairs, and the most mined pairs, that a tree is grown on. It bounds the
    /// time of each level.
    pub(crate) const MAX_TREE_PAIRS: usize = 20_000;
}

/// Finding a top k without a model. The figures are for two million made-up people.
pub(super) mod nearest {
    use super::mining::{BUDGET, Budget};
    use crate::Score;

    /// For a smaller table, a model takes only seconds, and its pairs can be explained.
    pub(crate) const MIN_RECORDS: usize = 100_000;
    /// For a larger k, a search would have too few candidates to choose from.
    pub(crate) const MAX_K: usize = 20;
    /// However small k is, a record holds this many partners, through which it meets others.
    pub(crate) const MIN_HELD: usize = 5;

    #[derive(Clone, Copy)]
    pub(crate) struct Effort {
        pub(crate) budget: Budget,
        /// The candidates that are scored exactly, beyond those that a record holds.
        pub(crate) spare_scored: usize,
        /// The posting lists propose this many candidates for each of those, and sketches choose.
        pub(crate) proposed_per_scored: usize,
    }

    /// It leaves common features to the conjunctions. Twice this effort finds 0.001 more.
    pub(crate) const QUICK: Effort = Effort {
        budget: Budget { postings: 100, candidates: 16, most_postings: 400, longest_list: 40 },
        spare_scored: 3,
        proposed_per_scored: 4,
    };
    /// As much as mining. It leaves out the sketches, which are too coarse for long text.
    pub(crate) const THOROUGH: Effort =
        Effort { budget: BUDGET, spare_scored: 19, proposed_per_scored: 1 };
    /// A partner with a lower score is seldom a duplicate, so its own list is neither read nor changed.
    pub(crate) const GOOD_SCORE: Score = Score(300_000);

    /// The records on which the thorough search is tried, to a standard error of about 0.003.
    pub(crate) const PROBED_RECORDS: usize = 4000;
    /// A clear partner scores this many times what the best of the rest does. At 1.2, most of those
    /// that the quick search misses are strangers.
    pub(crate) const CLEAR_MARGIN: f64 = 1.5;
    /// Missing more of the clear partners than this calls for the thorough search. The share is
    /// about 0.01 for people, and 0.05 to 0.4 for products, citations and names across scripts.
    pub(crate) const MAX_MISSED_SHARE: f64 = 0.03;
}

/// Candidates that share two common tokens. The figures are for two million made-up people.
pub(super) mod conjunctions {
    /// Seven anchors make up to 21 keys, and an eighth finds no more.
    pub(crate) const ANCHORS: usize = 7;
    /// A rarer token's posting list is read by the quick search.
    pub(crate) const MIN_ANCHOR_FREQUENCY: u32 = 32;
    /// Two anchors are a key if, were they independent, at most this many records would have both.
    pub(crate) const MAX_EXPECTED_PER_KEY: f32 = 16.0;
    /// The earlier records of a key that each is compared with.
    pub(crate) const WINDOW: usize = 24;
    /// The share of its sketch that a record must have in common with a candidate. At 0.5, recall
    /// falls by 0.02.
    pub(crate) const MIN_OVERLAP_SHARE: f32 = 0.34;
    /// The bits that a record's terms set, of 256. With more, strangers overlap by chance.
    pub(crate) const SKETCH_DRAWS: f32 = 80.0;
}

/// Choosing which hash functions to compute for every record.
pub(super) mod screening {
    /// The records on which a function's splitting is estimated.
    pub(crate) const SAMPLED_ROWS: usize = 1500;
    /// The pairs on which its keep rate is estimated, to a standard error of at most 0.016.
    pub(crate) const SAMPLED_PAIRS: usize = 1000;
    /// With the fingerprint, a record's values then take 128 bytes, the size of two cache lines.
    pub(crate) const KEPT_FUNCTIONS: usize = 31;
    /// Each better function of the same columns adds this share to a function's loss. Later rounds
    /// and deeper nodes need other columns more than they need near copies.
    pub(crate) const REPEAT_PENALTY: f64 = 0.5;
    /// Columns with a longer mean length are descriptions. Whole-record functions leave them out,
    /// since their tokens would outnumber all the others.
    pub(crate) const LONG_TEXT_CHARACTERS: f64 = 100.0;
    /// Columns with at least this share of the highest weight also get whole-record functions of
    /// their own, free of the noise in the other columns.
    pub(crate) const IMPORTANT_COLUMN_WEIGHT: f32 = 0.6;
    /// The MinHash seeds of whole-record functions: one for each of the default rounds.
    pub(crate) const WHOLE_RECORD_SEEDS: u64 = 4;
}

/// Growing the trees.
pub(super) mod trees {
    /// A mined pair's weight beside a labelled pair's 1, since it may be wrong.
    pub(crate) const MINED_PAIR_WEIGHT: f32 = 0.5;
    /// A pair's weight is multiplied by this when a tree keeps it, as in boosting, so that the next
    /// tree attends to the pairs that were missed.
    pub(crate) const KEPT_PAIR_DECAY: f32 = 0.1;
    /// The keep rate that is assumed of a function before any pair is seen.
    pub(crate) const PRIOR_KEEP_RATE: f64 = 0.5;
    /// A node's keep rates are smoothed toward its parent's, which count as this many pairs. Deep
    /// nodes have too few pairs of their own.
    pub(crate) const PRIOR_PAIRS: f64 = 8.0;
    /// Added to every loss, so that a function which barely splits does not win by losing nothing.
    pub(crate) const LOSS_PER_LEVEL: f64 = 0.1;
    /// The fewest records on which a node's splits are estimated.
    pub(crate) const MIN_SAMPLED_ROWS: usize = 1000;
    /// A larger node samples this many records for each block that it needs, so that a child of
    /// the size of a block shows up in the sample.
    pub(crate) const SAMPLED_ROWS_PER_BLOCK: f64 = 4.0;
    /// Spare hash functions are ranked for a split into this many parts. A block that outgrows its
    /// tree needs only a few, so finer splitting earns nothing.
    pub(crate) const SPARE_PARTS: f64 = 20.0;
}

/// Merging records or leaves into blocks.
pub(super) mod rollup {
    /// A labelled pair weighs as much as two identical records that each found the other.
    pub(crate) const LABELLED_EDGE_WEIGHT: f32 = 2.0;
    /// Records of this cosine are copies of each other, but for rounding.
    pub(crate) const COPY_COSINE: f32 = 0.999;
    /// The least edge weight that is worth one comparison. Lighter edges are dropped, and merging
    /// stops here.
    pub(crate) const MIN_EDGE_WEIGHT: f32 = 0.0005;
    /// An edge's weight is multiplied by this, or by less if it is below 1, once a round holds it.
    /// Later rounds then go to the other edges first.
    pub(crate) const COVERED_EDGE_DECAY: f32 = 0.2;
    /// The weight of the edges that hold a leaf's records together, in the first round and in later
    /// ones. A duplicate that arrives after learning, or that mining missed, is found only through
    /// the tree. So the first round follows the mined pairs, and later ones keep leaves whole.
    pub(crate) const LEAF_EDGE_WEIGHTS: [f32; 2] = [0.005, 1.0];
    /// Identical records get a delegate once no more than this many such groups fit in a block.
    pub(crate) const LARGE_GROUPS_PER_BLOCK: u32 = 4;
    /// The priority that a merge needs in the first pass, which only near-certain pairs reach.
    pub(crate) const FIRST_THRESHOLD: f32 = 0.5;
    /// The threshold is divided by this after each pass. A smaller step is closer to strict
    /// best-first order, and takes more passes; this one takes six.
    pub(crate) const THRESHOLD_STEP: f32 = 4.0;
    /// Passes that move single nodes between blocks. Each reads every edge.
    pub(crate) const REFINEMENT_PASSES: usize = 2;
}

/// How many rounds there are, and of which kind.
pub(super) mod rounds {
    /// With all the records in hand, later rounds than these add almost nothing.
    pub(crate) const DEFAULT_ROUNDS: usize = 4;
    /// The most rounds from a sample, unless the caller asks for more. Each shuffles every record.
    pub(crate) const DEFAULT_SAMPLE_ROUNDS: usize = 16;
    /// Those rounds stop before their forecast comparisons per record pass this many times the cap,
    /// which is about what four rounds of full blocks cost.
    pub(crate) const COMPARISONS_PER_CAP: f64 = 2.15;
    /// A sample of one record in this many, or a larger one, starts with two trees. Their rollup
    /// learns which values belong together, but from a twentieth it misses more than MinHash does.
    pub(crate) const SCALE_FOR_TWO_TREES: f64 = 6.0;
    /// The same for one tree.
    pub(crate) const SCALE_FOR_A_TREE: f64 = 12.0;
    /// This many labelled pairs pay for one tree, however thin the sample.
    pub(crate) const LABELS_FOR_A_TREE: usize = 100;

    /// How many of the rounds are trees when all the records are in hand. Of four, a last MinHash
    /// round finds as much as a tree on those records, and more on later ones.
    pub(crate) fn trees_from_all(rounds: usize) -> usize {
        rounds.min(2 + rounds.div_ceil(4))
    }
}

/// MinHash rounds. The figures are mean shares of training pairs missed, from 1% of nine sets.
pub(super) mod min_hash {
    use crate::min_hash::Form;

    /// The records whose tokens are counted. A few hundred already give the same recall.
    pub(crate) const MAX_COUNTED_ROWS: usize = 200_000;
    /// The most tokens and affixes that a model stores, at about 4 bytes each.
    pub(crate) const MAX_COMMON_TOKENS: usize = 1 << 17;
    /// A token's weight stops growing at this multiple of the information that a block needs. The
    /// rarest tokens are often typing errors.
    pub(crate) const MAX_WEIGHTED_SHARE: f64 = 1.1;
    /// The weight of a token of digits. Prices, lengths and years differ between duplicates more
    /// often than words do.
    pub(crate) const DIGITS_WEIGHT: f32 = 0.7;
    /// The rounds over which draws are stratified. With 16, sixteen rounds miss 0.023, not 0.020.
    pub(crate) const STRATA: usize = 8;
    /// The affix that each few rounds draw. Whole tokens alone miss 0.026 in sixteen rounds, where
    /// affixes miss 0.021 for a quarter more comparisons.
    pub(crate) const FORMS: [Form; 4] = [Form::Prefix, Form::Suffix, Form::Suffix, Form::Prefix];
    pub(crate) const ROUNDS_PER_FORM: usize = 4;
    /// Columns of at most this many tokens on average share a draw, if there are enough of them to
    /// take turns. Four rounds then miss 0.103, not 0.134. Longer text moves between columns.
    pub(crate) const SHORT_COLUMN_TOKENS: f64 = 3.5;
    pub(crate) const MIN_SHORT_COLUMNS: usize = 3;

    /// The share of the cap that unrelated groups of a split key are packed up to. Such comparisons
    /// find little, so only a model of few rounds can afford them.
    pub(crate) fn fill(rounds: usize) -> f32 {
        (16.0 / (rounds * rounds) as f32).clamp(0.2, 1.0)
    }

    /// The pairs that a round is fitted to. Each trial of a rule keys them all.
    pub(crate) const MAX_FITTED_PAIRS: usize = 2000;
    /// The columns whose weights are tried, which bounds the trials for a wide table.
    pub(crate) const MAX_FITTED_COLUMNS: usize = 16;
    /// A column's survival rate is smoothed toward the mean, which counts as this many times the
    /// least gain.
    pub(crate) const PRIOR_TOKENS: f32 = 3.0;
    /// Survival changes a weight by at most this factor. Mined pairs were found by their rare
    /// tokens, so those nearly always survive in them.
    pub(crate) const MAX_SURVIVAL_FACTOR: f32 = 3.0;
    /// A trial must gain this share of the pairs' first weight, and at least one labelled pair's.
    pub(crate) const MIN_GAIN_SHARE: f32 = 0.003;
    /// A trial multiplies or divides a weight by this, or by its square.
    pub(crate) const WEIGHT_STEP: f32 = 4.0;
    pub(crate) const ASCENT_PASSES: usize = 2;
    /// The standard errors by which a trial must gain. From 1 to 1.5 does alike, and 2.2 worse.
    pub(crate) const MIN_Z_SCORE: f32 = 1.3;
    /// A pair's weight is multiplied by this when a round finds it. From 0.1 to 0.5 does alike.
    pub(crate) const FOUND_PAIR_DECAY: f32 = 0.25;
}

/// Learning what each column is worth, with or without labels.
pub(super) mod column_worth {
    /// Fewer records than this show nothing about how values repeat.
    pub(crate) const MIN_ROWS: usize = 50;
    /// The records that are profiled and searched. It bounds this stage's time.
    pub(crate) const MAX_ROWS: usize = 20_000;
    /// The records whose neighbours are searched for, and the neighbours compared with each.
    pub(crate) const MAX_QUERIES: usize = 2000;
    pub(crate) const CANDIDATES: usize = 3;
    /// A value is common if this many records have it. That is more than a household has, or an
    /// entity in most data.
    pub(crate) const MIN_COMMON_RECORDS: f64 = 8.0;
    /// One column repeats another if it agrees on this share of the pairs that the other does, and
    /// has at least [`MIN_INFORMATION_RATIO`] of its information. So a postcode does not repeat a
    /// country.
    pub(crate) const DEPENDENCE: f64 = 0.8;
    pub(crate) const MIN_INFORMATION_RATIO: f32 = 0.6;
    /// Finding repeats is quadratic in the columns.
    pub(crate) const MAX_COMPARED_COLUMNS: usize = 64;
    /// The weight of timestamps and UUIDs, until pairs show that duplicates share them.
    pub(crate) const MACHINE_MADE_FACTOR: f32 = 0.3;
    /// A likely duplicate shares this much more information than singles out a record, in nats. At 3,
    /// chance pairs were enough to set aside first names and regions.
    pub(crate) const CHANCE_MARGIN: f32 = 5.0;
    /// It also shares this much of its features' weight.
    pub(crate) const MIN_SHARED: f32 = 0.6;
    /// Pairs that share more than this are near copies, which agree on every column alike.
    pub(crate) const NEAR_COPY_SHARED: f32 = 0.9;
    /// With fewer likely duplicates, a column keeps its prior weight.
    pub(crate) const MIN_PAIRS: usize = 20;
    /// A column is judged by its agreement plus this many standard errors.
    pub(crate) const STANDARD_ERRORS: f32 = 2.0;
    /// Below this agreement a column is set aside.
    pub(crate) const MIN_AGREEMENT: f32 = 0.12;
    /// From this agreement, a column that looks machine-made is an identifier of the entity.
    pub(crate) const CLEARING_AGREEMENT: f32 = 0.5;
    /// The labelled pairs that agreement is measured on, to a standard error of at most 0.016.
    pub(crate) const MAX_LABELLED_PAIRS: usize = 1000;
    /// The least share of the best column's agreement that any other is credited with.
    pub(crate) const MIN_FACTOR: f32 = 0.1;
}
