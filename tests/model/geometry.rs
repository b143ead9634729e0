//! Distances and boxes by their textbook formulas.

use retrodb::Space;

const EARTH_RADIUS_METERS: f64 = 6_371_008.8;
/// Below this distance a square may underflow, and two right methods may round apart.
const TINY: f64 = 1e-130;

/// The straight line, or meters along the great circle.
pub fn distance(space: Space, a: &[f64], b: &[f64]) -> f64 {
    if space == Space::Geographic {
        return great_circle(a, b);
    }
    let scaled_by = |scale: f64| {
        let differences = a.iter().zip(b).map(|(a, b)| (a - b) * scale);
        differences.map(|x| x * x).sum::<f64>().sqrt() / scale
    };
    match scaled_by(1.0) {
        plain if plain >= TINY => plain,
        _ => scaled_by(2.0_f64.powi(700)),
    }
}

/// How far the library's distance may lie from the model's. Mostly they must agree to the bit.
pub fn tolerance(space: Space, distance: f64) -> f64 {
    match space {
        Space::Geographic => 1e-5,
        _ if distance > 0.0 && distance < TINY => distance * 1e-14 + 5e-324,
        _ => 0.0,
    }
}

/// The arctangent form, which is accurate at every distance.
fn great_circle(a: &[f64], b: &[f64]) -> f64 {
    let (sin_a, cos_a) = a[1].to_radians().sin_cos();
    let (sin_b, cos_b) = b[1].to_radians().sin_cos();
    let (sin_apart, cos_apart) = (b[0] - a[0]).to_radians().sin_cos();
    let across = (cos_b * sin_apart).hypot(cos_a * sin_b - sin_a * cos_b * cos_apart);
    EARTH_RADIUS_METERS * across.atan2(sin_a * sin_b + cos_a * cos_b * cos_apart)
}

pub fn in_box(space: Space, min: &[f64], max: &[f64], point: &[f64]) -> bool {
    let spans = |axis: usize| (min[axis]..=max[axis]).contains(&point[axis]);
    if space != Space::Geographic {
        return (0..point.len()).all(spans);
    }
    let [west, east, longitude] = [min[0], max[0], point[0]].map(|longitude| match longitude {
        180.0.. => longitude - 360.0,
        ..-180.0 => longitude + 360.0,
        _ => longitude,
    });
    let between = match west <= east {
        true => west <= longitude && longitude <= east,
        false => west <= longitude || longitude <= east,
    };
    spans(1) && (between || max[0] - min[0] >= 360.0 || point[1].abs() == 90.0)
}
