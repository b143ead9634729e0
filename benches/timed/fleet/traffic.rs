//! Invented ship traffic, shaped like NOAA's AIS files. It is the same on every call.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::Result;
use fastrand::Rng;
use jiff::Timestamp;
use timed::common::{Key, Probe, Record, scatter};

const HEADER: &str =
    "MMSI,BaseDateTime,LAT,LON,SOG,COG,Heading,VesselName,VesselType,Status,Length";
const PORTS: usize = 120;
pub const FIXES_A_DAY: usize = 500;

// Times are microseconds, as on a table's UTC clock.
const SECOND: i64 = 1_000_000;
/// 2024-03-01.
pub const FIRST_DAY: i64 = 1_709_251_200 * SECOND;
const STEP_SECONDS: i64 = 172;
const STEP: i64 = STEP_SECONDS * SECOND;
const HOLD: i64 = 3_600 * SECOND;
/// A time that every vessel's last lifespan of the first day reaches.
pub const HORIZON: i64 = FIRST_DAY + (FIXES_A_DAY as i64 + 1) * STEP;

/// A vessel at one time.
#[derive(Clone, Copy)]
pub struct Fix {
    pub key: Key,
    pub time: i64,
    place: [f64; 2],
    knots: f64,
    course: f64,
    name: [u8; 16],
    kind: u8,
    length: u16,
}

impl Fix {
    fn first(random: &mut Rng, number: usize, ports: &[([f64; 2], f64)]) -> Self {
        // A few ports have most of the traffic.
        let (port, spread) = ports[(random.f64().powi(2) * PORTS as f64) as usize];
        let (is_moored, letters) = (random.f64() < 0.55, random.usize(6..=16));
        let key = (366_000_000 + 37 * number).to_string();
        Self {
            key: std::array::from_fn(|place| key.as_bytes()[place]),
            time: FIRST_DAY + random.i64(0..STEP_SECONDS) * SECOND,
            place: scatter(random, port, spread),
            knots: if is_moored {
                0.0
            } else {
                3.0 + 19.0 * random.f64()
            },
            course: 360.0 * random.f64(),
            name: std::array::from_fn(|place| {
                if place < letters {
                    random.u8(b'A'..=b'Z')
                } else {
                    b' '
                }
            }),
            kind: [30, 31, 36, 37, 52, 60, 70, 80][random.usize(..8)],
            length: random.u16(8..=330),
        }
    }

    /// Moves on by one step, and gives the fix that it left, with a noisy speed.
    fn advance(&mut self, random: &mut Rng) -> Self {
        let mut left = *self;
        if left.knots > 0.0 {
            left.knots += 2.0 * random.f64() - 1.0;
        }
        self.course = scatter(random, [self.course], 8.0)[0].rem_euclid(360.0);
        // A knot is a sixtieth of a degree an hour. A moored vessel drifts by about two meters.
        let degrees = (self.knots * STEP_SECONDS as f64 / 3_600.0 / 60.0).max(2e-5);
        let (east, north) = self.course.to_radians().sin_cos();
        self.place = [
            self.place[0] + degrees * east,
            self.place[1] + degrees * north,
        ];
        self.time += STEP;
        left
    }

    /// Longitude and latitude, exactly as they read back from the file.
    pub fn point(&self) -> [f64; 2] {
        self.place.map(|degrees| (degrees * 1e5).round() / 1e5)
    }

    /// The columns after the position.
    fn details(&self) -> [String; 7] {
        let (heading, status) = if self.knots > 0.0 {
            (self.course as u16, 0)
        } else {
            (511, 5)
        };
        [
            format!("{:.1}", self.knots),
            format!("{:.1}", self.course),
            heading.to_string(),
            String::from_utf8_lossy(self.name.trim_ascii()).into_owned(),
            self.kind.to_string(),
            status.to_string(),
            self.length.to_string(),
        ]
    }

    /// The details as a JSON object, which is how an import stores them.
    pub fn value(&self) -> String {
        let members = HEADER.split(',').skip(4).zip(self.details());
        let members: Vec<_> = members
            .map(|(name, text)| format!(r#""{name}":"{text}""#))
            .collect();
        format!("{{{}}}", members.join(","))
    }
}

/// Endless fixes in order of time, of which `rows` make a day.
pub fn fixes(rows: usize) -> impl Iterator<Item = Fix> {
    let mut random = Rng::with_seed(17);
    let ports = [(); PORTS].map(|()| {
        let place = [-125.0 + 58.0 * random.f64(), 25.0 + 23.0 * random.f64()];
        (place, 10_f64.powf(1.7 * random.f64() - 1.5))
    });
    let vessels = (0..rows / FIXES_A_DAY).map(|number| Fix::first(&mut random, number, &ports));
    let mut vessels: Vec<_> = vessels.collect();
    vessels.sort_by_key(|vessel| vessel.time);
    let turns = (0..vessels.len()).cycle();
    turns.map(move |turn| vessels[turn].advance(&mut random))
}

pub fn write_csv(path: &Path, rows: usize) -> Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    writeln!(file, "{HEADER}")?;
    for fix in fixes(rows).take(rows) {
        let time = Timestamp::from_microsecond(fix.time)?.strftime("%FT%T");
        let ([longitude, latitude], details) = (fix.point(), fix.details().join(","));
        file.write_all(&fix.key)?;
        writeln!(file, ",{time},{latitude:.5},{longitude:.5},{details}")?;
    }
    Ok(file.into_inner()?.sync_all()?)
}

/// The lifespans that an import of the first day with `--hold 1h` has to make.
pub fn lifespans(rows: usize) -> Vec<Record<2>> {
    let last_round = rows - rows / FIXES_A_DAY;
    let records = fixes(rows).take(rows).enumerate().map(|(row, fix)| Record {
        key: fix.key,
        from: fix.time,
        to: fix.time + if row < last_round { STEP } else { HOLD },
        point: fix.point(),
    });
    records.collect()
}

/// Each lies within 0.05° of a random fix, at its own time at which every vessel is there.
pub fn probes(lifespans: &[Record<2>], count: usize) -> Vec<Probe<2>> {
    let mut random = Rng::with_seed(19);
    let probes = (0..count).map(|_| {
        let place = lifespans[random.usize(..lifespans.len())].point;
        Probe {
            center: place.map(|degrees| degrees + 0.1 * (random.f64() - 0.5)),
            time: random.i64(FIRST_DAY + STEP..HORIZON - STEP),
        }
    });
    probes.collect()
}
