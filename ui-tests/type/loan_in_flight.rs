rao::rao! {
    pub workflow Example {
        pool Conn;
        resource Seat;

        async op query(_conn: &Conn) {}

        actor Db {
            owns Conn^2, Seat^1;
            fn read(conn: &Conn) { query(conn); }
            fn look(_seat: &Seat) {}
            fn ping() {}

            pub fn in_a_race() { with conn = hold Conn { race { Db!read(&conn) } or { Db!ping() } } }
            pub fn awaited_in_a_race() { with conn = hold Conn { race { Db!read(&conn).await } or { Db!ping() } } }
            pub fn op_in_a_race() { with conn = hold Conn { race { query(&conn) } or { Db!ping() } } }
            pub fn resource_in_a_race() { with seat = hold Seat { race { Db!look(&seat) } or { Db!ping() } } }
            pub fn awaited_in_parallel() { with conn = hold Conn { parallel 2 for _ in 0..9 { Db!read(&conn).await } } }

            // These are right.
            fn read_alone() { with conn = hold Conn { query(&conn); } }
            pub fn each_its_own() { race { Db!read_alone() } or { Db!ping() } }
            pub fn in_time(time: std::time::Duration) { with conn = hold Conn { within time { Db!read(&conn).await } } }
        }
    }
}

fn main() {}
