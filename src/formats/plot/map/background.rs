//! The shapes under a map's points, read from GeoJSON.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::formats::error::{Error, Result, bail, ensure};
use crate::formats::plot::view::Position;
use crate::formats::text::{self, quoted};

type Line = Vec<Position>;

#[derive(Clone, Debug, Default, Serialize)]
pub struct Background {
    /// Each is its outer ring, and then its holes.
    polygons: Vec<Vec<Line>>,
    lines: Vec<Line>,
    points: Vec<Position>,
}

/// A GeoJSON position, less its height.
#[derive(Deserialize)]
#[serde(try_from = "Vec<f64>")]
struct Corner(Position);

impl TryFrom<Vec<f64>> for Corner {
    type Error = &'static str;

    fn try_from(numbers: Vec<f64>) -> Result<Self, Self::Error> {
        let position = numbers
            .first_chunk()
            .ok_or("a position needs two numbers")?;
        Ok(Self(*position))
    }
}

impl Background {
    pub fn read(&mut self, geojson: &[u8]) -> Result<()> {
        let text = geojson
            .strip_prefix("\u{feff}".as_bytes())
            .unwrap_or(geojson);
        self.add(&serde_json::from_slice(text).map_err(not_geojson)?)
    }

    pub fn with_lines(&self, lines: &[&[Position]]) -> Self {
        let mut all = self.clone();
        all.lines.extend(lines.iter().map(|line| line.to_vec()));
        all
    }

    /// Refuses projected coordinates, which would be drawn nowhere.
    pub fn check_degrees(&self) -> Result<()> {
        let lines = self.polygons.iter().flatten().chain(&self.lines);
        for position @ [x, y] in lines.flatten().chain(&self.points) {
            // Published coastlines overshoot the poles by rounding.
            ensure!(
                x.abs() <= 361.0 && y.abs() <= 91.0,
                "the background's position {} is not a longitude and latitude; convert the file to WGS 84",
                text::point(position)
            );
        }
        Ok(())
    }

    fn add(&mut self, object: &Value) -> Result<()> {
        let line = |corners: Vec<Corner>| corners.into_iter().map(|corner| corner.0).collect();
        let lines = |all: Vec<Vec<Corner>>| all.into_iter().map(line).collect::<Vec<Line>>();
        match object["type"].as_str() {
            Some("FeatureCollection") => self.add_all(object, "features")?,
            Some("GeometryCollection") => self.add_all(object, "geometries")?,
            Some("Feature") if object["geometry"].is_null() => {}
            Some("Feature") => self.add(&object["geometry"])?,
            Some(_) if object["coordinates"].as_array().is_some_and(Vec::is_empty) => {}
            Some("Point") => self.points.push(coordinates::<Corner>(object)?.0),
            Some("MultiPoint") => self.points.extend(line(coordinates(object)?)),
            Some("LineString") => self.lines.push(line(coordinates(object)?)),
            Some("MultiLineString") => self.lines.extend(lines(coordinates(object)?)),
            Some("Polygon") => self.polygons.push(lines(coordinates(object)?)),
            Some("MultiPolygon") => {
                let polygons: Vec<_> = coordinates(object)?;
                self.polygons.extend(polygons.into_iter().map(lines));
            }
            Some(other) => bail!("not GeoJSON: it has no type {}", quoted(other.as_bytes())),
            None => bail!("not GeoJSON: expected an object with a \"type\""),
        }
        Ok(())
    }

    fn add_all(&mut self, collection: &Value, member: &str) -> Result<()> {
        let Some(objects) = collection[member].as_array() else {
            bail!("not GeoJSON: a collection lacks its list of {member:?}")
        };
        objects.iter().try_for_each(|object| self.add(object))
    }
}

fn coordinates<'v, T: Deserialize<'v>>(geometry: &'v Value) -> Result<T> {
    T::deserialize(&geometry["coordinates"]).map_err(not_geojson)
}

fn not_geojson(cause: serde_json::Error) -> Error {
    Error::Refused(format!("not GeoJSON: {cause}"))
}
