//! Coordinate systems. Nothing is reprojected, so only degrees can go into a geographic table.

use serde_json::Value;

use super::record::quote;

/// EPSG codes of degrees that lie within a few meters of WGS 84, and 0 for none stated.
const DEGREES: [u32; 21] = [
    0, 4326, 4979, 4269, 4258, 4937, 4283, 7844, 4167, 4171, 4617, 4619, 4674, 4490, 4612, 6668,
    6318, 4152, 4759, 4148, 4737,
];
const PROJECTIONS: [&str; 6] = ["utm", "mercator", "lambert", "albers", "projcs", "projcrs"];

/// Why a system's coordinates are no longitudes and latitudes, if its name shows that.
pub fn fault(name: &str) -> Option<String> {
    let name = &name[..name.floor_char_boundary(1 << 12)];
    let lower = name.to_ascii_lowercase();
    let after_authority = lower
        .rsplit_once("epsg")
        .or_else(|| lower.rsplit_once("esri"));
    let mut numbers = after_authority.map(|x| x.1.split(|x: char| !x.is_ascii_digit()));
    let code = numbers
        .as_mut()
        .and_then(|x| x.rfind(|digits| digits.len() > 3));
    match code.unwrap_or(&lower).parse() {
        Ok(code) => fault_of_code(code),
        Err(_) => {
            let says = |words: &[&str]| words.iter().any(|x| lower.contains(x));
            // The member `crs` of GeoJSON is there to name a system, so an unknown one counts.
            let is_other = lower.starts_with('{')
                && says(&["\"name\"", "\"href\""])
                && !says(&["crs84", "crs:84", "crs83", "wgs"]);
            let parsed = serde_json::from_str::<Value>(name).unwrap_or_default();
            let name = parsed["properties"]["name"].as_str().unwrap_or(name);
            (is_other || says(&PROJECTIONS)).then(|| advice(&quote(name)))
        }
    }
}

pub fn fault_of_code(code: u32) -> Option<String> {
    (!DEGREES.contains(&code)).then(|| advice(&format!("EPSG:{code}")))
}

fn advice(system: &str) -> String {
    format!(
        "its coordinates are in {system}, not in degrees of WGS 84; reproject them \
         (`ogr2ogr -t_srs EPSG:4326`), or import them into a table made by `create --space 2`"
    )
}
