//! Counts of the work that the index does, and switches for tests. Without the `testing` feature
//! they compile to nothing.

/// Adds 1, or the given amount, to a field of this thread's `Work`.
macro_rules! count {
    ($field:ident) => {
        $crate::support::work::count!($field, 1)
    };
    ($field:ident, $amount:expr) => {
        #[cfg(feature = "testing")]
        $crate::support::work::WORK.with_borrow_mut(|work| work.$field += $amount as u64)
    };
}
pub(crate) use count;

/// Whether a test has switched this `Aid` off, on this thread.
macro_rules! is_off {
    ($aid:ident) => {{
        #[cfg(feature = "testing")]
        let is_off = $crate::support::work::OFF.get() == Some($crate::support::work::Aid::$aid);
        #[cfg(not(feature = "testing"))]
        let is_off = false;
        is_off
    }};
}
pub(crate) use is_off;

/// The first size, or the second on a thread where a test has asked for miniature structures.
macro_rules! scaled {
    ($usual:expr, $miniature:expr) => {{
        #[cfg(feature = "testing")]
        let is_miniature = $crate::support::work::MINIATURE.get();
        #[cfg(not(feature = "testing"))]
        let is_miniature = false;
        if is_miniature { $miniature } else { $usual }
    }};
}
pub(crate) use scaled;

/// Makes this thread write pages, buffers and nodes so small that a few hundred rows have as many
/// levels as a hundred million. Only such a thread can `check` them.
#[cfg(feature = "testing")]
pub fn use_miniatures(enabled: bool) {
    MINIATURE.set(enabled);
}

#[cfg(feature = "testing")]
type SpillGuard = Option<Box<dyn Fn() -> std::io::Result<()>>>;

/// Makes this thread ask `guard` before each write to a temporary file, which fails if that does.
#[cfg(feature = "testing")]
pub fn before_spills(guard: SpillGuard) {
    SPILL_GUARD.set(guard);
}

#[inline]
pub(crate) fn allow_spill() -> std::io::Result<()> {
    #[cfg(feature = "testing")]
    SPILL_GUARD.with_borrow(|guard| guard.iter().try_for_each(|guard| guard()))?;
    Ok(())
}

/// What makes a search faster and changes no answer.
#[cfg(feature = "testing")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aid {
    /// The GVEB reports only the labels that have a color.
    Colors,
    /// A cell of one catalog leads to a cell of its child's.
    Bridges,
    /// A quadtree cell knows its labels.
    Hints,
    /// The quadtree is descended many cells at a step.
    SkipLevels,
}

/// Makes this thread's searches do without an aid, or with all again.
#[cfg(feature = "testing")]
pub fn switch_off(aid: Option<Aid>) {
    OFF.set(aid);
}

#[cfg(feature = "testing")]
thread_local! {
    static SPILL_GUARD: std::cell::RefCell<SpillGuard> = const { std::cell::RefCell::new(None) };
    pub(crate) static MINIATURE: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
    pub(crate) static OFF: std::cell::Cell<Option<Aid>> = const { std::cell::Cell::new(None) };
    pub(crate) static WORK: std::cell::RefCell<Work> = std::cell::RefCell::default();
}

/// What the index did on one thread.
#[cfg(feature = "testing")]
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    /// Nodes of any tree, and labels compared in a search.
    pub nodes: u64,
    /// Blocks that were read, and shelves of them and pages whose boxes were tested.
    pub blocks: u64,
    /// Lifespans that were looked at one by one, or written.
    pub elements: u64,
    /// Pages that were read from the file.
    pub pages: u64,
    /// Subtrees of the segment tree that were built anew, to split or to merge.
    pub rebalances: u64,
    /// Leaves that took their waiting changes in.
    pub leaf_rewrites: u64,
    /// Temporary files that were made.
    pub spills: u64,
    /// Pages that left the cache to make room.
    pub evictions: u64,
    /// Whole tables built anew.
    pub rebuilds: u64,
    /// Positions carried from a catalog to its child's.
    pub bridge_crossings: u64,
    /// Successor and predecessor searches in a GVEB.
    pub gveb_jumps: u64,
    /// Nearest-neighbor searches that used the shifted orders.
    pub shifted_searches: u64,
}

#[cfg(feature = "testing")]
impl Work {
    /// Nodes, blocks and elements together.
    pub fn total(&self) -> u64 {
        self.nodes + self.blocks + self.elements
    }
}

/// This thread's counts since the last call.
#[cfg(feature = "testing")]
pub fn take_work() -> Work {
    WORK.take()
}
