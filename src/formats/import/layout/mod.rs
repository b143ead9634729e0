//! Decides which columns hold the key, the point and the times.
//!
//! A flag always wins. The rest are found by [name](super::names), and the first rows show whether
//! a column of that name holds the right kind of thing. Two columns that fit equally well are an
//! error: a wrong guess would import without complaint and answer wrongly.

mod chooser;
mod clock;
mod key;
mod period;
mod place;

use super::names;
use super::options::Options;
use super::point::{PointSource, Side};
use super::record::{Columns, Record, quote};
use super::time_source::TimeSource;
use crate::formats::error::{Error, Result};
use crate::formats::schema_text::axis_names;
use crate::{Clock, Space};
pub use chooser::look_up;
use chooser::{Chooser, LISTED_COLUMNS};
pub use key::KeySource;
use period::PeriodSource;

pub struct Layout {
    pub key: KeySource,
    pub point: PointSource,
    pub period: PeriodSource,
    /// The columns above; the others make up the value.
    pub taken: Vec<usize>,
    /// Columns that were not used and perhaps should be, in lines for the report.
    pub remarks: Vec<String>,
}

/// What a layout is chosen from.
pub struct Evidence<'a> {
    pub columns: &'a Columns,
    pub sample: &'a [Record],
    /// That of the table, if it exists.
    pub space: Option<Space>,
    pub clock: Clock,
    pub file_name: &'a str,
    pub is_one_device: bool,
}

impl Layout {
    pub fn choose(options: &Options, evidence: &Evidence) -> Result<Self> {
        Self::find(options, evidence).map_err(|error| listing(evidence.columns, &error))
    }

    fn find(options: &Options, evidence: &Evidence) -> Result<Self> {
        let mut chooser = Chooser {
            options,
            columns: evidence.columns,
            sample: evidence.sample,
            clock: evidence.clock,
            taken: Vec::new(),
            sees_nested: false,
            remarks: Vec::new(),
        };
        let key = chooser.flagged("--key", &options.key)?;
        let times = [
            chooser.flagged("--from", &options.from)?,
            chooser.flagged("--to", &options.to)?,
            chooser.flagged("--time", &options.time)?,
        ];
        let point = chooser.outermost(|chooser| place::choose(chooser, evidence.space))?;
        let period = chooser.outermost(|chooser| period::choose(chooser, &times))?;
        let key = key::choose(
            &mut chooser,
            key,
            &period,
            evidence.file_name,
            evidence.is_one_device,
        )?;
        Ok(Self {
            key,
            point,
            period,
            taken: chooser.taken,
            remarks: chooser.remarks,
        })
    }

    /// Adopts an end among the columns from `first_new` on. JSON often leaves the end out of rows
    /// that are still alive, so it may first appear anywhere.
    pub fn notice_end(&mut self, columns: &Columns, first_new: usize) {
        let sure_tiers = || {
            names::END
                .iter()
                .chain(names::LESSER_END)
                .filter(|tier| tier.is_sure())
        };
        let is_end = |&column: &usize| sure_tiers().any(|x| x.fits(&columns[column].heading));
        if self.period.may_end && self.period.end.is_empty() {
            self.period.end =
                TimeSource::new((first_new..columns.len()).filter(is_end).take(1).collect());
            self.taken.extend(self.period.end.columns());
        }
    }

    /// The key and the point, in lines for the report.
    pub fn describe(&self, columns: &Columns, is_new_table: bool) -> [String; 2] {
        let key = match &self.key {
            KeySource::Columns { columns: key, .. } => columns.quote(key.iter().copied()),
            KeySource::Text(text) => {
                format!("one for all rows, {} (--key-text names it)", quote(text))
            }
            KeySource::Number(name) => format!(
                "no key column, so the file name and row number, as {} (--key names a column, \
                 --key-text one key for all)",
                quote(&format!("{name}#1"))
            ),
        };
        let source = &self.point;
        let all = columns.quote(source.columns.iter().copied());
        let axis = |axis: usize| {
            let (name, form) = (columns.quote([source.columns[axis]]), source.axes[axis]);
            let scale = (form.exponent > 0).then(|| format!(" over 10^{}", form.exponent));
            let side = form.side.map(|side| match side {
                Side::Column(side) => format!(" with {}", columns.quote([side])),
                Side::Negative => ", made negative".into(),
            });
            name + &scale.unwrap_or_default() + &side.unwrap_or_default()
        };
        let point = match (source.space, source.is_packed) {
            (Space::Keys, _) => "none, in a keys table".into(),
            (Space::Geographic, false) => format!("longitude {}, latitude {}", axis(0), axis(1)),
            (Space::Geographic, true) => format!("{all}, in degrees"),
            (Space::Euclidean(2 | 3), false) if is_new_table => {
                format!("{all}, Euclidean (for degrees, use --lon and --lat)")
            }
            _ => format!("{all}, Euclidean"),
        };
        [format!("key:   {key}"), format!("point: {point}")]
    }
}

/// A refusal that ends with the names of the columns.
pub fn listing(columns: &Columns, error: &Error) -> Error {
    let listed = columns.quote(0..columns.len().min(LISTED_COLUMNS));
    let more = if columns.len() > LISTED_COLUMNS {
        ", ..."
    } else {
        ""
    };
    Error::Refused(format!("{error}\nits columns are {listed}{more}"))
}

/// Whether these are the columns that `export` writes.
pub fn is_exported(columns: &Columns) -> bool {
    let outer = columns.iter().filter(|column| column.parent.is_none());
    let mut names: Vec<_> = outer.map(|column| &*column.name).collect();
    names.retain(|name| !["geometry", "point"].contains(name));
    let ["key", axes @ .., "from", "to", "value"] = &*names else {
        return false;
    };
    [Space::Geographic, Space::Euclidean(axes.len())]
        .iter()
        .any(|&space| axis_names(space) == axes)
}
