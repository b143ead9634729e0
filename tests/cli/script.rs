//! The syntax of a golden script.

/// Each command or comment, with the lines that belong to it.
pub fn blocks<'a>(lines: &'a [&'a str]) -> impl Iterator<Item = &'a [&'a str]> {
    lines.chunk_by(|_, next| !next.starts_with("$ ") && !next.starts_with("# "))
}

/// Whether `line` is `pattern`, in which `[..]` stands for any text.
pub fn matches(pattern: &str, line: &str) -> bool {
    let Some((start, rest)) = pattern.split_once("[..]") else {
        return pattern == line;
    };
    line.strip_prefix(start).is_some_and(|tail| {
        (0..=tail.len()).any(|skip| tail.get(skip..).is_some_and(|end| matches(rest, end)))
    })
}
