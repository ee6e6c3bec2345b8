rao::rao! {
    pub workflow Example {
        actor Stock { pub fn count() {} }
        actor Shutdown {}
        actor WebApi { pub fn get() {} }
        actor Web_Api { pub fn get() {} }
    }
}

fn main() {}
