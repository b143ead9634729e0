//! Verbs that go through a whole table: in less memory than it takes, and past damage to it.

use retrodb::{Clock, Space};

use crate::Folder;

const WALKS: [&str; 9] = [
    "export d.rdb",
    "export d.rdb --at 5 --format csv",
    "export d.rdb --output out.parquet",
    "export d.rdb --output out.gpx",
    "scan d.rdb",
    "scan d.rdb --reverse --format json",
    "plot d.rdb",
    "plot d.rdb --output out.html --where no=thing",
    "shell d.rdb --read-only",
];

/// A table of keys that share no part, and a script that gets some of them from all over it.
fn table(keys: usize, key_bytes: usize) -> (Folder, String) {
    let (folder, mut random, mut script) =
        (Folder::new(), fastrand::Rng::with_seed(1), String::new());
    folder.load("d.rdb", Space::Geographic, Clock::Ticks, |table| {
        for index in 0..keys {
            let key: String = (0..key_bytes).map(|_| random.lowercase()).collect();
            table
                .put(&key, 0, [random.f64(), random.f64()], "")
                .unwrap();
            if index % (keys / 2000) == 0 {
                script += &format!("get {key}\n");
            }
        }
    });
    (folder, script)
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "walks 60 MB many times"]
fn a_table_larger_than_memory_is_walked_within_the_budget() {
    use std::process::{Command, Stdio};
    let (folder, script) = table(4000, 15_000);
    std::fs::write(folder.path("script"), script).unwrap();
    let succeeds = |walk: &str, memory: &str| {
        // A row group of Parquet waits whole, besides.
        let mebibytes = if walk.ends_with("parquet") { 90 } else { 45 };
        let line = format!(
            "ulimit -c 0; ulimit -d {}; exec \"$0\" {walk} --memory {memory} <script",
            mebibytes << 10
        );
        let mut shell = Command::new("sh");
        shell
            .args(["-c", &line, env!("CARGO_BIN_EXE_retrodb")])
            .current_dir(folder.path(""));
        shell
            .stdout(Stdio::null())
            .output()
            .unwrap()
            .status
            .success()
    };
    for walk in WALKS {
        assert!(succeeds(walk, "4MiB"), "{walk}");
    }
    assert!(!succeeds(WALKS[0], "1GiB"), "the cap is no test");
}

#[test]
fn damage_on_the_way_is_an_error_and_never_a_shorter_answer() {
    let (folder, script) = table(4000, 40);
    std::fs::write(folder.path("script"), script).unwrap();
    let run = |walk| {
        let script = std::fs::File::open(folder.path("script")).unwrap();
        folder.command(walk).stdin(script).output().unwrap()
    };
    let (whole, answers) = (folder.read("d.rdb"), WALKS.map(|walk| run(walk).stdout));
    // Keys are stored in the timelines and in the index. Every copy of a middle one is hit.
    let sheet = String::from_utf8(answers[1].clone()).unwrap();
    let key = &sheet.lines().nth(3000).unwrap().as_bytes()[10..30];
    let mut damaged = whole.clone();
    for at in (0..whole.len()).filter(|&at| whole[at..].starts_with(key)) {
        damaged[at] ^= 1;
    }
    std::fs::write(folder.path("d.rdb"), damaged).unwrap();
    let files = ["out.parquet", "out.gpx"].map(|name| folder.read(name));
    for (walk, answer) in WALKS.into_iter().zip(answers) {
        let output = run(walk);
        let said = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(1), "{walk}: {said}");
        assert!(
            said.contains("damaged") && answer.starts_with(&output.stdout),
            "{walk}: {said}"
        );
    }
    assert_eq!(
        ["out.parquet", "out.gpx"].map(|name| folder.read(name)),
        files
    );
}
