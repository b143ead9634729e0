//! Finds the columns of the point, and those that change its meaning.

use std::collections::BTreeSet;

use super::chooser::{Chooser, only};
use crate::Space;
use crate::formats::error::{Result, bail};
use crate::formats::import::names::{self, Tier};
use crate::formats::import::point::{Axis, PointSource, Side};
use crate::formats::import::{angle, packed, system};
use crate::formats::schema_text::axis_names;
use crate::limits::MAX_DIMENSIONS;

const AXES: [(&[Tier], &str); 2] = [(names::LONGITUDE, "--lon"), (names::LATITUDE, "--lat")];

/// `table` is the space of the table, if it exists.
pub fn choose(chooser: &mut Chooser, table: Option<Space>) -> Result<PointSource> {
    let options = chooser.options;
    let longitude = chooser.flagged("--lon", &options.lon)?;
    let latitude = chooser.flagged("--lat", &options.lat)?;
    let mut columns = chooser.flagged("--coords", &options.coords)?;
    if longitude.len() > 1 || latitude.len() > 1 || columns.len() > MAX_DIMENSIONS {
        bail!("--lon and --lat take one column each, and --coords up to {MAX_DIMENSIONS}");
    }
    let wants_degrees = options.lon.is_some() || options.lat.is_some();
    let is_flagged = wants_degrees || !columns.is_empty();
    if table == Some(Space::Keys) && !is_flagged {
        return Ok(PointSource::new(Space::Keys, Vec::new(), false));
    }

    let mut are_degrees = false;
    if !is_flagged {
        let is_point = |_, column| packed_space(chooser, column).is_some();
        columns.extend(chooser.find(names::POINT, "--coords", is_point)?);
    }
    if !is_flagged && matches!(table, Some(Space::Euclidean(_))) && columns.is_empty() {
        columns = lettered_axes(chooser);
    }
    if columns.is_empty() {
        let axis = |flagged: &[usize], axis| match flagged {
            &[column] => Ok(Some(column)),
            _ => find_degrees(chooser, axis),
        };
        match (axis(&longitude, 0)?, axis(&latitude, 1)?) {
            (Some(longitude), Some(latitude)) if longitude != latitude => {
                (columns, are_degrees) = (vec![longitude, latitude], true);
            }
            _ if wants_degrees => bail!("name two columns, with --lon COL and --lat COL"),
            _ => columns = other_coordinates(chooser)?,
        }
    }
    chooser.taken.extend(&columns);

    let packed = match *columns {
        [column] => packed_space(chooser, column),
        _ => None,
    };
    let own = packed.unwrap_or(match are_degrees {
        true => Space::Geographic,
        false => Space::Euclidean(columns.len()),
    });
    let space = table.unwrap_or(own);
    let fits = match packed {
        Some(_) => space != Space::Keys,
        None if are_degrees => space == own,
        None => space.dimensions() == own.dimensions(),
    };
    if !fits {
        bail!(
            "its points are of the space `{own}` and the table's of `{space}`; \
             choose columns with --coords, or a new table with --table NAME"
        );
    }
    let mut source = PointSource::new(space, columns, packed.is_some());
    if space == Space::Geographic && !source.is_packed {
        source.axes = forms(chooser, [source.columns[0], source.columns[1]])?;
    }
    source.system = find_system(chooser, &source);
    Ok(source)
}

/// The column of the surest name, unless its values are no degrees and another's are.
fn find_degrees(chooser: &Chooser, axis: usize) -> Result<Option<usize>> {
    let (tiers, flag) = AXES[axis];
    let holds_degrees = |column: usize| {
        let most = 360.0 * 10_f64.powi(exponent(&chooser.columns[column].heading));
        chooser.mostly(column, |x| {
            angle::parse(x, axis).is_some_and(|x| x.abs() <= most)
        })
    };
    match chooser.find(tiers, flag, |_, _| true) {
        Ok(Some(x)) if holds_degrees(x) || chooser.values(x).next().is_none() => Ok(Some(x)),
        by_name => match chooser.find(tiers, flag, |_, column| holds_degrees(column))? {
            None => by_name,
            by_values => Ok(by_values),
        },
    }
}

fn exponent(heading: &str) -> i32 {
    match names::squash(heading).as_bytes() {
        [.., b'e', digit @ (b'6' | b'7')] => i32::from(digit - b'0'),
        _ => 0,
    }
}

/// How the longitude and the latitude in these columns are scaled and signed.
fn forms(chooser: &mut Chooser, columns: [usize; 2]) -> Result<[Axis; 2]> {
    let holds_sides =
        |column, axis| chooser.mostly(column, |x| angle::is_negative_side(x, axis).is_some());
    let beside = [0, 1].map(|axis| {
        let next = chooser
            .free()
            .find(|&x| x == columns[axis] + 1 && holds_sides(x, axis));
        next.filter(|&x| {
            chooser
                .values(x)
                .all(|side| angle::is_negative_side(side, axis).is_some())
        })
    });
    let last_words = columns.map(|x| {
        names::words(&chooser.columns[x].heading)
            .pop()
            .unwrap_or_default()
    });
    let mut axes = [Axis::default(); 2];
    let mut unsure = Vec::new();
    for (axis, form) in axes.iter_mut().enumerate() {
        let other_axis = AXES[1 - axis].0;
        let is_own = |x: usize| {
            holds_sides(x, axis) && !names::fits_any(other_axis, &chooser.columns[x].heading)
        };
        let mut named: Vec<_> = chooser
            .all(names::HEMISPHERE)
            .filter(|&x| is_own(x))
            .collect();
        if let Some(next) = beside[axis].filter(|x| named.contains(x)) {
            named = vec![next];
        }
        if named.len() > 1 {
            let names = chooser.columns.quote(named);
            bail!("the columns {names} all name a hemisphere; keep one, next to its coordinate");
        }
        // A bus's direction may follow one coordinate by chance, but not both.
        let column = named
            .pop()
            .or(beside[axis].filter(|_| beside[1 - axis].is_some()));
        let is_letters = |&x: &usize| {
            chooser
                .values(x)
                .all(|side| angle::is_negative_side(side, axis).is_some())
        };
        let is_key = |x: usize| names::fits_any(names::KEY, &chooser.columns[x].heading);
        let unused = chooser
            .free()
            .filter(|&x| column.is_none() && holds_sides(x, axis) && !is_key(x));
        unsure.extend(unused.filter(is_letters).take(1));

        let heading = &chooser.columns[columns[axis]].heading;
        // A letter alone may stand for anything, as in `lat_s` and `lat_e` for a start and an end.
        let is_meant = heading.contains(['(', '[', '°'])
            || names::squash(heading).contains("deg")
            || last_words[axis].len() > 2
            || (0..2).all(|axis| angle::is_negative_side(&last_words[axis], axis).is_some());
        let names_both = names::words(heading)
            .iter()
            .any(|x| angle::is_negative_side(x, axis) == Some(false));
        let is_negative = is_meant
            && !names_both
            && angle::is_negative_side(&last_words[axis], axis) == Some(true);
        form.exponent = exponent(heading);
        form.side = column
            .map(Side::Column)
            .or(is_negative.then_some(Side::Negative));
    }
    for form in axes {
        if let Some(Side::Column(column)) = form.side {
            chooser.taken.push(column);
        }
    }
    let is_named = |&x: &usize| names::fits_any(names::HEMISPHERE, &chooser.columns[x].heading);
    unsure.extend(
        chooser
            .free()
            .filter(is_named)
            .filter(|&x| chooser.is_filled(x))
            .take(2),
    );
    let unsure = BTreeSet::from_iter(unsure.into_iter().filter(|x| !chooser.taken.contains(x)));
    let advice = "is not read as a hemisphere; one is named NS or EW, and holds those letters";
    chooser.remark(unsure, advice);

    let is_part = |&x: &usize| names::ANGLE_PART.fits(&chooser.columns[x].heading);
    let parts: Vec<_> = chooser.free().filter(is_part).take(4).collect();
    chooser.remark(
        parts,
        "is not added to the degrees; if it is a part of them, write them as one number",
    );
    let radians = (0..2).filter(|&axis| ["rad", "radians"].contains(&&*last_words[axis]));
    chooser.remark(
        radians.map(|axis| columns[axis]),
        "is read as degrees; if it holds radians, convert them",
    );
    Ok(axes)
}

/// Beside a longitude and a latitude, such a column mostly describes other coordinates. It is
/// then only named.
fn find_system(chooser: &mut Chooser, source: &PointSource) -> Option<usize> {
    let is_named = |&x: &usize| names::fits_any(names::LONGITUDE, &chooser.columns[x].heading);
    let decides = source.space == Space::Geographic && !source.columns.iter().any(is_named);
    let found: Vec<_> = chooser
        .all(names::SYSTEM)
        .filter(|&x| !chooser.holds_times(x) || chooser.mostly(x, |x| x.len() <= 5))
        .collect();
    for &column in &found {
        let is_usual = |text: &str| {
            let name = names::squash(&text[..text.floor_char_boundary(100)]);
            system::fault(text).is_none()
                && ["wgs84", "4326", "crs84"].iter().any(|x| name.contains(x))
        };
        if source.space != Space::Geographic || !chooser.values(column).all(is_usual) {
            let name = chooser.name(column);
            chooser.remarks.push(format!(
                "{name} names a coordinate system, and nothing is reprojected"
            ));
        }
    }
    found.first().copied().filter(|_| decides)
}

/// Points under any heading, or else `x`, `y` and so on.
fn other_coordinates(chooser: &Chooser) -> Result<Vec<usize>> {
    let is_geographic = |&column: &usize| packed_space(chooser, column) == Some(Space::Geographic);
    let packed = only(
        chooser.columns,
        chooser.free().filter(is_geographic),
        "--coords",
    )?;
    let columns = packed.map_or_else(|| lettered_axes(chooser), |column| vec![column]);
    if columns.is_empty() {
        bail!(
            "cannot tell which columns hold the point; name them with --lon COL --lat COL or \
             --coords COL,... (rows with no point go into a table made by `create --space keys`)"
        );
    }
    Ok(columns)
}

fn lettered_axes(chooser: &Chooser) -> Vec<usize> {
    let found = |names: Vec<&'static str>| -> Vec<_> {
        names.iter().map_while(|x| chooser.named(x)).collect()
    };
    match found(axis_names(Space::Euclidean(MAX_DIMENSIONS))) {
        numbered if numbered.is_empty() => found(axis_names(Space::Euclidean(3))),
        numbered => numbered,
    }
}

fn packed_space(chooser: &Chooser, column: usize) -> Option<Space> {
    chooser.values(column).find_map(packed::space_of)
}
