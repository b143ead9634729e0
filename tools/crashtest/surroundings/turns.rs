//! A reader that is stopped at any call while the writer goes on, and the other way round.

use std::cell::RefCell;
use std::rc::Rc;

use fastrand::Rng;

use super::observer::Observer;
use crate::disk::FILE_NAME;
use crate::interruption::interrupted;
use crate::model::{Verdict, pick};
use crate::script::{Script, Step};
use crate::session::Session;
use crate::tally::Tally;

pub fn run(seed: u64, tally: &mut Tally) -> Verdict {
    let (script, mut rng) = (Script::new(seed, 30)?, Rng::with_seed(seed));
    let (mut writer, disk) = Session::begin(&script);
    writer.perform(Step::Open)?;
    let observer = Observer::new(&script, disk.volume(), FILE_NAME, seed)?;
    let (writer, observer) = (
        Rc::new(RefCell::new(writer)),
        Rc::new(RefCell::new(observer)),
    );
    loop {
        let Some(step) = writer.borrow().draw_step(&mut rng) else {
            return Ok(());
        };
        let acknowledged = writer.borrow().promise.acknowledged;
        let (mut stops, mut rng) = (draw_stops(&mut rng), rng.fork());
        let count = Rc::new(RefCell::new(0));
        let (counted, other_writer, other_observer) =
            (count.clone(), writer.clone(), observer.clone());
        let what = if rng.u8(..3) == 0 {
            let read = move || {
                if stops() {
                    *counted.borrow_mut() += 1;
                    other_observer.borrow_mut().observe(acknowledged)?;
                }
                Ok(())
            };
            interrupted(|| writer.borrow_mut().perform(step), read)?;
            "reads beside a stopped writer"
        } else {
            let write = move || {
                if stops() {
                    *counted.borrow_mut() += 1;
                    go_on(&mut other_writer.borrow_mut(), &mut rng)?;
                }
                Ok(())
            };
            interrupted(|| observer.borrow_mut().observe(acknowledged), write)?;
            "stops of a reader at a call"
        };
        tally.add_many(count.take(), what);
    }
}

/// Says of each call whether to stop there. A stop or two come, more often early than late.
fn draw_stops(rng: &mut Rng) -> impl FnMut() -> bool + use<> {
    let [mut first, gap] = [(); 2].map(|()| {
        let most = pick(rng, &[8, 30, 100, 1000]);
        rng.i32(1..most)
    });
    move || {
        first -= 1;
        first == 0 || first == -gap
    }
}

/// Enough steps, at times, for the writer to remove pages and for redb to reuse their room.
fn go_on(writer: &mut Session, rng: &mut Rng) -> Verdict {
    (0..rng.u8(1..6))
        .try_for_each(|_| (writer.draw_step(rng)).map_or(Ok(()), |step| writer.perform(step)))
}
