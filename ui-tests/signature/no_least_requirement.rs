rao::rao! {
    pub workflow Example {
        grades Paint = finite {
            order { 0 < any, red < any, blue < any, pure < any, mixed < any }
            sum {
                red + red = pure, blue + blue = pure, red + blue = mixed,
                red + pure = any, red + mixed = any, red + any = any,
                blue + pure = any, blue + mixed = any, blue + any = any,
                pure + pure = any, pure + mixed = any, pure + any = any,
                mixed + mixed = any, mixed + any = any, any + any = any,
            }
        };
        resource Pot<Paint>;
        actor Studio {
            owns Pot^any;
            pub fn dab() { choose { with pot = hold red Pot {} } or { with pot = hold blue Pot {} } }
        }
    }
}

fn main() {}
