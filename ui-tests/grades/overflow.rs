rao::rao! {
    pub workflow Example {
        resource Cent;
        actor Bank {
            owns Cent^99999999999999999999;
            pub fn mint() {
                release Cent^18000000000000000000;
                release Cent^18000000000000000000;
            }
        }
    }
}

fn main() {}
