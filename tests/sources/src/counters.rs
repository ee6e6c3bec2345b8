//! A manager for bb8 and deadpool, which never finds fault with a connection.

use deadpool::managed::{Metrics, RecycleResult};

pub struct Counter(u32);

impl Counter {
    pub fn count_use(&mut self) -> u32 {
        self.0 += 1;
        self.0
    }
}

pub struct Counters {
    pub is_up: bool,
}

impl Counters {
    fn open(&self) -> Result<Counter, &'static str> {
        if self.is_up { Ok(Counter(0)) } else { Err("down") }
    }
}

impl bb8::ManageConnection for Counters {
    type Connection = Counter;
    type Error = &'static str;

    async fn connect(&self) -> Result<Counter, &'static str> {
        self.open()
    }

    async fn is_valid(&self, _: &mut Counter) -> Result<(), &'static str> {
        Ok(())
    }

    fn has_broken(&self, _: &mut Counter) -> bool {
        false
    }
}

impl deadpool::managed::Manager for Counters {
    type Type = Counter;
    type Error = &'static str;

    async fn create(&self) -> Result<Counter, &'static str> {
        self.open()
    }

    async fn recycle(&self, _: &mut Counter, _: &Metrics) -> RecycleResult<&'static str> {
        Ok(())
    }
}
