//! The options that every verb opens its file with.

use std::sync::Mutex;

use clap::Args;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use retrodb::{Builder, Database, Progress};

use crate::failure::tell;

#[derive(Args)]
pub struct OpenFlags {
    /// The most memory to use before spilling to temporary files, as in 256MiB [default: 1GiB]
    #[arg(long, value_name = "SIZE", global = true, value_parser = size, display_order = 900)]
    memory: Option<usize>,
}

fn size(text: &str) -> Result<usize, &'static str> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.to_ascii_lowercase();
    let power = |letter: &str| {
        ["", "k", "m", "g", "t"]
            .iter()
            .position(|&known| known == letter)
    };
    let factor = match (unit.strip_suffix("ib"), unit.strip_suffix('b')) {
        (Some(letter), _) => power(letter).map(|power| 1024_f64.powi(power as i32)),
        (_, Some(letter)) => power(letter).map(|power| 1000_f64.powi(power as i32)),
        _ => power(&unit).map(|power| 1024_f64.powi(power as i32)),
    };
    let number = number
        .trim()
        .parse::<f64>()
        .ok()
        .filter(|number| *number >= 0.0);
    let bytes = number
        .zip(factor)
        .map(|(number, factor)| (number * factor) as usize);
    bytes.ok_or("give a size such as 256MiB, 2GB or a number of bytes")
}

impl OpenFlags {
    pub fn builder(&self) -> Builder {
        let bar = Mutex::new(None);
        let builder = Database::builder().progress(move |progress| {
            if let Ok(mut bar) = bar.lock() {
                show(&mut bar, progress);
            }
        });
        self.memory.into_iter().fold(builder, Builder::memory_bytes)
    }
}

/// The bar is on standard error, and only if that is a terminal.
fn show(
    bar: &mut Option<ProgressBar>,
    Progress {
        stage, done, total, ..
    }: Progress,
) {
    if stage == Progress::MIGRATING {
        return tell(&format!("note: {stage}"));
    }
    if done == total {
        return drop(bar.take());
    }
    let bar = bar.get_or_insert_with(|| {
        let style = ProgressStyle::with_template("{msg} {bar:30} {percent}%");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
        ProgressBar::new(total)
            .with_style(style)
            .with_finish(ProgressFinish::AndClear)
    });
    bar.set_message(stage);
    bar.set_length(total);
    bar.set_position(done);
}

#[cfg(test)]
mod tests {
    use super::size;

    #[test]
    fn sizes_are_read_with_their_units() {
        for (text, bytes) in [
            ("256MiB", 256 << 20),
            ("1.5 GB", 1_500_000_000),
            ("2g", 2 << 30),
            ("4096", 4096),
        ] {
            assert_eq!(size(text), Ok(bytes));
        }
        assert!(
            ["", "lots", "-1MiB", "5 parsecs", "NaN"]
                .iter()
                .all(|text| size(text).is_err())
        );
    }
}
