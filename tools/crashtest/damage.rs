//! Damage to a file: in the middle of a query, and before a check, a recovery and a write.
//! Whatever is asked of the file, the result is an error or the right answer.

use fastrand::Rng;
use retrodb::testing::whole_records;
use retrodb::{Error, Snapshot};

use crate::disk::{Call, Disk, FILE_NAME};
use crate::harm;
use crate::interruption::interrupted;
use crate::media::{Fate, File};
use crate::model::{self, Fault, Verdict, pick, require};
use crate::script::{Script, Step};
use crate::session::{Inspected, Promise, Session};
use crate::tally::Tally;

const FILES_PER_SEED: usize = 100;
/// More than any of these logs has.
const RECORDS: u64 = 50;

pub fn run(seed: u64, tally: &mut Tally) -> Verdict {
    let (script, mut rng) = (Script::new(seed, 4)?, Rng::with_seed(seed));
    let (mut session, disk) = Session::begin(&script);
    let mut originals = Vec::new();
    let mut keep = |session: &Session, has_rows| {
        let media = (disk.state().media).after_power_loss(Fate::Kept, &mut Rng::with_seed(0));
        originals.push((media, session.promise, has_rows));
    };
    // A file of version 1 that was left open has no seal, so one bit of it takes a commit back.
    if script.old_file.as_ref().is_some_and(|old| old.was_closed) {
        keep(&session, false);
    }
    for &step in script.steps.iter().chain(&[Step::Open, Step::Commit]) {
        session.perform(step)?;
    }
    keep(&session, false);
    session.perform(Step::Close)?;
    keep(&session, true);

    let mut passed = Inspected::new();
    for (index, (media, promise, has_rows)) in (0..FILES_PER_SEED).zip(originals.iter().cycle()) {
        let (damaged, kind, place) = harm::draw(media, *has_rows, &mut rng);
        let disk = Disk::holding(media.clone());
        let mut case = Case {
            session: Session::on(&script, &disk, *promise),
            disk,
            passed: &mut passed,
            rng: &mut rng,
            tally,
        };
        (case.examine(damaged))
            .map_err(|fault| fault.explained(format_args!("file {index}, {kind} at {place}")))?;
        tally.add("damaged files");
        tally.add(format_args!("damaged files with {kind}"));
    }
    Ok(())
}

/// Turns the errors that say that the file is damaged into `None`.
fn unless_refused<T>(outcome: Result<T, impl Into<Fault>>) -> Verdict<Option<T>> {
    match outcome.map_err(Into::into) {
        Err(Fault::Failed(Error::Damaged(_) | Error::NotADatabase(_))) => Ok(None),
        verdict => verdict.map(Some),
    }
}

struct Case<'a> {
    session: Session,
    disk: Disk,
    passed: &'a mut Inspected,
    rng: &'a mut Rng,
    tally: &'a mut Tally,
}

impl Case<'_> {
    fn examine(&mut self, damaged: File) -> Verdict {
        let (sound, promise) = (self.disk.state().media.clone(), self.session.promise);
        let has_writer = self.rng.u8(..5) == 0;
        if has_writer {
            self.session.perform(Step::Open)?;
        }
        let calls_before = self.disk.state().calls.len();
        let mut is_read = self.damage_in_mid_query(damaged.clone())?;
        let (is_sound, whole) = (self.is_sound()?, self.whole_records()?);
        is_read &= unless_refused(self.read_log())?.is_some();
        require!(is_read || !is_sound, "check passes a file that is refused");
        let calls = self.disk.state().calls.len();
        require!(calls == calls_before, "reading wrote to the disk");
        let is_rescued = is_sound || self.rescue("rescued.rdb")?;
        self.tally.add(match (is_sound, is_rescued) {
            (true, _) => "damaged files that stayed sound",
            (false, true) => "damaged files that were reported, and recovered whole",
            (false, false) => "damaged files that were reported, and lost data",
        });

        let is_written = self.write()?;
        // An open writer takes any change to the header for another program's.
        require!(
            is_written || !is_sound || has_writer,
            "check passes a file that refuses a write"
        );
        if self.disk.state().file().cached == damaged.cached {
            return Ok(());
        }
        self.tally.add("damaged files that were written to");
        if self.is_sound()? {
            return self.session.inspect(self.passed, self.rng);
        }
        require!(!is_sound, "a write damaged a sound file");
        let still_whole = self.whole_records()?;
        let destroyed = whole.iter().find(|record| !still_whole.contains(record));
        require!(
            destroyed.is_none(),
            "a write destroyed record {destroyed:?}"
        );
        if let Some(db) = unless_refused(self.session.builder.open_read_only(FILE_NAME))? {
            unless_refused(self.session.compare(&db, self.rng))?;
        }
        if !self.rescue("rescued-later.rdb")? && is_rescued {
            // The damage itself must have hit the record, and recovery found an old copy of it.
            let disk = harm::without_free_pages(sound, &damaged)?;
            self.session = Session::on(&self.session.script, &disk, promise);
            let was_whole = self.rescue("rescued.rdb")?;
            require!(!was_whole, "a write destroyed a record that was whole");
            self.tally
                .add("damaged files whose write reused a free page with a lost record's copy");
        }
        Ok(())
    }

    /// The damage comes at some read of a query. The same snapshot is then asked more, and so is
    /// a new one of its handle, or one of the past. Says whether every query was answered.
    fn damage_in_mid_query(&mut self, damaged: File) -> Verdict<bool> {
        let db = self.session.builder.open_read_only(FILE_NAME)?;
        let (snapshot, disk) = (db.begin_read()?, self.disk.clone());
        let (mut reads_left, early) = (self.rng.u32(..60) >> self.rng.u32(..4), damaged.clone());
        let harm = move || {
            if reads_left == 0 {
                *disk.state().file() = early.clone();
            }
            reads_left = reads_left.wrapping_sub(1);
            Ok(())
        };
        let mut is_read = interrupted(|| self.ask(&snapshot), harm)?;
        *self.disk.state().file() = damaged;
        let state = &self.session.script.states[snapshot.commit() as usize];
        is_read &= unless_refused(model::compare(&snapshot, state, 0, self.rng))?.is_some();

        let commit = snapshot.commit() - self.rng.u64(..2);
        let later = match commit == snapshot.commit() {
            true => db.begin_read(),
            false => db.as_known(commit),
        };
        if !matches!(later, Err(Error::CommitTrimmed { .. })) {
            let Some(later) = unless_refused(later)? else {
                return Ok(false);
            };
            require!(
                later.commit() == commit,
                "it went back from commit {commit}"
            );
            is_read &= self.ask(&later)?;
        }
        Ok(is_read)
    }

    /// Goes on after an error, since what failed halfway must leave nothing wrong in a cache.
    fn ask(&mut self, snapshot: &Snapshot) -> Verdict<bool> {
        let state = &self.session.script.states[snapshot.commit() as usize];
        if unless_refused(model::probe(snapshot, state, 1, self.rng))?.is_some() {
            return Ok(true);
        }
        self.tally.add("queries that met damage");
        unless_refused(model::probe(snapshot, state, 1, self.rng)).map(|_| false)
    }

    fn is_sound(&self) -> Verdict<bool> {
        let report = unless_refused(self.session.builder.check(FILE_NAME))?;
        Ok(report.is_some_and(|report| report.problems.is_empty()))
    }

    fn whole_records(&self) -> Verdict<Vec<u64>> {
        let records = whole_records(&self.session.builder, FILE_NAME.as_ref(), RECORDS);
        unless_refused(records).map(Option::unwrap_or_default)
    }

    /// Requires that a new handle lists every commit, or fails.
    fn read_log(&self) -> Verdict {
        let db = self.session.builder.open_read_only(FILE_NAME)?;
        let numbers = db.log(..)?.map(|commit| commit.map(|commit| commit.number));
        let numbers = numbers.collect::<Result<Vec<_>, _>>()?;
        let wanted = db.info()?.trimmed_through + 1..=self.session.promise.acknowledged;
        require!(wanted.eq(numbers.clone()), "the log lists {numbers:?}");
        Ok(())
    }

    /// Says whether every write was taken.
    fn write(&mut self) -> Verdict<bool> {
        use Step::{Checkpoint, Close, Commit, Compact, Open};
        if self.session.db.is_none() {
            let calls_before = self.disk.state().calls.len();
            let is_open = unless_refused(self.session.perform(Open))?.is_some();
            let is_sync = |call: &Call| matches!(call, Call::Sync | Call::SyncDirectory);
            let only_syncs = self.disk.state().calls[calls_before..].iter().all(is_sync);
            require!(only_syncs, "an open wrote to the disk");
            if !is_open {
                return Ok(false);
            }
        }
        let mut is_written = true;
        for step in [
            Commit,
            pick(self.rng, &[Commit, Checkpoint, Compact]),
            Close,
        ] {
            if is_written || step == Close {
                is_written &= unless_refused(self.session.perform(step))?.is_some();
            }
        }
        Ok(is_written)
    }

    /// Recovers the file, which must report whatever is lost, and says whether nothing was.
    fn rescue(&mut self, output: &str) -> Verdict<bool> {
        let Session {
            builder, promise, ..
        } = &self.session;
        let Some(report) = unless_refused(builder.recover(FILE_NAME, output))? else {
            return Ok(false);
        };
        let last = report.last_commit;
        let admits_loss = !report.losses.is_empty() || !report.end_confirmed;
        require!(
            last >= promise.acknowledged || admits_loss,
            "a silent loss: {report:?}"
        );
        // Everything before the first loss that it reports must be right.
        let losses = report.losses.iter();
        let intact = losses.map(|loss| loss.commit - 1).fold(last, u64::min);
        let verdict = if intact == last {
            let rescued = self.session.beside(output, Promise::exactly(last, true));
            rescued.inspect(self.passed, self.rng)
        } else {
            let problems = builder.check(output)?.problems;
            require!(problems.is_empty(), "the recovered file has {problems:?}");
            let state = &self.session.script.states[intact as usize];
            match builder.open_read_only(output)?.as_known(intact) {
                Err(Error::CommitTrimmed { .. }) => Ok(()),
                snapshot => model::compare(&snapshot?, state, 1, self.rng),
            }
        };
        verdict.map_err(|fault| fault.explained(format_args!("after {report:?}")))?;
        Ok(intact >= promise.acknowledged)
    }
}
