//! Workflows beside names that generated code might trip over.

/// Every form, where the prelude's names mean something else.
pub mod shadowed {
    /// Not the prelude's.
    pub struct Box;
    /// Not the prelude's.
    pub struct Future;
    /// Not the prelude's.
    pub struct Option;
    /// Not the prelude's.
    pub struct Vec;
    /// Not the prelude's.
    pub struct Send;
    /// Not the prelude's.
    pub struct Default;
    /// Not the prelude's.
    pub type Result<T> = ::core::result::Result<T, u8>;
    /// Not the crate.
    pub mod core {}
    /// Not the crate.
    pub mod std {}

    crate::reexported! {
        /// Uses every form once.
        pub workflow Everything<Bounded> {
            grades Privacy = levels { private < public };
            resource Cup, Saucer<Exact>, Note<Privacy>;
            resource Conn = u32;

            op wash(cup: Cup, saucer: &Saucer) -> Cup;
            op check(conn: Conn, odd: bool) -> Result<Conn> { if odd { Err(1) } else { Ok(conn) } }
            async op query(conn: &mut Conn, text: String) -> usize { *conn += 1; text.len() }
            op unused(cup: Cup);

            /// Has copies.
            actor Worker[2] {
                jobs: u32;

                op count(&mut self) -> u32 { self.jobs += 1; self.jobs }
                fn job(n: u32) -> u32 { n + self.count() }
                fn deep(n: u32) -> u32 { if n == 0 { 0 } else { Worker!deep(n - 1)? } }
                fn later() -> Fut<u32> { Worker!job(1) }
            }

            actor Front {
                owns Cup^1, Saucer^1, Note^public, Conn^2..;

                /// Does a bit of everything.
                pub fn all(text: String, cup: Cup, _unused: u8) -> Result<(Cup, usize)> {
                    let length = with conn = hold Conn { query(&mut conn, text) };
                    let cup = with saucer = hold Saucer { wash(cup, &saucer) };
                    let note = hold private Note;
                    let pair = (hold Cup, length);
                    let (own, size) = pair;
                    release own;
                    let results = parallel 2 for n in 0..3 { Worker!job(n) };
                    detach Worker!deep(3);
                    let mut left = Worker!later()??;
                    while left > 0 { left -= 1; if left == 1 { continue; } assert!(left < 99); }
                    repeat while left < 2 { left += 1; }
                    choose { } or { Worker!deep(1)?; }
                    match check(hold Conn, results.is_empty()) {
                        Ok(conn) => release conn,
                        Err(code) => return Err(code),
                    }
                    Ok((cup, size))
                }

                /// Has stages.
                #[drains]
                pub fn staged() { stage { with cup = hold Cup { } } }
            }
        }
    }
}

/// Two workflows in one module, with the same names, in every case style.
pub mod twice {
    crate::reexported! {
        pub workflow First {
            resource Cup, value;
            actor Front { owns Cup^1; pub fn main() -> u8 { with cup = hold Cup { thread!getOne(value^1)? } } }
            actor thread { fn getOne(given: value) -> u8 { release given; 1 } }
        }
    }

    crate::reexported! {
        pub(crate) workflow second_one {
            resource Cup;
            actor Front { pub fn main() -> u8 { 2 } }
            actor Type { pub fn r#match(r#in: u8) -> u8 { r#in } }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::shadowed::{Cup, Everything, EverythingParts, Worker};
    use super::twice::First;
    use super::twice::second_one;

    #[test]
    fn beside_other_preludes() {
        let parts = EverythingParts { front_conn: vec![1, 2], worker: [Worker { jobs: 0 }, Worker { jobs: 0 }] };
        let everything = Everything::builder(parts).start().unwrap();
        assert_eq!(everything.front().all("four".to_owned(), Cup, 0).wait().unwrap(), Ok((Cup, 4)));
        everything.front().staged().wait().unwrap();
    }

    #[test]
    fn twice_in_a_module() {
        let second = second_one::builder().start().unwrap();
        assert_eq!(First::builder().start().unwrap().front().main().wait().unwrap(), 1);
        assert_eq!(second.front().main().wait().unwrap(), 2);
        assert_eq!(second.r#type().r#match(3).wait().unwrap(), 3);
    }

    #[test]
    fn inside_a_function_with_its_own_types() {
        struct Local(u8);
        crate::reexported! {
            workflow Inner {
                resource Thing = Local;
                op open(thing: &Thing) -> u8 { thing.0 }
                actor Keeper { owns Thing^1; pub fn look() -> u8 { with thing = hold Thing { open(&thing) } } }
            }
        }
        let inner = Inner::builder(InnerParts { keeper_thing: Local(5) }).start().unwrap();
        assert_eq!(inner.keeper().look().wait().unwrap(), 5);
    }

    #[test]
    fn from_another_macro() {
        macro_rules! counter {
            ($name:ident, $count:literal, $type:ty, $step:expr, $body:block) => {
                crate::reexported! {
                    workflow $name {
                        resource Slot;
                        actor Counter {
                            owns Slot^$count;
                            pub fn next(n: $type) -> Option<$type> { with slots = hold $count Slot $body; Some(n * $step) }
                        }
                    }
                }
            };
        }
        counter!(Tripler, 2, u32, 1 + 2, {});
        assert_eq!(Tripler::builder().start().unwrap().counter().next(5).wait().unwrap(), Some(15));
    }
}
