use super::NIL;

/// The links that put one item into a heap of a [`Forest`].
#[derive(Clone, Copy, Debug)]
#[repr(C, packed(4))]
pub struct Node {
    key: f64,
    child: u32,
    next: u32,
    /// The previous sibling, or the parent of a first child.
    previous: u32,
}

impl Node {
    /// A node that is in no heap.
    pub const DETACHED: Self = Self { key: 0.0, child: NIL, next: NIL, previous: NIL };

    /// The key that the node was inserted with.
    #[inline]
    pub fn key(&self) -> f64 {
        self.key
    }

    /// Whether this root is the only item of its heap.
    #[inline]
    pub fn is_alone(&self) -> bool {
        self.child == NIL
    }
}

/// Any number of min-heaps (pairing heaps) whose nodes are embedded in the items of one table.
///
/// A heap is only the index of its root, or `NIL`, so millions of small ones cost no allocation.
/// Insertion is `O(1)` and removal of any item is `O(log n)`, amortised.
pub trait Forest {
    /// The node of an item.
    fn node(&mut self, item: u32) -> &mut Node;

    /// Adds `item` to the heap at `root`.
    #[inline]
    fn insert(&mut self, root: &mut u32, item: u32, key: f64) {
        *self.node(item) = Node { key, ..Node::DETACHED };
        *root = if *root == NIL { item } else { meld(self, *root, item) };
    }

    /// Takes `item` out of the heap at `root`.
    #[inline(always)]
    fn remove(&mut self, root: &mut u32, item: u32) {
        if *root == item && self.node(item).is_alone() {
            *root = NIL;
        } else {
            self.remove_among_others(root, item);
        }
    }

    /// The general case of `remove`.
    fn remove_among_others(&mut self, root: &mut u32, item: u32) {
        let Node { child, next, previous, .. } = *self.node(item);
        // The children's keys are no smaller than the item's, so their heap can take its place.
        let mut heir = next;
        if child != NIL {
            heir = meld_siblings(self, child);
            self.node(heir).next = next;
            if next != NIL {
                self.node(next).previous = heir;
            }
        }
        if heir != NIL {
            self.node(heir).previous = previous;
        }
        if previous == NIL {
            *root = heir;
        } else if self.node(previous).child == item {
            self.node(previous).child = heir;
        } else {
            self.node(previous).next = heir;
        }
    }

    /// Gives `item`, which is in the heap at `root`, a new key.
    #[inline]
    fn rekey(&mut self, root: &mut u32, item: u32, key: f64) {
        let node = self.node(item);
        if *root == item && (node.child == NIL || key <= node.key) {
            node.key = key;
        } else {
            self.remove(root, item);
            self.insert(root, item, key);
        }
    }

    /// Adds `offset` to every key of the heap at `root`.
    fn shift(&mut self, root: u32, offset: f64) {
        let items: Vec<u32> = Node::walk(root, |item| *self.node(item)).collect();
        items.into_iter().for_each(|item| self.node(item).key += offset);
    }
}

impl Node {
    /// Visits the items of the heap at `root`, in no useful order.
    pub fn walk(root: u32, mut node: impl FnMut(u32) -> Node) -> impl Iterator<Item = u32> {
        let mut upcoming = root;
        std::iter::from_fn(move || {
            let item = Some(upcoming).filter(|&item| item != NIL)?;
            upcoming = node(item).child;
            let mut finished = item;
            while upcoming == NIL && finished != root {
                upcoming = node(finished).next;
                if upcoming == NIL {
                    // Back over the siblings to their parent.
                    let mut behind = node(finished).previous;
                    while node(behind).child != finished {
                        (finished, behind) = (behind, node(behind).previous);
                    }
                    finished = behind;
                }
            }
            Some(item)
        })
    }
}

/// Joins two trees. The sibling links of the returned root are left for the caller to set.
#[inline]
fn meld<F: Forest + ?Sized>(forest: &mut F, a: u32, b: u32) -> u32 {
    let b_wins = forest.node(b).key() < forest.node(a).key();
    let (parent, child) = if b_wins { (b, a) } else { (a, b) };
    let sibling = forest.node(parent).child;
    forest.node(parent).child = child;
    let node = forest.node(child);
    (node.previous, node.next) = (parent, sibling);
    if sibling != NIL {
        forest.node(sibling).previous = child;
    }
    parent
}

/// Joins siblings in pairs from the left, then the pairs from the right.
fn meld_siblings<F: Forest + ?Sized>(forest: &mut F, mut first: u32) -> u32 {
    let mut stack = NIL;
    while first != NIL {
        let (mut pair, second) = (first, forest.node(first).next);
        first = second;
        if second != NIL {
            first = forest.node(second).next;
            pair = meld(forest, pair, second);
        }
        forest.node(pair).next = stack;
        stack = pair;
    }
    let mut root = stack;
    stack = forest.node(root).next;
    while stack != NIL {
        let pair = stack;
        stack = forest.node(pair).next;
        root = meld(forest, root, pair);
    }
    root
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    impl Forest for Vec<Node> {
        fn node(&mut self, item: u32) -> &mut Node {
            &mut self[item as usize]
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_heap_matches_a_plain_table(
            edits in prop::collection::vec((0..40u32, prop::option::of(0..20u8)), 1..300),
        ) {
            let (mut nodes, mut root, mut table) = (vec![Node::DETACHED; 40], NIL, [None; 40]);
            for (item, key) in edits {
                match (std::mem::replace(&mut table[item as usize], key), key) {
                    (None, Some(key)) => Forest::insert(&mut nodes, &mut root, item, key.into()),
                    (Some(_), Some(key)) => nodes.rekey(&mut root, item, key.into()),
                    (Some(_), None) => Forest::remove(&mut nodes, &mut root, item),
                    (None, None) => {}
                }
                let least = table.iter().flatten().min().map(|&key| f64::from(key));
                prop_assert_eq!(nodes.get(root as usize).map(Node::key), least);
                let mut items: Vec<_> = Node::walk(root, |item| nodes[item as usize]).collect();
                items.sort_unstable();
                let present = (0..40).filter(|&item| table[item as usize].is_some());
                prop_assert_eq!(items, present.collect::<Vec<_>>());
            }
        }
    }
}
