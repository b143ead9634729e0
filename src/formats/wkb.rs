//! Points in well-known binary: ISO's, and that of PostGIS with its flags and SRID.

const POINT: u32 = 1;
const MULTIPOINT: u32 = 4;
/// In the order of their codes, from 2.
pub const OTHER_SHAPES: [&str; 6] = [
    "LineString",
    "Polygon",
    "MultiPoint",
    "MultiLineString",
    "MultiPolygon",
    "GeometryCollection",
];

/// Writes a point of two or three coordinates.
#[cfg(feature = "parquet")]
pub fn write_point(out: &mut impl std::io::Write, point: &[f64]) -> std::io::Result<()> {
    let code = POINT + if point.len() == 3 { 1000 } else { 0 };
    out.write_all(&[1])?;
    out.write_all(&code.to_le_bytes())?;
    point
        .iter()
        .try_for_each(|x| out.write_all(&x.to_le_bytes()))
}

#[derive(Default)]
pub struct Point {
    pub xy: [f64; 2],
    pub z: Option<f64>,
    pub measure: Option<f64>,
    pub srid: Option<u32>,
}

pub enum Shape {
    Point(Point),
    /// With its name in GeoJSON.
    #[cfg_attr(not(feature = "parquet"), expect(dead_code))]
    Other(&'static str),
}

/// `None` if the bytes are not WKB. A multipoint of one point is that point.
pub fn read(mut bytes: &[u8]) -> Option<Shape> {
    let mut srid = None;
    for is_outermost in [true, false] {
        let is_big_endian = match take(&mut bytes, false)? {
            [0] => true,
            [1] => false,
            _ => return None,
        };
        let integer = |bytes: &mut &[u8]| take(bytes, is_big_endian).map(u32::from_le_bytes);
        let code = integer(&mut bytes)?;
        let (flags, thousands, kind) = (code >> 29, (code & 0xffff) / 1000, (code & 0xffff) % 1000);
        if flags & 1 != 0 {
            srid = Some(integer(&mut bytes)?);
        }
        match kind {
            _ if thousands > 3 => return None,
            POINT => {}
            MULTIPOINT if is_outermost && integer(&mut bytes)? == 1 => continue,
            2..=7 => return Some(Shape::Other(OTHER_SHAPES[kind as usize - 2])),
            _ => return None,
        }
        let mut float = || take(&mut bytes, is_big_endian).map(f64::from_le_bytes);
        let mut point = Point {
            xy: [float()?, float()?],
            srid,
            ..Point::default()
        };
        if flags & 4 != 0 || thousands & 1 != 0 {
            point.z = Some(float()?);
        }
        if flags & 2 != 0 || thousands & 2 != 0 {
            point.measure = Some(float()?);
        }
        return bytes.is_empty().then_some(Shape::Point(point));
    }
    None
}

/// The next bytes, least significant first.
fn take<const N: usize>(bytes: &mut &[u8], is_big_endian: bool) -> Option<[u8; N]> {
    let (&(mut first), rest) = bytes.split_first_chunk()?;
    *bytes = rest;
    if is_big_endian {
        first.reverse();
    }
    Some(first)
}
