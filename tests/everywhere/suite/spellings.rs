//! The ways to write the forms, and that their words are still names.

use std::time::Duration;

use super::ms;
use crate::places::everywhere;

const PAGE: usize = 4;
const LIMIT: Duration = Duration::from_secs(3_600);

struct Job {
    size: usize,
    limit: Duration,
    owner: (u8, String),
}

mod units {
    pub const WIDTH: usize = 2;
}

rao::rao! {
    workflow Spelt {
        /// Documented.
        pool Byte;
        pool Turn;
        pool Line = String;

        op render(_memory: &Byte, rows: usize) -> usize { rows }
        op length(line: &Line) -> usize { line.len() }

        actor Shelf[place: (u8, String)] { owns Turn^1; pub fn name() -> String { self.place.1.clone() } }

        actor Db {
            owns Byte^100, Line^1..;
            size: usize;
            pause: Duration;

            fn echo(n: usize) -> usize { n }

            pub fn amounts(job: Job, size: usize) -> usize {
                with memory = hold size Db.Byte { render(&memory, 1); }
                with _ = hold (job.size * 2) Byte { }
                with _ = hold (size) self.Byte { }
                with _ = hold PAGE Byte { }
                with _ = hold (self.size + 1) Byte { self.size += 1; }
                with _ = hold (self!echo(3).await) Byte { }
                with _ = hold (1 + 2) Byte { }
                with _ = hold (2) Byte { }
                with _ = hold 1_0 Byte { }
                with _ = hold 2usize Byte { }
                with _ = hold 0 Byte { }
                with _turn = hold Shelf[job.owner].Turn, line = hold Line, { length(&line) + Shelf[(1, "ab".into())]!name().await.len() }
            }

            pub fn widths(job: Job, width: usize) -> usize {
                let a = parallel width for n in 0..2 { self!echo(n) };
                let b = parallel (job.size + 1) for n in 0..2 { self!echo(n) };
                let c = parallel PAGE for n in 0..2 { self!echo(n) };
                let d = parallel (units::WIDTH) for n in 0..2 { self!echo(n) };
                let e = parallel (self.size + 1) for n in 0..2 { self!echo(n) };
                [a, b, c, d, e].concat().len()
            }

            pub fn durations(job: Job, limit: Duration) -> Option<usize> {
                sleep for self.pause;
                sleep for std::time::Duration::from_millis(1) / 2;
                if job.size > 0 { sleep for ms(0) }
                within limit { self!echo(0).await; }
                within LIMIT { sleep for ms(0) };
                let a = within job.limit { self!echo(1).await }?;
                let b = within (limit * 2) { self!echo(1).await }.unwrap_or(0);
                let Some(c) = within self.pause + limit { self!echo(1).await } else { return Some(0) };
                let d = if within Duration::from_secs(600) { self!echo(1).await }.is_some() { 1 } else { 0 };
                let e = match until drained { self!echo(1).await } { Some(n) => n, None => 0 };
                let f = match race { self!echo(1) } or { self!echo(1) } { 1 => 1, _ => 0 };
                let mut g = 0;
                while let Some(1) = within limit { self!echo(g + 1).await } { g += 1; }
                let h = match within (limit) { self!echo(1).await } { Some(n) => n, None => 0 };
                self.size = within limit { self.size + self!echo(1).await }?;
                within limit { a + b + c + d + e + f + g + h + self.size }
            }

            pub fn tuples(limit: Duration) -> (Option<u8>, Option<Box<dyn std::fmt::Debug + Send>>) {
                (until drained { 1 }, within limit { Box::new(2) as Box<dyn std::fmt::Debug + Send> })
            }
        }
    }
}

#[test]
fn amounts_widths_keys_and_durations_are_expressions() {
    everywhere(async |world| {
        let w =
            world.start(Spelt::builder(SpeltParts { db_line: vec!["abc".into()], db: Db { size: 0, pause: ms(0) } }));
        let job = || Job { size: 3, limit: LIMIT, owner: (1, "ann".into()) };
        assert_eq!(w.db().amounts(job(), 5).await.unwrap(), 5);
        assert_eq!(w.db().widths(job(), 5).await.unwrap(), 10);
        assert_eq!(w.db().durations(job(), LIMIT).await.unwrap(), Some(10));
        assert_eq!(format!("{:?}", w.db().tuples(LIMIT).await.unwrap()), "(Some(1), Some(2))");
        assert_eq!(w.shelf((2, "x".into())).name().await.unwrap(), "x");
    });
}

#[allow(non_camel_case_types)]
struct race {
    within: u32,
}

fn within(n: u32) -> u32 {
    n
}

fn sleep(n: u32) -> u32 {
    n
}

rao::rao! {
    workflow Words {
        op until(drained: u32) -> u32 { drained }

        actor Names {
            pool: u32;
            retire: u32;

            fn race(from: u32) -> u32 { from }
            fn sleep() -> u32 { self.pool }
            fn retire() -> u32 { self.retire }

            pub fn calls() -> u32 {
                let made = race { within: 1 };
                let race { within: field } = made;
                if within(1) == 0 { return 0; }
                match within(1) { 1 => {} _ => return 0 }
                within(1) + sleep(1) + until(1) + field + self!race(1).await + self!sleep().await + self!retire().await
            }

            pub fn variables(pool: u32, uncut: u32) -> u32 {
                let (mut within, sleep, until, drained, race, retire) = (1, 1, 1, 1, true, 1);
                within += 1;
                within = 3 - within;
                if race { within *= 1; }
                if within > sleep { return 0; }
                if within == until { within *= drained; }
                for _ in 0..within { within *= retire; }
                match within { 0 => return 0, _ => {} }
                match race { true => {} false => return 0 }
                while within < sleep { within += 1; }
                let list = [within; 2];
                if within - list[0] != 0 { return 0; }
                if within & 1 == 0 { return 0; }
                if within as u8 == 0 { return 0; }
                within + sleep + until + drained + pool + uncut + { retire }
            }
        }
    }
}

#[test]
fn the_words_are_still_names() {
    everywhere(async |world| {
        let w = world.start(Words::builder(WordsParts { names: Names { pool: 1, retire: 1 } }));
        assert_eq!((w.names().calls().await.unwrap(), w.names().variables(1, 1).await.unwrap()), (7, 7));
    });
}
