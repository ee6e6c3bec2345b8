rao::rao! {
    pub workflow Example {
        resource Sheet<Bounded>;
        op print(sheet: Sheet);
        actor Printer {
            owns Sheet^500;
            pub fn book(pages: u32) { for _ in 0..pages { print(hold Sheet); } }
        }
    }
}

fn main() {}
