rao::rao! {
    pub workflow Example {
        op free(&self) {}
        actor Db { async op fetch(&mut self) {} }
    }
}

fn main() {}
