//! Tells whether a coordinate reference system is one of longitudes and latitudes in degrees.
//!
//! GeoParquet and GeoArrow keep the longitude first, whatever order the system itself names.

use serde_json::Value;

use crate::formats::import::record::quote;

/// WGS 84, in two and three dimensions. Any other system must come with its definition.
const WGS_84: [&str; 5] = ["4326", "4979", "CRS84", "CRS84H", "WGS 84"];

pub enum System {
    /// Nothing is said, as in WKT.
    Unstated,
    /// It is said that none is known.
    Undefined,
    Degrees(String),
    Other(String),
}

impl System {
    pub fn wgs_84() -> Self {
        Self::Degrees("WGS 84".into())
    }

    /// Reads PROJJSON, or a code such as `EPSG:4326`.
    pub fn of(crs: &Value) -> Self {
        match crs {
            Value::Null => Self::Undefined,
            Value::String(text) => match serde_json::from_str(text) {
                Ok(definition @ Value::Object(_)) => Self::of(&definition),
                _ => Self::of_code(text),
            },
            _ if is_in_degrees(crs) => Self::Degrees(name(crs)),
            _ => Self::Other(name(crs)),
        }
    }

    pub fn of_code(text: &str) -> Self {
        let code = text.rsplit([':', '/']).next().unwrap_or_default();
        match code.to_ascii_uppercase().as_str() {
            "" | "0" => Self::Undefined,
            code if WGS_84.contains(&code) => Self::wgs_84(),
            _ => Self::Other(quote(text)),
        }
    }
}

fn is_in_degrees(crs: &Value) -> bool {
    let is_degree = |axis: &Value| {
        let unit = axis["unit"].as_str().or(axis["unit"]["name"].as_str());
        unit.is_some_and(|unit| unit.eq_ignore_ascii_case("degree"))
            && matches!(axis["direction"].as_str(), Some("north" | "east"))
    };
    match crs["type"].as_str() {
        Some("CompoundCRS") => is_in_degrees(&crs["components"][0]),
        Some("BoundCRS") => is_in_degrees(&crs["source_crs"]),
        Some("GeographicCRS" | "GeodeticCRS") => {
            let meridian = &crs["datum"]["prime_meridian"]["longitude"];
            (meridian.is_null() || meridian.as_f64() == Some(0.0))
                && (0..2).all(|axis| is_degree(&crs["coordinate_system"]["axis"][axis]))
        }
        _ => false,
    }
}

fn name(crs: &Value) -> String {
    let name = crs["name"].as_str().unwrap_or("a system with no name");
    let code = crs["id"]["code"].to_string().replace('"', "");
    quote(&match crs["id"]["authority"].as_str() {
        Some(authority) => format!("{authority}:{code}, {name}"),
        None => name.into(),
    })
}
