//! What holds the command to its release: how far a recorded output may differ, and what the
//! recordings have to cover.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::Value;

use crate::script::{blocks, matches};

pub const SCRIPTS: &str = "tests/cli/scripts/released/";

/// The verbs that print a report for people, which may gain lines.
const REPORTS: [&str; 6] = [
    "info",
    "check",
    "checkpoint",
    "compact",
    "backup",
    "recover",
];

/// Each verb of the release with its flags; then those of the shell, and the flags of no one verb.
const GRAMMAR: &str = "\
import --table --note --key --lon --lat --coords --from --to --time --at --hold --inclusive-end --time-format --timezone --clock --encoding --skip-bad --strict --dry-run --format
create --space --clock --shifted --table --note --format
put --at --until --point --value --table --note --format
delete --at --until --table --note --format
retract --at --table --note --format
retime --at --table --note --to --format
erase --table --note --format
revert --note --format
get --at --table --as-known --format
history --ops --table --as-known --format
scan --at --start --end --reverse --limit --table --as-known --format
within --point --epsilon --radius --at --until --table --as-known --format
box --min --max --at --until --table --as-known --format
nearest --point --epsilon -k --at --table --as-known --format
export --at -o --output --table --as-known --format
plot --at -o --output --point --radius -k --key --min --max --title --table --as-known --format
info --format
log --from --to --key --table --ops --format
checkpoint --format
compact --trim-log --format
backup -o --output --format
check --format
recover -o --output --format
shell --table --read-only --format
completions --format
help
begin --note
commit --note
rollback
exit
quit
retrodb --raw -h --help -V --version";

/// Whether `printed` is the `recorded` output of `command`, but for added members and report lines.
pub fn conforms(command: &str, recorded: &[&str], printed: &[&str]) -> bool {
    let same = |pattern: &str, line: &str| {
        matches(pattern, line) || without_added(pattern, line).is_some_and(|x| matches(pattern, &x))
    };
    let verb = command.split(' ').nth(1).unwrap_or_default();
    let may_grow = REPORTS.contains(&verb) && !command.contains("--format") && !recorded.is_empty();
    let mut lines = printed.iter();
    (may_grow || printed.len() == recorded.len())
        && recorded
            .iter()
            .all(|pattern| lines.any(|line| same(pattern, line)))
}

/// A line of JSON less the members that `pattern` lacks, if it has any.
fn without_added(pattern: &str, line: &str) -> Option<String> {
    fn prune(recorded: &Value, printed: &mut Value) {
        match (recorded, printed) {
            (Value::Object(recorded), Value::Object(printed)) => printed.retain(|name, member| {
                let known = recorded.get(name);
                known.inspect(|known| prune(known, member)).is_some()
            }),
            (Value::Array(recorded), Value::Array(printed)) => {
                std::iter::zip(recorded, printed).for_each(|(known, item)| prune(known, item));
            }
            _ => {}
        }
    }
    let recorded = serde_json::from_str(&pattern.replace(":[..]", ":null")).ok()?;
    let printed: Value = serde_json::from_str(line).ok()?;
    let mut pruned = printed.clone();
    prune(&recorded, &mut pruned);
    (pruned != printed).then(|| pruned.to_string())
}

#[test]
fn only_members_and_report_lines_may_be_added() {
    let json = |line| {
        conforms(
            "retrodb info d",
            &[r#"{"a":[{"b":1.0}],"c":[..]}"#],
            &[line],
        )
    };
    assert!(json(r#"{"new":0,"a":[{"b":1.0,"c":2}],"c":7}"#));
    assert!(!json(r#"{"new":0,"a":[{"b":1}],"c":7}"#));
    assert!(!json(r#"{"new":0,"a":[{"b":1.0},{}],"c":7}"#));
    assert!(!json(r#"{"new":0,"a":[{"b":1.0}]}"#));
    assert!(!json(r#"{"a": [{"b":1.0}],"c":7}"#));

    let (recorded, longer) = (["a", "b"], ["a", "new", "b"]);
    assert!(conforms("retrodb info d", &recorded, &longer));
    assert!(!conforms("retrodb info d", &recorded, &["b", "new", "a"]));
    assert!(!conforms("retrodb info d --format csv", &recorded, &longer));
    assert!(!conforms("retrodb scan d", &recorded, &longer));
}

#[test]
fn every_verb_and_flag_succeeds_in_some_script() {
    let mut used = BTreeSet::new();
    for file in std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(SCRIPTS)).unwrap() {
        let script = std::fs::read_to_string(file.unwrap().path()).unwrap();
        let lines: Vec<_> = script.lines().collect();
        for block in blocks(&lines).filter(|block| !block.iter().any(|x| x.starts_with("[exit "))) {
            let Some(command) = block[0].strip_prefix("$ retrodb ") else {
                continue;
            };
            let input = block.iter().filter_map(|line| line.strip_prefix("< "));
            let statements = input.filter(|_| command.starts_with("shell "));
            for statement in statements.chain([command]) {
                let words = shlex::split(statement).unwrap();
                for word in &words {
                    used.insert(format!("{} {word}", words[0]));
                    used.insert(format!("retrodb {word}"));
                }
            }
        }
    }
    let wanted = GRAMMAR.lines().flat_map(|line| {
        let verb = line.split(' ').next().unwrap();
        let words = line.split(' ').filter(|&word| word != "retrodb");
        words.map(move |word| format!("{verb} {word}"))
    });
    let unused: Vec<_> = wanted.filter(|pair| !used.contains(pair)).collect();
    assert_eq!(unused, [""; 0]);
}
