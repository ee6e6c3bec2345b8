rao::rao! {
    pub workflow Example {
        actor Db {
            fn read() { }
            #[uncut]
            fn commit(pending: Fut<()>) { pending.await }
            pub fn from_outside() { let read = self!read(); until drained { read.await }; }
            pub fn detached() { until drained { detach self!read(); }; }
            pub fn given() { self!commit(self!read()).await }
        }
    }
}

fn main() {}
