rao::rao! {
    pub workflow Example {
        resource Conn = String;
        actor Db {
            owns Conn^1;
            pub fn method() { with conn = hold Conn { conn.len(); } }
            pub fn function() { let conn = hold Conn; std::mem::forget(conn); }
            pub fn closure() { let conn = hold Conn; let keep = move || conn; }
            pub fn macro_argument() { let conn = hold Conn; let all = vec![conn]; }
            pub fn format_string() { with conn = hold Conn { println!("{conn}"); } }
            pub fn assigned() { let mut conn = hold Conn; conn = hold Conn; release conn; }
        }
    }
}

fn main() {}
