//! An import that is killed while it spills.

use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};

use crate::support::{Folder, put_all, sound_contents};

#[test]
fn it_leaves_no_temporary_file_and_no_row() {
    let folder = Folder::new();
    put_all(&folder.create(), ["early"], "");
    let (before, here) = (sound_contents(&folder.path), folder.beside(""));
    let mut import = Command::new(env!("CARGO_BIN_EXE_retrodb"))
        .args(["import", "test.rdb", "-", "--table=plane", "--memory=1MiB"])
        .args(["--key=id", "--coords=x,y", "--time=time"])
        .current_dir(&here)
        .env("TMPDIR", &here)
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    let mut input = import.stdin.take().unwrap();
    let is_spilling = || {
        let open = fs::read_dir(format!("/proc/{}/fd", import.id())).unwrap();
        let mut names = open.filter_map(|link| link.ok()?.path().read_link().ok());
        names.any(|name| name.to_string_lossy().ends_with("(deleted)") && name.starts_with(&here))
    };
    input.write_all(b"id,x,y,time\n").unwrap();
    let has_spilled = (0..1_000).any(|time| {
        let rows = (0..1_000).map(|key| format!("k{key},1,2,{time}\n"));
        (input.write_all(rows.collect::<String>().as_bytes())).unwrap();
        is_spilling()
    });
    import.kill().and_then(|()| import.wait()).unwrap();
    assert!(has_spilled);
    assert_eq!(folder.file_names(), ["test.rdb"]);
    assert!(sound_contents(&folder.path) == before);
}
