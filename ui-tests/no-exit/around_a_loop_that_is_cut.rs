use std::time::Duration;

const TICK: Duration = Duration::from_secs(1);

rao::rao! {
    pub workflow Example {
        async op work(_job: u32) {}

        actor Worker {
            queue: Vec<u32>;

            pub fn serve() { until drained { loop { while let Some(job) = self.queue.pop() { work(job); } } }; }
            pub fn tick() { within TICK { loop { repeat { sleep for TICK; } } }; }
            pub fn rest() { until drained { loop { while let Some(job) = self.queue.pop() { work(job); } sleep for TICK; } }; }
        }
    }
}

fn main() {}
