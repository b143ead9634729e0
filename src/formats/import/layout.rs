//! Decides which columns hold the key, the point and the times.
//!
//! A flag always wins. The rest are found by [name](super::names), and the first rows show whether
//! a column of that name holds the right kind of thing. Two columns that fit equally well are an
//! error: a wrong guess would import without complaint and answer wrongly.

use crate::formats::error::{Error, Result, bail};
use crate::limits::MAX_DIMENSIONS;
use crate::{Clock, Space};

use super::names::{self, Tier, squash};
use super::options::Options;
use super::point::{self, PointColumns};
use super::record::{Columns, Record, is_missing, quote};
use super::stamp;

const LISTED_COLUMNS: usize = 60;

pub struct Layout {
    /// Empty if rows are keyed by their number.
    pub key: Vec<usize>,
    pub key_is_doubtful: bool,
    pub point: PointColumns,
    pub space: Space,
    /// Empty if `--at` gives the start.
    pub start: Vec<usize>,
    pub end: Vec<usize>,
    /// Whether the start is that of a lifespan, which an end column may close, and not of a fix.
    pub may_end: bool,
    /// The columns above; the others make up the value.
    pub taken: Vec<usize>,
}

impl Layout {
    /// `space` is that of the table, if it exists.
    pub fn choose(
        options: &Options,
        columns: &Columns,
        sample: &[Record],
        space: Option<Space>,
        clock: Clock,
    ) -> Result<Self> {
        let mut chooser = Chooser {
            options,
            columns,
            sample,
            clock,
            taken: Vec::new(),
        };
        chooser.layout(space).map_err(|error| {
            let listed = columns.quote(0..columns.len().min(LISTED_COLUMNS));
            let more = if columns.len() > LISTED_COLUMNS {
                ", ..."
            } else {
                ""
            };
            Error::Refused(format!("{error}\nits columns are {listed}{more}"))
        })
    }

    /// Adopts an end among the columns from `first_new` on. JSON often leaves the end out of rows
    /// that are still alive, so it may first appear anywhere.
    pub fn notice_end(&mut self, columns: &Columns, first_new: usize) {
        let sure_tiers = || names::END.iter().filter(|tier| tier.is_sure());
        let is_end = |&column: &usize| sure_tiers().any(|x| x.fits(&columns[column].heading));
        if self.may_end && self.end.is_empty() {
            self.end.extend((first_new..columns.len()).find(is_end));
            self.taken.extend(&self.end);
        }
    }
}

struct Chooser<'a> {
    options: &'a Options,
    columns: &'a Columns,
    sample: &'a [Record],
    clock: Clock,
    taken: Vec<usize>,
}

impl Chooser<'_> {
    fn layout(&mut self, space: Option<Space>) -> Result<Layout> {
        let options = self.options;
        let mut key = self.flagged("--key", &options.key)?;
        let from = self.flagged("--from", &options.from)?;
        let mut end = self.flagged("--to", &options.to)?;
        let time = self.flagged("--time", &options.time)?;
        let (point, space) = self.point(space)?;

        let (start, is_lifespan) = if options.at.is_some() || !from.is_empty() {
            (from, true)
        } else if !time.is_empty() {
            (time, false)
        } else {
            self.start(!end.is_empty())?
        };
        self.taken.extend(&start);
        let may_end = is_lifespan && options.hold.is_none();
        if may_end && end.is_empty() {
            end.extend(self.end(true)?);
            self.taken.extend(&end);
        }
        if options.inclusive_end && end.is_empty() {
            bail!("--inclusive-end needs a column of ends; name it with --to COL");
        }

        if key.is_empty() {
            key.extend(self.find(names::KEY, "--key", |_, x| self.is_filled(x))?);
        }
        let key_is_doubtful = key.is_empty();
        if key.is_empty() {
            key.extend(self.find(names::DOUBTFUL_KEY, "--key", |_, x| self.is_filled(x))?);
        }
        self.taken.extend(&key);
        Ok(Layout {
            key,
            key_is_doubtful,
            point,
            space,
            start,
            end,
            may_end,
            taken: std::mem::take(&mut self.taken),
        })
    }

    fn point(&mut self, table: Option<Space>) -> Result<(PointColumns, Space)> {
        let options = self.options;
        let longitude = self.flagged("--lon", &options.lon)?;
        let latitude = self.flagged("--lat", &options.lat)?;
        let mut columns = self.flagged("--coords", &options.coords)?;
        if longitude.len() > 1 || latitude.len() > 1 || columns.len() > MAX_DIMENSIONS {
            bail!("--lon and --lat take one column each, and --coords up to {MAX_DIMENSIONS}");
        }
        let wants_degrees = options.lon.is_some() || options.lat.is_some();
        let is_flagged = wants_degrees || !columns.is_empty();
        if table == Some(Space::Keys) && !is_flagged {
            return Ok((PointColumns::Separate(Vec::new()), Space::Keys));
        }

        let mut are_degrees = false;
        if !is_flagged {
            let is_point = |_, column| self.packed_space(column).is_some();
            columns.extend(self.find(names::POINT, "--coords", is_point)?);
        }
        if !is_flagged && matches!(table, Some(Space::Euclidean(_))) && columns.is_empty() {
            columns = self.axes();
        }
        if columns.is_empty() {
            let axis = |flagged: &[usize], tiers, flag| match flagged {
                &[column] => Ok(Some(column)),
                _ => self.find(tiers, flag, |_, _| true),
            };
            let longitude = axis(&longitude, names::LONGITUDE, "--lon")?;
            match (longitude, axis(&latitude, names::LATITUDE, "--lat")?) {
                (Some(longitude), Some(latitude)) if longitude != latitude => {
                    (columns, are_degrees) = (vec![longitude, latitude], true);
                }
                _ if wants_degrees => bail!("name two columns, with --lon COL and --lat COL"),
                _ => columns = self.other_coordinates()?,
            }
        }
        self.taken.extend(&columns);

        let packed = match *columns {
            [column] => self.packed_space(column).map(|space| (column, space)),
            _ => None,
        };
        let (point, own) = match packed {
            Some((column, space)) => (PointColumns::Packed(column), space),
            None if are_degrees => (PointColumns::Separate(columns), Space::Geographic),
            None => {
                let space = Space::Euclidean(columns.len());
                (PointColumns::Separate(columns), space)
            }
        };
        let space = table.unwrap_or(own);
        let fits = match point {
            PointColumns::Packed(_) => space != Space::Keys,
            _ if are_degrees => space == own,
            _ => space.dimensions() == own.dimensions(),
        };
        if !fits {
            bail!(
                "its points are of the space `{own}` and the table's of `{space}`; \
                 choose columns with --coords, or a new table with --table NAME"
            );
        }
        Ok((point, space))
    }

    /// Points under any heading, or else `x`, `y` and so on.
    fn other_coordinates(&self) -> Result<Vec<usize>> {
        let is_geographic = |&column: &usize| self.packed_space(column) == Some(Space::Geographic);
        let packed = self.only(self.free().filter(is_geographic), "--coords")?;
        let columns = packed.map_or_else(|| self.axes(), |column| vec![column]);
        if columns.is_empty() {
            bail!(
                "cannot tell which columns hold the point; name them with --lon COL --lat COL or \
                 --coords COL,... (rows with no point go into a table made by `create --space keys`)"
            );
        }
        Ok(columns)
    }

    fn axes(&self) -> Vec<usize> {
        let lettered = ["x", "y", "z"].iter().map_while(|name| self.named(name));
        let numbered = (1..=MAX_DIMENSIONS).map_while(|axis| self.named(&format!("x{axis}")));
        let numbered: Vec<_> = numbered.collect();
        if numbered.is_empty() {
            lettered.collect()
        } else {
            numbered
        }
    }

    /// The start columns, and whether they start a lifespan.
    fn start(&self, has_end: bool) -> Result<(Vec<usize>, bool)> {
        let holds_times = |_, column| self.values(column).any(|x| self.is_time(x));
        let from = self.find(names::START, "--from", holds_times)?;
        let has_end = has_end || self.end(from.is_some())?.is_some();
        if let Some(from) = from.filter(|_| has_end) {
            return Ok((vec![from], true));
        }
        if let Some(parts) = self.split_time()? {
            return Ok((parts, has_end));
        }
        // Beside a start, a time is the better choice only if its name is sure.
        let beats_from = |tier: Tier, x| (from.is_none() || tier.is_sure()) && holds_times(tier, x);
        let time = self.find(names::TIME, "--time", beats_from)?;
        // Where no value looks right, a sure name still leads to the message about the values.
        let by_name = |tiers, flag| self.find(tiers, flag, |tier, _| tier.is_sure());
        match (time, from) {
            (Some(time), _) => Ok((vec![time], has_end)),
            (_, Some(from)) => Ok((vec![from], true)),
            _ => match (
                by_name(names::TIME, "--time")?,
                by_name(names::START, "--from")?,
            ) {
                (Some(time), _) => Ok((vec![time], has_end)),
                (_, Some(from)) => Ok((vec![from], true)),
                _ => bail!(
                    "cannot tell which column holds the time; name it with --time COL or \
                     --from COL [--to COL], or start every row at one time with --at T"
                ),
            },
        }
    }

    /// A name that is not sure counts only `beside_start`.
    fn end(&self, beside_start: bool) -> Result<Option<usize>> {
        // An end whose values are all wrong must be refused, not passed over. But `to` may be a
        // place, and `closed` a yes or no.
        let could_be_time = |text: &str| text.len() > 1 && text.starts_with(char::is_numeric);
        let is_open = |column| self.values(column).all(stamp::is_open_end);
        let found = self.find(names::END, "--to", |tier, column| {
            let mut values = self.values(column);
            if tier.is_sure() {
                is_open(column) || values.any(|x| could_be_time(x) || self.is_time(x))
            } else {
                beside_start && values.any(|x| self.is_time(x))
            }
        })?;
        match found {
            None if beside_start => self.find(names::END, "--to", |_, column| is_open(column)),
            _ => Ok(found),
        }
    }

    /// A date beside a time of day, or a year beside a month and a day.
    fn split_time(&self) -> Result<Option<Vec<usize>>> {
        let holds_times = |_, column| self.values(column).any(|x| self.is_time(x));
        if self
            .find(&names::TIME[..1], "--time", holds_times)?
            .is_some()
        {
            return Ok(None);
        }
        let is_time_of_day = |_, column| self.values(column).any(stamp::is_time_of_day);
        let time_of_day = self.find(names::TIME_OF_DAY, "--time", is_time_of_day)?;
        let date = self.find(names::DATE, "--time", holds_times)?;
        if let (Some(date), Some(time_of_day)) = (date, time_of_day) {
            return Ok(Some(vec![date, time_of_day]));
        }
        let units = ["year", "month", "day"].iter();
        let mut parts: Vec<_> = units.map_while(|name| self.named(name)).collect();
        let has_whole_time = self.named("time").is_some() && time_of_day.is_none();
        if parts.len() < 2 || date.is_some() || has_whole_time {
            return Ok(None);
        }
        if self.named("hour").is_some() {
            bail!(
                "name the time's parts, as in --time year,month,day,hour --time-format '%Y %m %d %H'"
            );
        }
        parts.extend(time_of_day);
        Ok(Some(parts))
    }

    /// The columns that a flag names. They are taken, so that no other role is found in them.
    fn flagged(&mut self, flag: &str, names: &Option<String>) -> Result<Vec<usize>> {
        let Some(names) = names else {
            return Ok(Vec::new());
        };
        let look_up = |name: &str| {
            let all = 0..self.columns.len();
            let exact = all.clone().find(|&x| self.columns[x].name == name.trim());
            let is_alike = |&x: &usize| squash(&self.columns[x].name) == squash(name);
            let found =
                exact.map_or_else(|| self.only(all.filter(is_alike), flag), |x| Ok(Some(x)));
            found?.ok_or_else(|| {
                Error::Refused(format!("it has no column {} for {flag}", quote(name)))
            })
        };
        // A heading may have a comma of its own.
        let listed: Result<Vec<_>> = names.split(',').map(look_up).collect();
        let found = listed.or_else(|error| look_up(names).map(|x| vec![x]).or(Err(error)))?;
        self.taken.extend(&found);
        Ok(found)
    }

    /// The free column that fits the surest tier and passes the test.
    fn find(
        &self,
        tiers: &[Tier],
        flag: &str,
        passes: impl Fn(Tier, usize) -> bool,
    ) -> Result<Option<usize>> {
        for &tier in tiers {
            let fits = |&x: &usize| tier.fits(&self.columns[x].heading) && passes(tier, x);
            if let Some(column) = self.only(self.free().filter(fits), flag)? {
                return Ok(Some(column));
            }
        }
        Ok(None)
    }

    fn only(&self, candidates: impl Iterator<Item = usize>, flag: &str) -> Result<Option<usize>> {
        let candidates: Vec<_> = candidates.take(LISTED_COLUMNS).collect();
        if candidates.len() > 1 {
            let names = self.columns.quote(candidates);
            bail!("cannot choose among {names}; name one with {flag} COL");
        }
        Ok(candidates.first().copied())
    }

    fn free(&self) -> impl Iterator<Item = usize> {
        (0..self.columns.len()).filter(|column| !self.taken.contains(column))
    }

    fn named(&self, name: &str) -> Option<usize> {
        self.free().find(|&x| squash(&self.columns[x].name) == name)
    }

    fn values(&self, column: usize) -> impl Iterator<Item = &str> {
        let texts = self.sample.iter().map(move |record| record.text(column));
        texts.filter(|text| !is_missing(text))
    }

    fn is_filled(&self, column: usize) -> bool {
        self.sample.iter().any(|x| !x.text(column).is_empty())
    }

    fn is_time(&self, text: &str) -> bool {
        match (&self.options.time_format, self.clock) {
            (_, Clock::Ticks) => text.parse::<i64>().is_ok(),
            (Some(format), _) => format.could_read(text),
            _ => stamp::parse(text).is_some_and(|stamp| stamp.is_telling()),
        }
    }

    fn packed_space(&self, column: usize) -> Option<Space> {
        self.values(column).find_map(point::space_of_packed)
    }
}
