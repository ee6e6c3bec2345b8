rao::rao! {
    pub workflow Example {
        resource Sheet<Bounded>;
        op print(sheet: Sheet);
        actor Printer {
            owns Sheet^4;
            fn page() { print(hold Sheet); }
            pub fn book(pages: u32) { parallel 4 for _ in 0..pages { Printer!page() } }
        }
    }
}

fn main() {}
