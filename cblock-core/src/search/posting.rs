//! One entry of a posting list.

const WEIGHT_BITS: u32 = 5;
const MAX_LEVEL: u32 = (1 << WEIGHT_BITS) - 1;
/// The document numbers that a posting can hold.
pub(crate) const MAX_DOCUMENTS: usize = 1 << (32 - WEIGHT_BITS);

/// A document, and a term's weight in its unit vector. Postings sort by document.
///
/// The weight is stored as a 5-bit square root. It only has to pick candidates, which are then
/// scored exactly.
#[derive(Clone, Copy)]
pub(crate) struct Posting(pub(crate) u32);

impl Posting {
    #[inline]
    pub(crate) fn new(doc: u32, weight: f32) -> Self {
        let level = (weight.sqrt() * MAX_LEVEL as f32 + 0.5) as u32;
        Self(doc << WEIGHT_BITS | level.clamp(1, MAX_LEVEL))
    }

    #[inline]
    pub(crate) fn doc(self) -> u32 {
        self.0 >> WEIGHT_BITS
    }

    /// The weight, on a scale where 1 is 31².
    #[inline]
    pub(crate) fn weight(self) -> u32 {
        (self.0 & MAX_LEVEL).pow(2)
    }

    /// The posting's bits, with another document in place of its own.
    pub(crate) fn of_doc(self, doc: u32) -> u32 {
        doc << WEIGHT_BITS | self.0 & MAX_LEVEL
    }

    /// Where a list has a document.
    pub(crate) fn position(list: &[u32], doc: u32) -> Option<usize> {
        list.binary_search_by_key(&doc, |&bits| Self(bits).doc()).ok()
    }
}
