rao::rao! {
    pub workflow Example {
        async op work(_job: u32) {}

        actor Worker {
            queue: Vec<u32>;

            #[drains]
            pub fn poll() {
                until drained { while self.queue.is_empty() { while let Some(job) = self.queue.pop() { work(job); } } };
            }
        }
    }
}

fn main() {}
