rao::rao! {
    pub workflow Example {
        actor Db {
            fn find(id: u8) -> u8 { id }
            pub fn all(ids: Vec<Option<u8>>) -> Option<Vec<u8>> { Some(parallel 2 for id in ids { Db!find(id?) }) }
        }
    }
}

fn main() {}
