rao::rao! {
    pub workflow Example {
        resource Config = std::sync::Mutex<u8>;
        actor Main { owns Config^inf; }
    }
}

fn main() {}
