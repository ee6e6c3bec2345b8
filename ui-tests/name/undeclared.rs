rao::rao! {
    pub workflow Example {
        resource Cup<Natural>;
        actor Barista {
            owns Saucer^1;
            pub fn serve() { Counter!place()?; }
            pub fn brew() { release make_coffee(); }
        }
    }
}

fn main() {}
