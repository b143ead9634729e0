//! The usual names of columns.
//!
//! Each role has tiers of names, from the surest to the least sure. Names are compared by their
//! letters and digits alone, so `Start Date`, `start_date` and `STARTDATE` are one name.

use super::options::Options;
use super::record::MEANINGFUL_BYTES;

/// A way for a heading to fit a role. Lists are words with spaces between them.
#[derive(Clone, Copy)]
pub enum Tier {
    /// The whole heading is one of these.
    Whole(&'static str),
    /// The whole heading is one of the first list and then one of the second.
    Pair(&'static str, &'static str),
    /// The heading's last word is one of these.
    LastWord(&'static str),
    /// Any of its words is.
    AnyWord(&'static str),
}

use Tier::{AnyWord, LastWord, Pair, Whole};

const THINGS: &str = "station stations site vehicle device track trajectory animal individual vessel ship \
    truck bus sensor tracker asset object entity user";
const TIME_WORDS: &str = "time timestamp datetime date datum year at on utc";

/// A thing's own identifier comes before `id`, which in a file of fixes often numbers the rows.
pub const KEY: &[Tier] = &[
    Whole("key"),
    Whole("individuallocalidentifier mmsi icao24"),
    Pair(THINGS, "id identifier code abbr no number"),
    Whole("id"),
    Whole("identifier ident uuid guid"),
];
/// Names that may as well belong to something else than the row, or to several things.
pub const DOUBTFUL_KEY: &[Tier] = &[
    Whole("code"),
    Whole(THINGS),
    Whole("name"),
    LastWord("id identifier"),
    Pair(THINGS, "name"),
];
pub const LONGITUDE: &[Tier] = &[
    Whole("lon long lng longitude decimallongitude längengrad longitud geolaenge geolänge"),
    Pair("lon long lng longitude", "e7 e6"),
    AnyWord("lon lng longitude"),
    LastWord("long"),
    Pair("long", "dd deg wgs84"),
];
pub const LATITUDE: &[Tier] = &[
    Whole("lat latitude decimallatitude breitengrad latitud geobreite"),
    Pair("lat latitude", "e7 e6"),
    AnyWord("lat latitude"),
];
pub const POINT: &[Tier] = &[Whole("geometry geom thegeom wkt point")];
const STARTS: &str = "from start begin since validfrom opened founded established built";
pub const START: &[Tier] = &[
    Whole(STARTS),
    Pair(STARTS, TIME_WORDS),
    Pair(TIME_WORDS, STARTS),
    Pair("open opening", TIME_WORDS),
    LastWord("from since"),
    AnyWord("start started begin opened founded established"),
];
const ENDS: &str = "to end until till stop validto validuntil closed demolished";
pub const END: &[Tier] = &[
    Whole(ENDS),
    Pair(ENDS, TIME_WORDS),
    Pair(TIME_WORDS, ENDS),
    Pair("close closing", TIME_WORDS),
    LastWord("to until"),
    AnyWord("end ended closed"),
];
/// Names that often stand beside the time of a fix, and so count only where there is no better.
const LESSER_STARTS: &str = "first opening von commissioned installed erected constructed \
    inception activated launched created born birth";
pub const LESSER_START: &[Tier] = &[
    Whole(LESSER_STARTS),
    Pair(LESSER_STARTS, TIME_WORDS),
    Pair(TIME_WORDS, LESSER_STARTS),
    Pair("first", "seen observed record obs day"),
];
const LESSER_ENDS: &str = "last closure closing bis discontinued decommissioned abolished \
    dissolved disbanded abandoned destroyed removed retired ceased terminated deactivated \
    expired expires expiry expiration finish finished thru through died death";
pub const LESSER_END: &[Tier] = &[
    Whole(LESSER_ENDS),
    Pair(LESSER_ENDS, TIME_WORDS),
    Pair(TIME_WORDS, LESSER_ENDS),
    Pair("last", "seen observed record obs day"),
];
pub const TIME: &[Tier] = &[
    Whole("timestamp datetime tst"),
    Whole("time"),
    Whole("date eventdate datum yyyymmdd"),
    Whole("t ts epoch when tick ticks at utc"),
    AnyWord("timestamp datetime basedatetime"),
    AnyWord("time date epoch"),
    LastWord("at"),
    AnyWord("year"),
];
pub const DATE: &[Tier] = &[Whole("date datum fecha day yyyymmdd ymd"), AnyWord("date")];
pub const HOUR: Tier = Whole("hour hr hh stunde hourutc utchour");
pub const TIME_OF_DAY: &[Tier] = &[
    Whole(
        "time zeit uhrzeit heure hora tijd hhmm hhmmss timeofday timeutc utctime timegmt gmttime localtime",
    ),
    HOUR,
    AnyWord("time"),
];
pub const ZONE: &[Tier] = &[
    Whole("tz tzid tzname zone offset tzoffset utcoffset gmtoffset timeoffset zeitzone"),
    AnyWord("timezone tz"),
    Pair(
        "time utc gmt",
        "zone zoneid zonename offsethours offsetminutes offsetseconds",
    ),
];
pub const HEMISPHERE: &[Tier] = &[
    Whole("ns ew we nors eorw northsouth eastwest nsindicator ewindicator"),
    AnyWord("hemisphere hemi hem ns ew"),
    Pair(
        "lat latitude lon long lng longitude gpslatitude gpslongitude",
        "ref dir direction hem hemi hemisphere h ns ew sign ind indicator suffix cardinal",
    ),
];
pub const ANGLE_PART: Tier = Pair(
    "lat latitude lon long lng longitude",
    "min mins minutes m sec secs seconds",
);
pub const HALF_OF_DAY: Tier = Whole("ampm meridiem");
pub const DAY_OF_YEAR: Tier = Whole("doy dayofyear yday yearday jday julianday");
pub const SYSTEM: &[Tier] = &[
    AnyWord("crs srs srid epsg wkid projection"),
    Whole("coordinatesystem coordsys spatialreference geodeticdatum horizontaldatum datum utmzone"),
];

impl Tier {
    pub fn fits(self, heading: &str) -> bool {
        fits_any(&[self], heading)
    }

    /// Whether the name alone is evidence, with no look at the values.
    pub fn is_sure(self) -> bool {
        matches!(self, Whole(_) | Pair(..))
    }
}

pub fn fits_any(tiers: &[Tier], heading: &str) -> bool {
    Name::new(heading).fits_any(tiers)
}

/// A heading in the forms that tiers compare.
#[derive(Default)]
struct Name {
    squashed: String,
    words: Vec<String>,
}

impl Name {
    fn new(heading: &str) -> Self {
        match heading.len() > MEANINGFUL_BYTES {
            true => Self::default(),
            false => Self {
                squashed: squash(heading),
                words: words(heading),
            },
        }
    }

    fn fits_any(&self, tiers: &[Tier]) -> bool {
        let has =
            |list: &str, word: &str| list.contains(word) && list.split(' ').any(|x| x == word);
        tiers.iter().any(|&tier| match tier {
            Whole(list) => has(list, &self.squashed),
            Pair(firsts, seconds) => {
                let mut rests = firsts
                    .split(' ')
                    .filter_map(|x| self.squashed.strip_prefix(x));
                rests.any(|rest| has(seconds, rest))
            }
            LastWord(list) => self.words.last().is_some_and(|word| has(list, word)),
            AnyWord(list) => self.words.iter().any(|word| has(list, word)),
        })
    }
}

/// Whether a heading names a point or one of its coordinates.
pub fn names_place(heading: &str, options: &Options) -> bool {
    let flags = [&options.lon, &options.lat, &options.coords].into_iter();
    let mut flagged = flags.flatten().flat_map(|x| x.split(',').chain([&**x]));
    let tiers = [LONGITUDE, LATITUDE, POINT, &[Whole("x y x1")]];
    heading.len() <= MEANINGFUL_BYTES
        && (flagged.any(|name| squash(name) == squash(heading))
            || tiers.iter().any(|tiers| fits_any(tiers, heading)))
}

/// How many different things that an import needs these headings name.
pub fn count_roles<'a>(headings: impl Iterator<Item = &'a str>, options: &Options) -> usize {
    const AXES: [&[Tier]; 2] = [&[Whole("x")], &[Whole("y")]];
    const OTHERS: [&[Tier]; 8] = [
        KEY,
        LONGITUDE,
        LATITUDE,
        POINT,
        START,
        END,
        TIME,
        DOUBTFUL_KEY,
    ];
    let flags = options.column_flags();
    let flagged: Vec<_> = flags
        .flat_map(|flag| flag.split(',').chain([flag]).map(squash))
        .filter(|name| !name.is_empty())
        .collect();
    let role_of = |heading: &str| {
        let mut roles = AXES.iter().chain(&OTHERS);
        let name = Name::new(heading);
        let by_flag = flagged.iter().position(|flag| *flag == name.squashed);
        let mut by_name = || roles.position(|tiers| name.fits_any(tiers));
        by_flag.or_else(|| Some(flagged.len() + by_name()?))
    };
    let could_be_name = |text: &&str| text.len() <= 100 && text.contains(char::is_alphabetic);
    let mut roles: Vec<_> = headings.filter(could_be_name).filter_map(role_of).collect();
    roles.sort_unstable();
    roles.dedup();
    roles.len()
}

/// A heading's letters and digits, in lower case.
pub fn squash(heading: &str) -> String {
    let kept = heading.chars().filter(|x| x.is_alphanumeric());
    kept.flat_map(char::to_lowercase).collect()
}

/// Splits at punctuation and, as in `gpsLat` and `GPSLatitude`, before a capital.
pub fn words(heading: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut before = ' ';
    let mut characters = heading.chars().peekable();
    while let Some(character) = characters.next() {
        let starts_word = before.is_lowercase()
            || before.is_uppercase() && characters.peek().is_some_and(|x| x.is_lowercase());
        if starts_word && character.is_uppercase() {
            spaced.push(' ');
        }
        before = character;
        spaced.extend(character.to_lowercase());
    }
    let words = spaced.split(|character: char| !character.is_alphanumeric());
    words.filter(|x| !x.is_empty()).map(String::from).collect()
}
