rao::rao! {
    pub workflow Example {
        resource Cup;
        op wash(cup: Cup) -> Cup;
        actor Barista {
            fn clean(cup: Cup) { release wash(cup, 3); }
            pub fn serve() { Barista!clean()?; }
        }
    }
}

fn main() {}
