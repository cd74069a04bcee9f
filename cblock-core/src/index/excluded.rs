//! The documents that a look-up may not give.

/// The documents that a look-up must leave out.
#[derive(Clone, Copy)]
pub(super) struct Excluded {
    /// The record itself, if it is stored.
    pub(super) doc: Option<u32>,
    /// In record linkage, the record's source, if any stored record had it.
    pub(super) source: Option<u32>,
    /// The record's group, if the schema has groups. All others are left out.
    pub(super) outside_group: Option<u64>,
}

impl super::Index {
    pub(super) fn excluded_for(&self, record: &impl crate::Record) -> Excluded {
        let source = self.documents.find_source(record.source());
        Excluded {
            doc: source.and_then(|source| self.documents.find(source, record.id())),
            source: source.filter(|_| self.model.schema().is_linkage()),
            outside_group: self.model.schema().group_of(record),
        }
    }

    /// Whether a document is live and not excluded.
    #[inline]
    pub(super) fn admits(&self, excluded: Excluded, doc: u32) -> bool {
        self.documents.is_live(doc)
            && Some(doc) != excluded.doc
            && Some(self.documents.source_number(doc)) != excluded.source
            && self.documents.group(doc) == excluded.outside_group
    }
}
