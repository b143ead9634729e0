//! A new file never gives wider access than the one that it copies or replaces.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

use retrodb::{Database, Error, Trim};
use rustix::fs::{Gid, Uid, XattrFlags, getxattr, setxattr};
use rustix::thread::{set_thread_groups, set_thread_res_gid, set_thread_res_uid};

use crate::support::{Folder, put_all, sound_contents};

const NOBODY: u32 = 65_534;
const LIST: &str = "system.posix_acl_access";

/// What `setfacl -m u:nobody:rw` makes of the mode 600.
fn list_for_nobody() -> Vec<u8> {
    let entries: [(u16, u16, u32); 5] = [
        (1, 6, !0),
        (2, 6, NOBODY),
        (4, 0, !0),
        (16, 6, !0),
        (32, 0, !0),
    ];
    let mut list = 2_u32.to_le_bytes().to_vec();
    for (tag, rights, id) in entries {
        list.extend([tag.to_le_bytes(), rights.to_le_bytes()].concat());
        list.extend(id.to_le_bytes());
    }
    list
}

/// The owner, the group, the mode and the access control list.
fn rights(path: &Path) -> (u32, u32, u32, Option<Vec<u8>>) {
    let (metadata, mut list) = (path.metadata().unwrap(), [0; 256]);
    let length = getxattr(path, LIST, &mut list[..]).ok();
    let list = length.map(|length| list[..length].to_vec());
    (
        metadata.uid(),
        metadata.gid(),
        metadata.mode() & 0o7777,
        list,
    )
}

fn set_mode(path: &Path, mode: u32) {
    fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
}

fn is_root(folder: &Folder) -> bool {
    folder.beside(".").metadata().unwrap().uid() == 0
}

/// Runs `work` in a thread that is not root's, and that may write in the folder.
fn unprivileged(folder: &Folder, work: impl FnOnce() + Send) {
    set_mode(&folder.beside("."), 0o777);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            if is_root(folder) {
                let (user, group) = (Uid::from_raw(NOBODY), Gid::from_raw(NOBODY));
                set_thread_groups(&[]).unwrap();
                set_thread_res_gid(group, group, group).unwrap();
                set_thread_res_uid(user, user, user).unwrap();
            }
            work();
        });
    });
}

#[test]
fn an_access_control_list_is_kept_and_none_is_inherited() {
    let folder = Folder::new();
    let db = folder.create();
    set_mode(&folder.path, 0o640);
    for (path, name) in [
        (folder.beside("."), "system.posix_acl_default"),
        (folder.path.clone(), LIST),
    ] {
        match setxattr(path, name, &list_for_nobody(), XattrFlags::empty()) {
            Err(rustix::io::Errno::NOTSUP) => return eprintln!("SKIPPED: no lists here"),
            outcome => outcome.unwrap(),
        }
        let (before, copy) = (rights(&folder.path), folder.beside(name));
        assert_eq!(before.3.is_some(), name == LIST);
        db.compact(Trim::All).unwrap();
        db.backup(&copy).unwrap();
        assert_eq!(
            [rights(&folder.path), rights(&copy)],
            [before.clone(), before]
        );
    }
}

#[test]
fn a_file_is_compacted_only_by_one_who_can_keep_its_owner() {
    let folder = Folder::new();
    if !is_root(&folder) {
        return eprintln!("SKIPPED: only root can make another user's file");
    }
    drop(folder.create());
    set_mode(&folder.path, 0o646);
    let before = rights(&folder.path);
    unprivileged(&folder, || {
        let db = Database::open(&folder.path).unwrap();
        db.backup(folder.beside("copy.rdb")).unwrap();
        let text = db.compact(Trim::All).unwrap_err().to_string();
        assert!(
            text.contains("test.rdb") && text.contains("owner"),
            "{text}"
        );
    });
    assert_eq!(rights(&folder.path), before);
    assert_eq!(
        rights(&folder.beside("copy.rdb")),
        (NOBODY, NOBODY, 0o644, None)
    );
    assert_eq!(folder.file_names(), ["copy.rdb", "test.rdb"]);

    std::os::unix::fs::chown(&folder.path, Some(NOBODY), Some(7)).unwrap();
    (Database::open(&folder.path).unwrap().compact(Trim::All)).unwrap();
    assert_eq!(rights(&folder.path), (NOBODY, 7, 0o646, None));
}

#[test]
fn the_read_only_draft_of_a_killed_backup_is_cleared_away() {
    let folder = Folder::new();
    unprivileged(&folder, || {
        put_all(&folder.create(), ["key"], "");
        set_mode(&folder.path, 0o444);
        fs::copy(&folder.path, folder.beside(".copy.rdb.retrodb-draft")).unwrap();
        let (db, copy) = (
            Database::open_read_only(&folder.path),
            folder.beside("copy.rdb"),
        );
        db.unwrap().backup(&copy).unwrap();
        assert_eq!((sound_contents(&copy).len(), rights(&copy).2), (1, 0o444));
    });
    assert_eq!(folder.file_names(), ["copy.rdb", "test.rdb"]);
}

#[test]
fn a_lack_of_permission_names_the_path() {
    let folder = Folder::new();
    unprivileged(&folder, || {
        let db = folder.create();
        set_mode(&folder.path, 0);
        for (name, mode) in [("closed", 0), ("listed", 0o555)] {
            fs::create_dir(folder.beside(name)).unwrap();
            set_mode(&folder.beside(name), mode);
        }
        let [hidden, new] = ["closed/test.rdb", "listed/test.rdb"].map(|name| folder.beside(name));
        for error in [
            Database::open(&folder.path).err(),
            Database::create(&folder.path).err(),
            Database::open_read_only(&folder.path).err(),
            Database::check(&folder.path).err(),
            Database::open(&hidden).err(),
            Database::create(&hidden).err(),
            Database::create(&new).err(),
            db.backup(&new).err(),
        ] {
            let Some(Error::Io(cause)) = error else {
                panic!("{error:?}");
            };
            assert_eq!(cause.kind(), std::io::ErrorKind::PermissionDenied);
            assert!(cause.to_string().contains("test.rdb"), "{cause}");
        }
        set_mode(&folder.beside("closed"), 0o700);
    });
}
