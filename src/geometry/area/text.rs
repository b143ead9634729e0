//! The polygons in WKT or GeoJSON. Their own types are used, since `geo_types` would close an open
//! ring without a word.

use geojson::{GeoJson, Geometry, GeometryValue, PolygonType};
use wkt::Wkt;

use super::ring::Corner;

type Polygons = Vec<Vec<Vec<Corner>>>;

/// The parser of WKT recurses once for each level.
const MOST_NESTING: usize = 32;

pub(super) fn polygons(text: &str) -> Result<Polygons, String> {
    let (text, mut polygons) = (text.trim_start_matches('\u{feff}').trim(), Vec::new());
    if text.starts_with('{') {
        let unreadable = |cause| format!("the area is not GeoJSON: {cause}");
        let geometries = match text.parse().map_err(unreadable)? {
            GeoJson::Geometry(geometry) => vec![geometry],
            GeoJson::Feature(feature) => Vec::from_iter(feature.geometry),
            GeoJson::FeatureCollection(all) => {
                all.into_iter().filter_map(|it| it.geometry).collect()
            }
        };
        (geometries.into_iter()).try_for_each(|geometry| add_geojson(geometry, &mut polygons))?;
    } else {
        for geometry in geometries_in(text)? {
            let unreadable = |cause| {
                format!("the area is not WKT such as POLYGON ((0 0, 1 0, 1 1, 0 0)): {cause}")
            };
            add_wkt(&geometry.parse().map_err(unreadable)?, &mut polygons)?;
        }
    }
    Ok(polygons)
}

/// Cuts after each geometry, as the parser would pass over all that follows the first.
fn geometries_in(text: &str) -> Result<Vec<&str>, String> {
    let (mut geometries, mut start, mut depth) = (Vec::new(), 0, 0_usize);
    for (at, byte) in text.bytes().enumerate() {
        depth = (depth + usize::from(byte == b'(')).saturating_sub(usize::from(byte == b')'));
        if depth > MOST_NESTING {
            return Err(format!(
                "the area has more than {MOST_NESTING} levels of parentheses"
            ));
        }
        if byte == b')' && depth == 0 || at + 1 == text.len() {
            let geometry = text[std::mem::replace(&mut start, at + 1)..=at].trim();
            // PostGIS names the coordinate system first.
            geometries.push(geometry.strip_prefix("SRID=4326;").unwrap_or(geometry));
        }
    }
    Ok(geometries)
}

fn no_surface() -> String {
    "the area has a point or a line; only polygons and multipolygons enclose anything".into()
}

fn add_wkt(geometry: &Wkt, polygons: &mut Polygons) -> Result<(), String> {
    let corners = |polygon: &wkt::types::Polygon| -> Vec<Vec<Corner>> {
        let rings = polygon.rings().iter();
        rings
            .map(|ring| ring.coords().iter().map(|at| [at.x, at.y]).collect())
            .collect()
    };
    match geometry {
        Wkt::Polygon(polygon) => polygons.push(corners(polygon)),
        Wkt::MultiPolygon(several) => polygons.extend(several.polygons().iter().map(corners)),
        Wkt::GeometryCollection(all) => {
            return all
                .geometries()
                .iter()
                .try_for_each(|part| add_wkt(part, polygons));
        }
        _ => return Err(no_surface()),
    }
    Ok(())
}

fn add_geojson(geometry: Geometry, polygons: &mut Polygons) -> Result<(), String> {
    let own: Vec<PolygonType> = match geometry.value {
        GeometryValue::Polygon { coordinates } => vec![coordinates],
        GeometryValue::MultiPolygon { coordinates } => coordinates,
        GeometryValue::GeometryCollection { geometries } => {
            return geometries
                .into_iter()
                .try_for_each(|part| add_geojson(part, polygons));
        }
        _ => return Err(no_surface()),
    };
    for polygon in own {
        let rings = (polygon.iter()).map(|ring| {
            ring.iter()
                .map(|at| at.as_slice().first_chunk().copied())
                .collect()
        });
        let rings: Option<_> = rings.collect();
        polygons.push(rings.ok_or("the area has a position with fewer than two numbers")?);
    }
    Ok(())
}
