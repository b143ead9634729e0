//! A caller's test of entries, as the options of an export, a plot or a join keep it.

use std::fmt;
use std::sync::Arc;

use crate::{Entry, Result};

type Test = dyn Fn(&Entry<'_>) -> Result<bool> + Send + Sync;

/// By default it passes all.
#[derive(Clone, Default)]
pub struct Filter(Option<Arc<Test>>);

impl Filter {
    pub fn new(test: impl Fn(&Entry<'_>) -> Result<bool> + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(test)))
    }

    pub fn passes_all(&self) -> bool {
        self.0.is_none()
    }

    pub fn passes(&self, entry: &Entry<'_>) -> Result<bool> {
        self.0.as_ref().map_or(Ok(true), |test| test(entry))
    }
}

impl fmt::Debug for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Filter").field(&!self.passes_all()).finish()
    }
}
