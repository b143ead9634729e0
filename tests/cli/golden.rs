//! Golden scripts: commands with their exact output and exit status.
//!
//! In a script, `$ ` starts a command, `< ` a line of its input and `# ` a comment. What follows is
//! its standard output, then its standard error after `! `, then `[exit N]` unless N is 0. `[..]`
//! matches any text in a line. Besides `retrodb` there are `ls`, `cat FILE` and `cat > FILE`. A
//! command may end in `>/dev/null` or `2>/dev/null`.
//!
//! `RETRODB_BLESS=1 cargo test --test cli` rewrites the scripts with what the command prints now.
//! In `scripts/released/` it rewrites only standard error: the rest is what the release printed.

use std::path::Path;

use crate::script::{blocks, matches};
use crate::{Folder, released};

macro_rules! scripts {
    ($folder:expr, $($name:ident)*) => {$(
        #[test]
        fn $name() {
            check_script(&format!("{}{}.txt", $folder, stringify!($name)));
        }
    )*};
}

scripts!(
    released::SCRIPTS,
    admin audit errors export flags formats geography import keys plot shell timeline
);

scripts!("tests/cli/scripts/", corrections questions);

fn check_script(name: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(name);
    let script = std::fs::read_to_string(&path).unwrap();
    if std::env::var_os("RETRODB_BLESS").is_some() {
        return std::fs::write(path, replay(name, &script)).unwrap();
    }
    assert_replays(name, &script);
}

fn assert_replays(name: &str, script: &str) {
    assert!(script.contains("$ retrodb"), "{name} runs nothing");
    let replayed = replay(name, script);
    let mut command = "";
    for (expected, actual) in script
        .lines()
        .chain(["the end"])
        .zip(replayed.lines().chain(["the end"]))
    {
        assert_eq!(actual, expected, "in {name}, after `{command}`");
        command = expected.strip_prefix("$ ").unwrap_or(command);
    }
}

/// The script as it would be written from a run of its commands.
fn replay(name: &str, script: &str) -> String {
    let folder = Folder::new();
    let lines: Vec<_> = script.lines().collect();
    let mut replayed = Vec::new();
    for block in blocks(&lines) {
        let input: Vec<_> = block[1..]
            .iter()
            .map_while(|line| line.strip_prefix("< "))
            .collect();
        let (typed, expected) = block.split_at(1 + input.len());
        replayed.extend(typed.iter().map(|line| line.to_string()));
        if let Some(command) = block[0].strip_prefix("$ ") {
            let mut printed = execute(&folder, command, &(input.join("\n") + "\n"));
            if name.starts_with(released::SCRIPTS) {
                printed = hold_to_release(name, command, expected, &printed);
            }
            for (position, line) in printed.lines().enumerate() {
                let pattern = expected
                    .get(position)
                    .filter(|pattern| matches(pattern, line));
                replayed.push(pattern.unwrap_or(&line).to_string());
            }
        }
        if expected.last() == Some(&"") {
            replayed.push(String::new());
        }
    }
    replayed.join("\n") + "\n"
}

/// Fails unless the output and the status conform, and gives them as recorded, around today's errors.
fn hold_to_release(name: &str, command: &str, expected: &[&str], printed: &str) -> String {
    /// Standard output, standard error, and the status.
    fn streams<'a>(lines: &[&'a str]) -> [Vec<&'a str>; 3] {
        let mut streams = [const { Vec::new() }; 3];
        for &line in lines {
            let is_error = line == "!" || line.starts_with("! ");
            let is_status = line.starts_with("[exit ");
            streams[if is_status { 2 } else { is_error.into() }].push(line);
        }
        streams
    }
    let [recorded, _, recorded_status] = streams(expected.strip_suffix(&[""]).unwrap_or(expected));
    let [output, errors, status] = streams(&printed.lines().collect::<Vec<_>>());
    assert!(
        status == recorded_status && released::conforms(command, &recorded, &output),
        "in {name}, `{command}` printed\n{printed}\nand the release printed\n{}",
        expected.join("\n")
    );
    [recorded, errors, status].concat().join("\n")
}

fn execute(folder: &Folder, command: &str, input: &str) -> String {
    match command.split_once(' ').unwrap_or((command, "")) {
        ("ls", "") => folder.names().join("\n"),
        ("cat", name) => match name.strip_prefix("> ") {
            Some(name) => std::fs::write(folder.path(name), input)
                .map(|()| String::new())
                .unwrap(),
            None => String::from_utf8(folder.read(name)).unwrap(),
        },
        ("retrodb", arguments) => {
            let redirected = arguments.strip_suffix(">/dev/null");
            let (arguments, dropped) = redirected.map_or((arguments, None), |rest| {
                let (arguments, stream) = rest.rsplit_once(' ').unwrap();
                (arguments, Some(stream))
            });
            let mut output = folder.run(arguments, input);
            match dropped {
                Some("2") => output.stderr.clear(),
                Some(_) => output.stdout.clear(),
                None => {}
            }
            let mut printed = String::from_utf8(output.stdout).unwrap();
            for line in String::from_utf8(output.stderr).unwrap().lines() {
                printed += format!("! {line}").trim_end();
                printed += "\n";
            }
            match output.status.code().unwrap() {
                0 => printed,
                status => format!("{printed}[exit {status}]"),
            }
        }
        _ => panic!("a script cannot run `{command}`"),
    }
}

#[test]
fn the_manual_shows_what_the_command_prints() {
    let manual = include_str!("../../docs/command-line.md");
    let blocks = manual.split("```console\n").skip(1);
    let script: String = blocks
        .map(|block| block.split_once("```").unwrap().0)
        .collect();
    assert_replays("docs/command-line.md", &script);
}

#[test]
fn every_verb_has_an_example_that_runs() {
    let prepared = Folder::new();
    prepared.ok("create fleet.rdb --space geo --clock utc");
    prepared.ok("put fleet.rdb t17 --at 2024-03-01 --point 13.4,52.5");
    prepared.ok("delete fleet.rdb t17 --at 2024-04-01");
    let help = prepared.ok("--help");
    let listed = help.lines().skip_while(|&line| line != "Commands:").skip(1);
    let verbs: Vec<_> = listed
        .map_while(|line| line.split_whitespace().next())
        .collect();
    assert!(verbs.len() > 20, "{help}");
    for verb in verbs.into_iter().filter(|&verb| verb != "help") {
        let help = prepared.ok(&format!("{verb} --help"));
        let examples: Vec<_> = help
            .lines()
            .filter_map(|line| line.strip_prefix("  retrodb "))
            .collect();
        assert!(!examples.is_empty(), "{help}");
        for example in examples {
            let folder = Folder::new();
            if verb != "create" {
                std::fs::copy(prepared.path("fleet.rdb"), folder.path("fleet.rdb")).unwrap();
            }
            let stations = "id,lon,lat,opened,closed\nbln,13.4,52.5,1931-01-01,1960-01-01\n";
            std::fs::write(folder.path("stations.csv"), stations).unwrap();
            let track = r#"<gpx><trk><trkseg><trkpt lon="13.4" lat="52.5"><time>2024-03-01T10:00:00Z</time></trkpt></trkseg></trk></gpx>"#;
            std::fs::write(folder.path("track.gpx"), track).unwrap();
            let coasts = r#"{"type":"LineString","coordinates":[[13,54],[14,54]]}"#;
            std::fs::write(folder.path("coasts.geojson"), coasts).unwrap();
            let area = r#"{"type":"Polygon","coordinates":[[[13,52],[14,52],[14,53],[13,52]]]}"#;
            std::fs::write(folder.path("harbor.geojson"), area).unwrap();
            std::fs::write(folder.path("land.geojson"), area).unwrap();
            let events = "lon,lat,time\n13,52,2024-03-02\n";
            std::fs::write(folder.path("events.csv"), events).unwrap();
            let without_redirection = example
                .split(" <")
                .flat_map(|x| x.split(" >"))
                .next()
                .unwrap();
            assert!(example.starts_with(verb), "{example}");
            folder.ok(without_redirection);
        }
    }
}

#[test]
fn completions_know_the_verbs_and_their_flags() {
    let folder = Folder::new();
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = folder.ok(&format!("completions {shell}"));
        assert!(
            script.contains("nearest") && script.contains("as-known"),
            "{shell}"
        );
    }
}
