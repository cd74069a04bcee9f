//! Union-find.

/// Sets of `0..len`, each known by its lowest member.
pub struct DisjointSets(Vec<u32>);

impl DisjointSets {
    /// Each member alone.
    pub fn new(len: usize) -> Self {
        Self((0..len as u32).collect())
    }

    /// The lowest member of a member's set.
    #[inline]
    pub fn find(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            let grandparent = self.0[self.0[member as usize] as usize];
            self.0[member as usize] = grandparent;
            member = grandparent;
        }
        member
    }

    /// Joins the sets of two members, and returns the lowest member of the result.
    pub fn join(&mut self, a: u32, b: u32) -> u32 {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b) as usize] = a.min(b);
        a.min(b)
    }

    /// Each member's set, numbered from 0 by lowest member, and the number of sets.
    pub fn into_numbers(mut self) -> (Vec<u32>, usize) {
        let mut count = 0;
        // A parent is lower than its child, so it has been numbered already.
        for member in 0..self.0.len() {
            let parent = self.0[member] as usize;
            self.0[member] = if parent == member { count } else { self.0[parent] };
            count += u32::from(parent == member);
        }
        (self.0, count as usize)
    }
}
