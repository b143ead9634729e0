//! A radius as people type it.

use std::str::FromStr;

use super::error::{Result, usage};
use crate::Space;

/// A distance, which on a geographic table may carry a unit.
#[derive(Clone, Copy)]
pub struct Radius {
    amount: f64,
    meters_per_unit: Option<f64>,
}

impl Radius {
    /// The distance in the measure of `space`.
    pub fn length(self, space: Space) -> Result<f64> {
        match (self.meters_per_unit, space) {
            (None, _) => Ok(self.amount),
            (Some(meters), Space::Geographic) => Ok(self.amount * meters),
            (Some(_), _) => Err(usage(
                "this table is not geographic, so give --radius without a unit",
            )),
        }
    }
}

impl FromStr for Radius {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        // A unit stands before any other that ends it.
        const UNITS: [(&str, f64); 5] = [
            ("km", 1000.0),
            ("nmi", 1852.0),
            ("mi", 1609.344),
            ("ft", 0.3048),
            ("m", 1.0),
        ];
        let text = text.trim().to_ascii_lowercase();
        let (amount, meters_per_unit) = UNITS
            .iter()
            .find_map(|&(unit, meters)| Some((text.strip_suffix(unit)?, Some(meters))))
            .unwrap_or((&text, None));
        match amount.trim().parse() {
            Ok(amount) => Ok(Self {
                amount,
                meters_per_unit,
            }),
            Err(_) => Err(
                "write a number, or on a geographic table one with a unit: m, km, mi, nmi or ft",
            ),
        }
    }
}
