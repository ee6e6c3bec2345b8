//! One file that all nodes append to, a line in each write. So it has one order, and a kill loses none of it.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::time::SystemTime;

pub struct Line {
    pub process: u64,
    /// Microseconds since 1970. The database is on this machine, and has the same clock.
    pub at: u64,
    pub event: Event,
}

/// Each run of a stage has a number of its own, which is also the stage's value.
pub enum Event {
    Started,
    /// The host was told so.
    Recorded {
        saga: u64,
    },
    Answered {
        saga: u64,
        result: u64,
    },
    /// `room` is the value of the "reserve" whose obligation it meets, or 0.
    Ran {
        saga: u64,
        stage: String,
        step: String,
        run: u64,
        room: u64,
    },
    /// A unit of the shared pool.
    Took {
        run: u64,
    },
    Gave {
        run: u64,
    },
}

impl Line {
    fn parse(text: &str) -> Self {
        let words = Vec::from_iter(text.split_whitespace());
        let number = |place: usize| words[place].parse().unwrap();
        let event = match words[2] {
            "started" => Event::Started,
            "recorded" => Event::Recorded { saga: number(3) },
            "answered" => Event::Answered { saga: number(3), result: number(4) },
            "ran" => {
                let (stage, step) = (words[4].to_owned(), words[5].to_owned());
                Event::Ran { saga: number(3), stage, step, run: number(6), room: number(7) }
            }
            "took" => Event::Took { run: number(3) },
            "gave" => Event::Gave { run: number(3) },
            _ => panic!("the log has the line {text:?}"),
        };
        Self { process: number(0), at: number(1), event }
    }

    pub fn recorded(&self) -> Option<u64> {
        if let Event::Recorded { saga } = self.event { Some(saga) } else { None }
    }

    pub fn answered(&self) -> Option<u64> {
        if let Event::Answered { saga, .. } = self.event { Some(saga) } else { None }
    }
}

pub fn append(mut file: &File, process: u64, event: &str) {
    let at = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_micros();
    file.write_all(format!("{process} {at} {event}\n").as_bytes()).unwrap();
}

pub struct Log {
    file: BufReader<File>,
    unfinished: String,
    lines: Vec<Line>,
}

impl Log {
    pub fn create(path: &Path) -> Self {
        File::create(path).unwrap();
        Self { file: BufReader::new(File::open(path).unwrap()), unfinished: String::new(), lines: Vec::new() }
    }

    /// All of it so far.
    pub fn read(&mut self) -> &[Line] {
        while self.file.read_line(&mut self.unfinished).unwrap() > 0 && self.unfinished.ends_with('\n') {
            self.lines.push(Line::parse(&std::mem::take(&mut self.unfinished)));
        }
        &self.lines
    }
}
