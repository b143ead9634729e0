//! retrodb in a process of its own, whose memory can be told apart and whose version may differ.
//!
//! The parent sends a line for each series, then an empty one. The worker answers them all, and
//! prints a digest of its answers and its memory. Then it times each series whose place it is sent.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{BufRead, BufReader, Lines, Write, stdin};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, bail, ensure};

use crate::questions::{Ask, Question, Series};
use crate::sides::engine::Opened;
use crate::sides::{pace, sorted_keys};

/// A child process that replies in lines. Dropping it ends its input, and waits for it.
pub struct Dialogue {
    pub process: Child,
    replies: Lines<BufReader<ChildStdout>>,
}

impl Dialogue {
    pub fn start(command: &mut Command) -> Result<Self> {
        let mut process = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let output = process.stdout.take().context("the child has no output")?;
        let replies = BufReader::new(output).lines();
        Ok(Self { process, replies })
    }

    /// Sends `text` and a line end, and gives the next line of the child's output.
    pub fn ask(&mut self, text: &str) -> Result<String> {
        let input = self.process.stdin.as_mut();
        writeln!(input.context("the child has no input")?, "{text}")?;
        Ok(self.replies.next().context("the child ended early")??)
    }
}

impl Drop for Dialogue {
    fn drop(&mut self) {
        // This fails only for a process that is already gone.
        let _ = self.process.wait();
    }
}

/// A worker that has answered every question once.
pub struct Worker {
    dialogue: Dialogue,
    /// The same for two workers that gave the same answers.
    pub digest: u64,
    /// What opening and answering added, on a system that reports memory as Linux does.
    pub resident_bytes: Option<f64>,
}

impl Worker {
    pub fn start(program: &Path, file: &Path, all: &[Series<2>]) -> Result<Self> {
        let mut dialogue = Dialogue::start(Command::new(program).arg("answer").arg(file))?;
        let line = |series: &Series<2>| series.questions.iter().map(encode).collect::<String>();
        let lines: String = all.iter().map(|series| line(series) + "\n").collect();
        let reply = dialogue.ask(&lines)?;
        let (digest, resident) = reply.split_once(' ').context("the reply is cut short")?;
        Ok(Self {
            dialogue,
            digest: digest.parse()?,
            resident_bytes: resident.parse().ok(),
        })
    }

    /// The seconds a question of the series at `place`.
    pub fn pace(&mut self, place: usize) -> Result<f64> {
        Ok(self.dialogue.ask(&place.to_string())?.parse()?)
    }
}

/// The worker's half.
pub fn serve(file: &Path) -> Result<()> {
    let (mut lines, mut all) = (stdin().lines(), Vec::<Vec<_>>::new());
    while let Some(line) = lines.next().transpose()?.filter(|line| !line.is_empty()) {
        all.push(
            line.split_terminator(';')
                .map(decode)
                .collect::<Result<_>>()?,
        );
    }
    let resident = || own_figure("status", "VmRSS:").map(|kibibytes| kibibytes * 1024.0);
    let before = resident();
    let opened = Opened::open(file)?;
    let (engine, mut digest, mut hits) = (opened.engine()?, DefaultHasher::new(), 0);
    for question in all.iter().flatten() {
        let keys = sorted_keys(&engine, question)?;
        hits += keys.len();
        keys.hash(&mut digest);
    }
    ensure!(hits > 0, "no question has a hit");
    match (before, resident()) {
        (Ok(before), Ok(after)) => println!("{} {}", digest.finish(), after - before),
        (Err(cause), _) | (_, Err(cause)) => {
            eprintln!("memory is not measured: {cause}");
            println!("{} unknown", digest.finish());
        }
    }
    for line in lines {
        let questions = all.get(line?.parse::<usize>()?).context("no such series")?;
        println!("{}", pace(&engine, questions)?);
    }
    Ok(())
}

/// The number after `field` in one of the files that Linux keeps about this process.
pub fn own_figure(file: &str, field: &str) -> Result<f64> {
    let path = format!("/proc/self/{file}");
    let text = std::fs::read_to_string(&path).with_context(|| format!("cannot read {path}"))?;
    let line = text.lines().find_map(|line| line.strip_prefix(field));
    let figure = line.and_then(|line| line.split_whitespace().next()?.parse().ok());
    figure.with_context(|| format!("{path} has no {field}"))
}

fn encode(
    &Question {
        center: [x, y],
        time,
        ask,
    }: &Question<2>,
) -> String {
    match ask {
        Ask::Within(radius) => format!("{x} {y} {time} within {radius};"),
        Ask::Nearest(count) => format!("{x} {y} {time} nearest {count};"),
    }
}

fn decode(text: &str) -> Result<Question<2>> {
    let [x, y, time, verb, amount] = text.split(' ').collect::<Vec<_>>()[..] else {
        bail!("{text:?} is not a question");
    };
    Ok(Question {
        center: [x.parse()?, y.parse()?],
        time: time.parse()?,
        ask: match verb {
            "within" => Ask::Within(amount.parse()?),
            _ => Ask::Nearest(amount.parse()?),
        },
    })
}
