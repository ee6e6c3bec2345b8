rao::rao! {
    pub workflow Example {
        resource Config = String;
        op forget(config: Config^0) {}
        actor Main { owns Config^inf; }
        actor Spare { owns Config^1..; }
    }
}

fn main() {}
