//! What retrodb aims for at a million lifespans. Each figure comes from a single run.

#[derive(Clone, Copy, PartialEq)]
pub enum Bound {
    AtLeast(f64),
    AtMost(f64),
    Under(f64),
}

#[derive(Clone, Copy, PartialEq)]
pub struct Target {
    pub measure: &'static str,
    pub bound: Bound,
    pub unit: &'static str,
}

impl Target {
    pub fn is_met_by(&self, figure: f64) -> bool {
        match self.bound {
            Bound::AtLeast(limit) => figure >= limit,
            Bound::AtMost(limit) => figure <= limit,
            Bound::Under(limit) => figure < limit,
        }
    }
}

const fn at_least(limit: f64, measure: &'static str) -> Target {
    Target {
        measure,
        bound: Bound::AtLeast(limit),
        unit: "×",
    }
}

const fn at_most(limit: f64, measure: &'static str) -> Target {
    Target {
        measure,
        bound: Bound::AtMost(limit),
        unit: "×",
    }
}

pub const RSTAR_MEAN: Target = at_least(4.0, "query speed against rstar, geometric mean");
pub const RSTAR_CELL: Target = at_least(1.0, "query speed against rstar, each cell");
pub const SQLITE_WITHIN: Target = at_least(20.0, "`within` speed against SQLite");
pub const GROWN: Target = at_most(1.5, "query time, grown against bulk-built");
pub const GEOGRAPHIC: Target = at_most(2.0, "query time, geographic against Euclidean");
pub const THREADS: Target = at_least(1.7, "throughput of two reading threads against one");
pub const LOAD: Target = at_least(3.0, "bulk load speed against SQLite");
pub const OPEN_RSTAR: Target = at_most(0.75, "open time against rstar's bulk load");
pub const OPEN_REPLAY: Target = at_least(3.0, "open speed against replaying the log");
pub const KILL: Target = at_most(2.0, "open time after a kill against a clean open");
pub const FILE: Target = at_most(1.0, "compacted file size against SQLite's");
pub const WRITES: Target = at_least(3.0, "speed of commits of 1,000 writes against SQLite");
pub const ONE_WRITE: Target = at_most(1.3, "time of a commit of one write against bare redb");
pub const SCAN: Target = at_least(10.0, "`scan` speed against SQLite, 99% of keys dead");
pub const SCALE_QUERIES: Target = at_most(3.0, "query time at ten times the size");
pub const SCALE_COSTS: Target = at_most(14.0, "load, open and memory at ten times the size");
pub const MEMORY: Target = Target {
    measure: "resident memory a lifespan",
    bound: Bound::AtMost(300.0),
    unit: " bytes",
};
pub const CHECKPOINT: Target = Target {
    measure: "a checkpoint after one edit against a full one",
    bound: Bound::Under(5.0),
    unit: "%",
};
