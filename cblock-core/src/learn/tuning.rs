//! The tuning constants of the default learner, by stage, each with its reason.
//!
//! Changing one changes the models that are learned from then on, and never the keys of a saved
//! model. Constants that do decide keys or scores stay beside the code that applies a model.

/// The records or pairs on which a share is estimated, to a standard error of at most 0.011.
pub(super) const SAMPLE: usize = 2000;
/// The same where rare values or small nodes must show. It bounds the time of a stage.
pub(super) const LARGE_SAMPLE: usize = 20_000;
/// This many labelled pairs pay for a tree however thin the sample, and halve the hedge.
pub(super) const TRUSTED_LABELS: usize = 100;
/// A pair's weight is multiplied by this once a round holds it, as in boosting, so that later rounds
/// attend to the others. From 0.1 to 0.5 does alike.
pub(super) const FOUND_PAIR_DECAY: f32 = 0.25;
/// The records that are searched between two reports of progress.
pub(super) const RECORDS_PER_REPORT: usize = 1 << 13;

/// Learning column weights from labels.
pub(super) mod column_weights {
    /// With fewer labelled pairs, the weights stay as they start. Two pairs cost up to 0.07 of recall.
    pub(crate) const MIN_PAIRS: usize = 10;
    /// The labelled pairs that are sampled. There are only a few weights for each column, so more
    /// pairs would add time and little else.
    pub(crate) const MAX_PAIRS: usize = 600;
    /// The neighbours fetched for a labelled record: enough to skip its unlabelled duplicates and
    /// still leave [`HARD_NEGATIVES`].
    pub(crate) const NEIGHBOURS: usize = 40;
    /// The hard negatives that a record gains in each attempt. The softmax gives lower-ranked ones
    /// almost no weight.
    pub(crate) const HARD_NEGATIVES: usize = 10;
    /// Skipped neighbours, as a multiple of the median rank of the labelled duplicate. That rank is
    /// about half an entity's size, so this skips a whole entity with a margin.
    pub(crate) const SKIPPED_PER_MEDIAN_RANK: usize = 3;
    /// Each attempt builds an index and searches it, which is most of this stage's time. The second
    /// gains up to 0.01, and a third nothing.
    pub(crate) const ATTEMPTS: usize = 2;

    /// Full-batch RMSProp steps. With [`LEARNING_RATE`] decaying to zero, they let a parameter move
    /// by about 1.5.
    pub(crate) const STEPS: usize = 30;
    /// The first step's size, in log-weights.
    pub(crate) const LEARNING_RATE: f32 = 0.1;
    /// The share of RMSProp's mean square that each step replaces.
    pub(crate) const MEAN_SQUARE_RATE: f32 = 0.1;
    /// The L2 penalty on log-weights. One labelled entity weighs 1 in the loss, so a handful of
    /// labels cannot move the weights far.
    pub(crate) const L2_PENALTY: f32 = 3.0;
    /// The softmax's starting inverse temperature: 0.1 more cosine is 4.5 times the odds. It is
    /// then learned with the weights.
    pub(crate) const INVERSE_TEMPERATURE: f32 = 15.0;
}

/// Finding each record's nearest neighbours.
pub(super) mod mining {
    use crate::Score;
    use crate::search::{Batches, Budget};

    /// A fixed budget keeps mining linear in the records.
    pub(crate) const BUDGET: Budget = Budget {
        postings: 700,
        candidates: 100,
        mass: 0.0,
        most_postings: 2400,
        longest_list: usize::MAX,
    };
    /// The most that are scored bounds the graph's memory.
    pub(crate) const BATCHES: Batches = Batches { first: 25, later: 24, most: 73 };
    /// Neighbours of at least this score are strong, and all are kept.
    pub(crate) const STRONG_SCORE: Score = Score(500_000);
    /// The weak neighbours that are kept too. A record may have no strong one, and weak ones link
    /// the parts of an entity whose records are not all alike.
    pub(crate) const WEAK_NEIGHBOURS: usize = 10;
    /// From this cosine, mutual nearest neighbours in a sample are taken for duplicates. At 0.45,
    /// strangers get in, and four rounds from 1% of one set fall from 0.90 to 0.79.
    pub(crate) const CERTAIN_COSINE: f32 = 0.6;
    /// The share of the nearest neighbours, those of the lowest cosines, that trees do not learn from.
    pub(crate) const DOUBTED_SHARE: f32 = 0.2;
}

/// Finding a top k without a model. The figures are for two million made-up people.
pub(super) mod nearest {
    use super::mining::BUDGET;
    use crate::Score;
    use crate::search::Budget;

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

    /// The effort for records that hold this many partners. It leaves common features to the
    /// conjunctions. Twice as much finds under 0.001 more.
    pub(crate) fn quick(held: usize) -> Effort {
        let budget = Budget {
            postings: 11 * held,
            candidates: 16,
            mass: 0.0,
            most_postings: 40 * held,
            longest_list: 4 * held,
        };
        Effort { budget, spare_scored: held / 3, proposed_per_scored: 4 }
    }
    /// As much as mining. It leaves out the sketches, which are too coarse for long text.
    pub(crate) const THOROUGH: Effort =
        Effort { budget: BUDGET, spare_scored: 19, proposed_per_scored: 1 };
    /// A partner with a lower score is seldom a duplicate, so its own list is neither read nor changed.
    pub(crate) const GOOD_SCORE: Score = Score(300_000);

    /// A clear partner scores this many times what the best of the rest does. At 1.2, most of those
    /// that the quick search misses are strangers.
    pub(crate) const CLEAR_MARGIN: f64 = 1.5;
    /// Missing more of the clear partners than this calls for the thorough search. The share is
    /// about 0.01 for people, and 0.05 to 0.4 for products, citations and names across scripts.
    pub(crate) const MAX_MISSED_SHARE: f64 = 0.03;
    /// So does finding less than this share of the audit's clear neighbours.
    pub(crate) const MIN_AUDITED_SHARE: f64 = 0.9;
}

/// Choosing which hash functions to compute for every record.
pub(super) mod screening {
    /// With the fingerprint, a record's values then take 128 bytes, the size of two cache lines.
    pub(crate) const KEPT_FUNCTIONS: usize = 31;
    /// Those of them that are chosen on planted pairs.
    pub(crate) const PLANTED_FUNCTIONS: usize = 7;
    /// Each better function of the same columns adds this share to a function's loss. Later rounds
    /// and deeper nodes need other columns more than they need near copies.
    pub(crate) const REPEAT_PENALTY: f64 = 0.5;
    /// Columns with a longer mean length are descriptions. Whole-record functions leave them out,
    /// since their tokens would outnumber all the others.
    pub(crate) const LONG_TEXT_CHARACTERS: f64 = 100.0;
}

/// Growing the trees.
pub(super) mod trees {
    /// A nearest neighbour's weight beside a labelled pair's 1. Many are strangers.
    pub(crate) const MINED_PAIR_WEIGHT: f32 = 0.1;
    /// A pair's weight is multiplied by this when a tree keeps it. At `FOUND_PAIR_DECAY`, four rounds
    /// from a sample find up to 0.015 less.
    pub(crate) const KEPT_PAIR_DECAY: f32 = 0.1;
    /// In the last of several trees, the planted pairs start with this many times the weight of the
    /// mined ones. At 1, one column of a questionnaire was in every round.
    pub(crate) const LAST_HEDGE: f32 = 2.0;
    /// In the trees before it they have this many times less, and in the first that much less again.
    pub(crate) const HEDGE_GROWTH: f32 = 6.0;
    /// The keep rate that is assumed of a function before any pair is seen.
    pub(crate) const PRIOR_KEEP_RATE: f64 = 0.5;
    /// A node's keep rates are smoothed toward its parent's, which count as this many pairs. Deep
    /// nodes have too few pairs of their own.
    pub(crate) const PRIOR_PAIRS: f64 = 8.0;
    /// Added to every loss, so that a function which barely splits does not win by losing nothing.
    pub(crate) const LOSS_PER_LEVEL: f64 = 0.1;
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
    /// The weight of the edges that hold a leaf's records together, at a hedge of 1. A duplicate that
    /// arrives after learning, or that mining missed, is found only through the tree. So the first
    /// round follows the mined pairs, and the last tree tends to keep its leaves whole.
    pub(crate) const LEAF_EDGE_WEIGHT: f32 = 0.0625;
    /// Identical records get a representative once no more than this many such sets fit in a block.
    pub(crate) const LARGE_SETS_PER_BLOCK: u32 = 4;
    /// The priority that a merge needs in the first pass, which only near-certain pairs reach.
    pub(crate) const FIRST_THRESHOLD: f32 = 0.5;
    /// The threshold is divided by this after each pass. A smaller step is closer to strict
    /// best-first order, and takes more passes; this one takes six.
    pub(crate) const THRESHOLD_STEP: f32 = 4.0;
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
    /// A sample starts with a tree for each record that it has of this many, and at most two. Their
    /// rollup learns which values belong together, but from a twentieth it misses more than MinHash.
    pub(crate) const SCALE_PER_TREE: f64 = 12.0;

    /// How many of the rounds are trees when all the records are in hand. Of four, a last MinHash
    /// round finds as much as a tree on those records, and more on later ones.
    pub(crate) fn trees_from_all(rounds: usize) -> usize {
        rounds.min(2 + rounds.div_ceil(4))
    }
}

/// MinHash rounds. The figures are mean shares of training pairs missed, from 1% of nine sets.
pub(super) mod min_hash {
    /// The records whose tokens are counted. A few hundred already give the same recall.
    pub(crate) const MAX_COUNTED_ROWS: usize = 200_000;
    /// The most tokens and affixes that a model stores, at about 4 bytes each.
    pub(crate) const MAX_COMMON_TOKENS: usize = 1 << 17;
    /// A token's weight stops growing at this multiple of the information that a block needs. The
    /// rarest tokens are often typing errors.
    pub(crate) const MAX_WEIGHTED_SHARE: f64 = 1.1;
    /// Nor does it grow once a token is in one record of this many, or in large data a record's two
    /// or three rarest tokens would lead every round. Ten million people from 1% then miss 0.05, not
    /// 0.02. From 300 to 1,000 does alike.
    pub(crate) const MAX_WEIGHTED_RARITY: f64 = 1000.0;
    /// The weight of a token of digits. Prices, lengths and years differ between duplicates more
    /// often than words do.
    pub(crate) const DIGITS_WEIGHT: f32 = 0.7;
    /// The rounds over which draws are stratified. With 16, sixteen rounds miss 0.023, not 0.020.
    pub(crate) const STRATA: usize = 8;
    /// Columns of at most this many tokens on average share a draw, if there are enough of them to
    /// take turns. Four rounds then miss 0.103, not 0.134. Longer text moves between columns.
    pub(crate) const SHORT_COLUMN_TOKENS: f64 = 3.5;
    pub(crate) const MIN_SHORT_COLUMNS: usize = 3;

    /// The share of the cap that unrelated records of a split key are packed up to. Such comparisons
    /// find little, so only a model of few rounds can afford them.
    pub(crate) fn fill(rounds: usize) -> f32 {
        (16.0 / (rounds * rounds) as f32).clamp(0.2, 1.0)
    }

    /// The weight of mutual nearest neighbours beside a labelled pair's 1, since they may be wrong.
    pub(crate) const CERTAIN_PAIR_WEIGHT: f32 = 0.5;
    /// The columns whose weights are tried, which bounds the trials for a wide table.
    pub(crate) const MAX_FITTED_COLUMNS: usize = 16;
    /// A column's survival rate is smoothed toward the mean, which counts as this many labelled pairs.
    pub(crate) const PRIOR_SURVIVALS: f32 = 3.0;
    /// Survival changes a weight by at most this factor. Mined pairs were found by their rare
    /// tokens, so those nearly always survive in them.
    pub(crate) const MAX_SURVIVAL_FACTOR: f32 = 3.0;
    /// A trial multiplies or divides a weight by this, or by its square.
    pub(crate) const WEIGHT_STEP: f32 = 4.0;
    pub(crate) const ASCENT_PASSES: usize = 2;
    /// The standard errors by which a trial must gain. From 1 to 1.5 does alike, and 2.2 worse.
    pub(crate) const MIN_Z_SCORE: f32 = 1.3;
}

/// Reading the columns, and weighing them without labels.
pub(super) mod columns {
    use std::ops::Range;

    /// A column's tag weight rises from 0 to 1 over these shares of its tokens' information. Given
    /// and family names from one list have a share of 0.15, and answers of yes or no 0.63.
    pub(crate) const TAG_SHARES: Range<f32> = 0.25..0.5;
    /// The values that are profiled. It bounds this stage's time and memory.
    pub(crate) const MAX_PROFILED_CELLS: usize = 1 << 20;
    /// Finding the columns that go together is quadratic in the columns.
    pub(crate) const MAX_COMPARED_COLUMNS: usize = 64;
    /// The least worth of a timestamp or a UUID that is not set aside.
    pub(crate) const STAMP_WORTH: f32 = 0.3;
    /// A stamp that implies no other column this surely says nothing about its record. Chance alone
    /// gives up to 0.05.
    pub(crate) const MIN_IMPLIED: f32 = 0.1;
}

/// Planted duplicates.
pub(super) mod planting {
    /// The copies that learning gets.
    pub(crate) const COPIES: usize = 1000;
    /// The chance that a further field of a copy is changed is drawn from 0 to this. Light damage
    /// shows a column that every round depends on, and heavy damage a set of columns.
    pub(crate) const MAX_CHANGED_SHARE: f32 = 0.6;
    /// Many attempts leave too little of a record to single it out.
    pub(crate) const ATTEMPTS_PER_COPY: usize = 3;
}
