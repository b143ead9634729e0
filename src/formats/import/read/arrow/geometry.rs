//! Finds the columns of geometries, as GeoParquet and GeoArrow mark them, and spells their cells.
//!
//! One column at most may give the point. The others go into the value in a form that is not
//! taken for a point, since their coordinate systems may differ.

use arrow_schema::{DataType, Field, Schema};
use serde_json::{Value, json};

use super::cell::{Column, Kind, float, put};
use super::system::System;
use crate::Space;
use crate::formats::error::{Result, bail};
use crate::formats::import::fault::Context;
use crate::formats::import::names::squash;
use crate::formats::import::options::Options;
use crate::formats::import::record::quote;
use crate::formats::wkb::{self, Point, Shape};

/// The names under which a binary column with no mark is WKB.
const WKB_NAMES: [&str; 5] = ["geometry", "geom", "thegeom", "wkb", "wkbgeometry"];

pub struct Geometry {
    encoding: Encoding,
    system: System,
    role: Role,
    /// For the report.
    pub remark: String,
}

#[derive(Clone, Copy, PartialEq)]
enum Encoding {
    Wkb,
    Wkt,
    /// GeoArrow's point: a struct or a list of coordinates, of which the third may be a measure.
    Coordinates {
        has_no_height: bool,
    },
    OtherShape(&'static str),
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Degrees,
    Plane,
    Value,
}

impl Geometry {
    /// `table` is the space of the table, if it exists.
    pub fn of_columns(
        schema: &Schema,
        options: &Options,
        table: Option<Space>,
    ) -> Result<Vec<Option<Self>>> {
        let geo = schema
            .metadata()
            .get("geo")
            .map(|x| serde_json::from_str(x));
        let geo: Option<Value> = geo.transpose().with_context(|| "its GeoParquet metadata")?;
        let (geo, fields) = (geo.unwrap_or_default(), schema.fields());
        let flagged = options.coords.as_deref().and_then(|name| {
            let exact = fields.iter().position(|x| x.name() == name.trim());
            exact.or_else(|| fields.iter().position(|x| squash(x.name()) == squash(name)))
        });
        let mut found = Vec::new();
        for (position, field) in fields.iter().enumerate() {
            let described = &geo["columns"][field.name()];
            found.push(Self::of(field, described, flagged == Some(position))?);
        }

        let has_flags = [&options.coords, &options.lon, &options.lat].map(Option::is_some);
        let source = if has_flags.contains(&true) || table == Some(Space::Keys) {
            flagged
        } else {
            let primary = fields
                .iter()
                .position(|x| geo["primary_column"] == **x.name());
            primary.or_else(|| found.iter().position(Option::is_some))
        };
        if let Some(position) = source
            && let Some(geometry) = &mut found[position]
        {
            geometry.make_source(&quote(fields[position].name()), flagged.is_some(), table)?;
        }
        Ok(found)
    }

    fn of(field: &Field, described: &Value, is_flagged: bool) -> Result<Option<Self>> {
        let tag = field.extension_type_name();
        let tag = tag.and_then(|x| x.strip_prefix("geoarrow.").or(x.strip_prefix("ogc.")));
        let is_binary = matches!(
            field.data_type(),
            DataType::Binary | DataType::LargeBinary | DataType::BinaryView
        );
        let encoding = match described["encoding"].as_str().or(tag) {
            Some("WKB" | "wkb") => Encoding::Wkb,
            Some("wkt") => Encoding::Wkt,
            Some("point") => Encoding::Coordinates {
                has_no_height: matches!(
                    field.data_type(),
                    DataType::FixedSizeList(item, _) if item.name() == "xym"
                ),
            },
            Some(name) => {
                let mut known = wkb::OTHER_SHAPES.into_iter();
                match known.find(|shape| shape.eq_ignore_ascii_case(name)) {
                    Some(shape) => Encoding::OtherShape(shape),
                    None => return Ok(None),
                }
            }
            None if is_binary && (is_flagged || WKB_NAMES.contains(&&*squash(field.name()))) => {
                Encoding::Wkb
            }
            None => return Ok(None),
        };
        let tags = field.extension_type_metadata().filter(|x| !x.is_empty());
        let tags: Value = serde_json::from_str(tags.unwrap_or("{}"))
            .with_context(|| format!("the GeoArrow metadata of {}", quote(field.name())))?;
        let system = match described.get("crs").or(tags.get("crs")) {
            Some(crs) => System::of(crs),
            None if described.is_object() => System::wgs_84(),
            None => System::Unstated,
        };
        Ok(Some(Self {
            encoding,
            system,
            role: Role::Value,
            remark: String::new(),
        }))
    }

    fn make_source(&mut self, name: &str, is_flagged: bool, table: Option<Space>) -> Result<()> {
        const PLANE: &str = "take its coordinates as they are, in a Euclidean table";
        let can_be_plane = is_flagged && self.encoding != Encoding::Wkt;
        let advice = match table {
            None if self.encoding != Encoding::Wkt => format!("{PLANE}, with --coords {name}"),
            _ => format!("{PLANE} that `create --space 2 --clock utc` has made"),
        };
        self.role = match (&self.system, table) {
            (_, Some(Space::Euclidean(_))) => Role::Plane,
            (System::Other(_) | System::Undefined, None) if can_be_plane => Role::Plane,
            (System::Other(system), _) => bail!(
                "its {name} is in {system}, not in longitudes and latitudes, and nothing is \
                 reprojected; convert the file to EPSG:4326, or {advice}"
            ),
            (System::Undefined, None) => bail!(
                "its {name} has no coordinate system; for longitudes and latitudes, make the \
                 table first with `create --space geo --clock utc`, or else {advice}"
            ),
            _ => Role::Degrees,
        };
        self.remark = match &self.system {
            System::Degrees(system) | System::Other(system) => format!(", {name} in {system}"),
            _ => format!(", {name} with no coordinate system"),
        };
        Ok(())
    }

    /// Spells a cell, and sets `measure` to the JSON of a point's M. An error completes "its column".
    pub fn write(
        &self,
        column: &Column<'_>,
        row: usize,
        out: &mut String,
        measure: &mut Option<String>,
    ) -> Result<Kind, String> {
        if column.is_null(row) {
            return Ok(column.write(row, out));
        }
        let shape = match self.encoding {
            _ if self.role == Role::Value => return Ok(self.write_whole(None, column, row, out)),
            Encoding::Wkb => column.binary(row).and_then(wkb::read),
            Encoding::Coordinates { has_no_height } => {
                coordinates(column, row, has_no_height).map(Shape::Point)
            }
            Encoding::OtherShape(name) => Some(Shape::Other(name)),
            Encoding::Wkt => return Ok(column.write(row, out)),
        };
        let point = match shape.ok_or("is not a point in a form that can be read")? {
            Shape::Point(point) => point,
            Shape::Other(name) => return Ok(self.write_whole(Some(name), column, row, out)),
        };
        if let Some(srid) = point.srid.filter(|_| self.role == Role::Degrees)
            && let System::Other(_) = System::of_code(&srid.to_string())
        {
            return Err(format!("has the SRID {srid}, and nothing is reprojected"));
        }
        // This is how both formats write an empty point.
        if point.xy.iter().any(|x| x.is_nan()) {
            return Ok(match self.role {
                Role::Degrees => put(Kind::Text, "POINT EMPTY", out),
                _ => put(Kind::Json, "null", out),
            });
        }
        *measure = point
            .measure
            .filter(|x| x.is_finite())
            .map(|x| json!(x).to_string());
        let (open, between, close) = match (self.role, point.z) {
            (Role::Plane, _) => ("[", ',', ']'),
            (_, Some(_)) => ("POINT Z (", ' ', ')'),
            (_, None) => ("POINT (", ' ', ')'),
        };
        out.push_str(open);
        for (axis, coordinate) in point.xy.into_iter().chain(point.z).enumerate() {
            out.extend((axis > 0).then_some(between));
            float(coordinate, out);
        }
        Ok(put(Kind::Text, close, out))
    }

    /// The cell as it is, with its system.
    fn write_whole(
        &self,
        shape: Option<&str>,
        column: &Column<'_>,
        row: usize,
        out: &mut String,
    ) -> Kind {
        out.push('{');
        if let Some(shape) = shape {
            put(Kind::Json, format_args!(r#""type":"{shape}","#), out);
        }
        if let System::Degrees(name) | System::Other(name) = &self.system {
            put(
                Kind::Json,
                format_args!(r#""system":{},"#, json!(name.trim_matches('"'))),
                out,
            );
        }
        if let Some(bytes) = column.binary(row) {
            let digits: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
            return put(Kind::Json, format_args!(r#""wkb":"{digits}"}}"#), out);
        }
        out.push_str(r#""shape":"#);
        column.write_json(row, out);
        put(Kind::Json, '}', out)
    }
}

fn coordinates(column: &Column<'_>, row: usize, has_no_height: bool) -> Option<Point> {
    let mut point = Point::default();
    let order = if has_no_height { "xym" } else { "xyzm" };
    let mut axes = order.split_inclusive(|_| true);
    let mut seen = 0;
    for (name, value) in column.floats(row)? {
        seen += 1;
        match name.or_else(|| axes.next())? {
            "x" => point.xy[0] = value,
            "y" => point.xy[1] = value,
            "z" => point.z = Some(value),
            "m" => point.measure = Some(value),
            _ => return None,
        }
    }
    let others = usize::from(point.z.is_some()) + usize::from(point.measure.is_some());
    (seen == 2 + others).then_some(point)
}
