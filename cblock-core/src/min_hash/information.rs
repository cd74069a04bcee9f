//! How much a token says about a record: the logarithm of how rare it is.

use serde::{Deserialize, Serialize};

use super::rule::TokenRarity;
use super::tokens::{Form, Token};
use crate::util::compact_map::CompactMap;

/// Self-information, ln(records / records that have the token), in sixteenths of a nat. Whole
/// numbers make every sum exact.
pub(crate) type Information = u32;

const UNITS_PER_NAT: f64 = 16.0;
/// The information of one record among 2^64.
const MAX_INFORMATION: Information = 710;

/// The information of every token, as estimated from the records that were learned from.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct TokenInformation {
    /// The tokens and affixes that were seen more than once, by the low bits of their hash.
    pub(crate) common: CompactMap,
    /// All others, by [`Token::shape`].
    pub(crate) rare: Vec<Information>,
    /// A token gains no more weight from information beyond this.
    pub(crate) max_weighted: Information,
}

impl TokenInformation {
    /// The information of something that one record in `ratio` has. It is never zero, so every
    /// token has some weight.
    pub(crate) fn of_ratio(ratio: f64) -> Information {
        ((libm::log(ratio) * UNITS_PER_NAT + 0.5) as Information).clamp(1, MAX_INFORMATION)
    }

    #[inline(always)]
    pub(crate) fn of(&self, token: &Token, form: Form) -> Information {
        self.or_by_shape(self.common.get(token.hash(form) as u32), token, form)
    }

    #[inline(always)]
    pub(super) fn rarity(&self, token: &Token) -> TokenRarity {
        let counted = self.common.get(token.hash(Form::Whole) as u32);
        let whole = self.or_by_shape(counted, token, Form::Whole);
        TokenRarity {
            information: [whole, self.of(token, Form::Prefix), self.of(token, Form::Suffix)],
            counted: counted.unwrap_or(MAX_INFORMATION).clamp(1, MAX_INFORMATION),
        }
    }

    #[inline(always)]
    fn or_by_shape(&self, counted: Option<Information>, token: &Token, form: Form) -> Information {
        let rare = self.rare.get(token.shape(form)).copied().unwrap_or(1);
        std::hint::select_unpredictable(counted.is_some(), counted.unwrap_or(0), rare)
            .clamp(1, MAX_INFORMATION)
    }
}
