//! The limit: kiddo's immutable k-d tree over only the points alive at one time, told beforehand.

use std::num::NonZero;

use anyhow::{Context, Result, anyhow, bail};
use kiddo::{ImmutableKdTree, SquaredEuclidean};

use super::Side;
use crate::common::{Key, Record};
use crate::questions::{Ask, Question};

pub struct Kiddo {
    tree: ImmutableKdTree<f64, 2>,
    keys: Vec<Key>,
}

impl Kiddo {
    pub fn load(records: &[Record<2>], time: i64) -> Result<Self> {
        let alive = records
            .iter()
            .filter(|record| (record.from..record.to).contains(&time));
        let (points, keys): (Vec<_>, _) = alive.map(|record| (record.point, record.key)).unzip();
        let tree = ImmutableKdTree::new_from_slice(&points);
        Ok(Self {
            tree: tree.map_err(|error| anyhow!("kiddo: {error:?}"))?,
            keys,
        })
    }
}

impl Side<Question<2>> for Kiddo {
    fn answer(&self, question: &Question<2>, mut hit: impl FnMut(&[u8])) -> Result<()> {
        let query = self.tree.query(&question.center);
        match question.ask {
            Ask::Nearest(1) => {
                let found = query.nearest_one::<SquaredEuclidean<f64>>().execute();
                hit(&self.keys[found.item as usize]);
            }
            Ask::Nearest(count) => {
                let count = NonZero::new(count).context("no neighbor was asked for")?;
                for found in query.nearest_n::<SquaredEuclidean<f64>>(count).execute() {
                    hit(&self.keys[found.item as usize]);
                }
            }
            Ask::Within(_) => bail!("the limit is measured on `nearest` only"),
        }
        Ok(())
    }
}
