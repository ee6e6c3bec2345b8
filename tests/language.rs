//! Real data and control flow: each construct does what the same Rust would.

mod support;

use std::collections::HashMap;
use std::fmt::Write as _;

rao::rao! {
    workflow Forms {
        resource Coin, Ticket;
        resource Page = String;

        op double(n: u32) -> u32 { n * 2 }
        op is_even(n: u32) -> bool { n.is_multiple_of(2) }
        op length(text: &str) -> usize { text.len() }
        op first_word(text: &str) -> &str { text.split(' ').next().unwrap_or_default() }
        op change(coins: Coin^3) -> (Coin, Coin^2);
        op count(coins: &Coin^2) -> usize { coins.len() }
        op write(page: &mut Page, text: &str) { page.push_str(text) }
        op read(pages: &Page^2) -> String { let [first, second]: &[Page; 2] = pages; format!("{first}|{second}") }

        actor Math {
            fn add(a: u32, b: u32) -> u32 { a + b }
            fn pair((a, b): (u32, u32), _: u8) -> Option<u32> { a.checked_sub(b) }
            fn later(n: u32) -> Fut<u32> { Math!add(n, 1) }
            fn finish(sum: Option<Fut<u32>>) -> u32 { match sum { Some(sum) => sum?, None => 0 } }
        }

        actor Desk {
            owns Coin^3, Page^2;
            total: u32;
            seen: Vec<u32>;
            names: HashMap<u32, String>;

            op note(&mut self, n: u32) -> usize { self.seen.push(n); self.size() }
            op size(&self) -> usize { self.seen.len() }

            pub fn operands() -> (u32, Vec<u32>, [u32; 2], usize) {
                let (first, second) = (Math!add(1, 2), Math!add(3, 4));
                self.total += first?;
                self.total = Math!add(self.total, 10)? * 2 - double(1);
                self.seen.push(second?);
                let noted = self.note(Math!add(4, 4)?) + length(&Math!add(50, 50)?.to_string());
                (self.total, self.seen.clone(), [Math!add(0, 1)?, -(Math!add(0, 2)? as i32).abs() as u32 ^ u32::MAX], noted)
            }

            pub fn short_circuits(n: u32) -> usize {
                if is_even(n) && self.note(1) > 0 || !is_even(n + 1) && self.note(2) > 0 { }
                self.size()
            }

            pub fn branches(n: u32) -> &'static str {
                let Some(less) = Math!pair((n, 1), 0)? else { return "zero" };
                if let Some(rest) = Math!pair((less, 5), 0)? && is_even(rest) {
                    "large and even"
                } else if less >= 5 {
                    "large"
                } else {
                    match Math!add(less, 1)? { 1 | 2 => "small", n if n % 2 == 1 => "odd", _ => "even" }
                }
            }

            pub fn loops() -> Vec<u32> {
                let mut out = Vec::new();
                'outer: for row in 1.. {
                    let mut column = 0;
                    while column < 9 {
                        column = Math!add(column, 1)?;
                        if column == row { continue 'outer; }
                        if row == 4 { break 'outer; }
                        out.push(row * 10 + column);
                    }
                }
                let mut stack = vec![1, 2];
                while let Some(top) = stack.pop() { out.push(double(top)); }
                let mut tries = 0;
                repeat while tries < 3 { tries += 1; }
                out.push(loop { tries += 1; if tries > 4 { break double(tries); } });
                out.push('found: { if is_even(tries) { break 'found 0; } 1 });
                out
            }

            #[allow(clippy::question_mark)]
            pub fn closures(limit: u32) -> Result<String, std::fmt::Error> {
                fn nested(n: u32) -> Option<u32> { n.checked_sub(1)?.checked_sub(1) }
                let clamp = |n: u32| { if n > limit { return limit; } n };
                let parsed = (|| Some("12".parse::<u32>().ok()? + 1))();
                self.names.entry(1).or_default().push('a');
                for (id, name) in &self.names { self.total += id + name.len() as u32; }
                let mut text = String::new();
                if let Err(error) = write!(text, "{} {parsed:?} {:?} {}", clamp(99), nested(5), Self::TITLE) { return Err(error); }
                Ok(format!("{text} {}", self.describe()))
            }

            pub fn futures(wanted: bool) -> u32 {
                let sum = if wanted { Some(Math!later(1)?) } else { None };
                Math!finish(sum)? + Math!later(10)??
            }

            pub fn grades() -> usize {
                let (one, two) = change(hold 3 Coin);
                let counted = count(&two);
                release 1 two; release two^1; release one;
                counted
            }

            pub fn pages() -> String {
                with page = hold Page { write(&mut page, "!"); }
                with pages = hold 2 Page { read(&pages) }
            }

            pub fn trade(tickets: Ticket^2) -> (Ticket, Option<Ticket>) { (tickets^1, Some(tickets^1)) }

            pub fn squares(count: u32) -> Vec<u32> {
                parallel 3 for n in 0..count { let n = double(n); Math!add(n, self.total) }
            }

            pub fn shadows() -> (u32, String, bool) {
                let double = |n: u32| n + 1;
                let is_even = is_even(double(1));
                with coin = hold self.Coin {
                    (double(1), first_word(&"AN OP".to_lowercase()).to_owned(), is_even && is_even(0) && matches!(Some(2), Some(coin) if coin > 1))
                }
            }

            pub fn paper_style() -> u32 { let a = let b = Math!add(1, 1) in b? in double(a) }

            /// None of rao's keywords is reserved.
            pub fn contextual(hold: u32, release: u32, stage: u32) -> u32 {
                let (choose, or, with, detach, repeat, parallel, to) = (1, 2, 3, 4, 5, 6, 7);
                let mut sum = hold + release + choose + or + with + detach + parallel + to;
                for _ in 0..repeat { sum += 1; }
                match stage { 0 => sum, _ => if sum == stage { 0 } else { hold ^ release } }
            }
        }
    }
}

impl Desk {
    const TITLE: &str = "desk";

    fn describe(&self) -> String {
        format!("total {}", self.total)
    }
}

fn forms() -> Forms {
    let desk = Desk { total: 0, seen: Vec::new(), names: HashMap::new() };
    Forms::builder(FormsParts { desk, desk_page: ["a".to_owned(), "b".to_owned()] }).start().unwrap()
}

#[test]
fn workflow_expressions_are_operands() {
    assert_eq!(forms().desk().operands().wait().unwrap(), (24, vec![7, 8], [1, 1], 5));
    assert_eq!([2, 3].map(|n| forms().desk().short_circuits(n).wait().unwrap()), [1, 0]);
    assert_eq!(forms().desk().paper_style().wait().unwrap(), 4);
}

#[test]
fn data_decides_branches_and_loops() {
    let branch = |n| forms().desk().branches(n).wait().unwrap();
    assert_eq!([0, 1, 3, 4, 6, 7].map(branch), ["zero", "small", "odd", "even", "large and even", "large"]);
    assert_eq!(forms().desk().loops().wait().unwrap(), [21, 31, 32, 4, 2, 10, 1]);
}

#[test]
fn closures_and_items_are_ordinary_rust() {
    assert_eq!(forms().desk().closures(5).wait().unwrap().unwrap(), "5 Some(13) Some(3) desk total 2");
    assert_eq!(forms().desk().shadows().wait().unwrap(), (2, "an".to_owned(), true));
    assert_eq!([0, 1].map(|stage| forms().desk().contextual(10, 20, stage).wait().unwrap()), [58, 30]);
}

#[test]
fn futures_are_arguments_and_results() {
    assert_eq!([true, false].map(|wanted| forms().desk().futures(wanted).wait().unwrap()), [13, 11]);
    assert_eq!(forms().desk().squares(50).wait().unwrap(), (0..50).map(|n| 2 * n).collect::<Vec<_>>());
}

#[test]
fn several_units_are_an_array() {
    let forms = forms();
    assert_eq!(forms.desk().grades().wait().unwrap(), 2);
    assert_eq!(forms.desk().pages().wait().unwrap(), "b|a!");
    assert_eq!(forms.desk().trade([Ticket; 2]).wait().unwrap(), (Ticket, Some(Ticket)));
    assert_eq!(forms.stock().to_string(), "{Desk.Coin^3, Desk.Page^2}");
}

mod algebras {
    rao::rao! {
        workflow Mixed<Affine> {
            grades Page = (Bounded, Privacy);
            grades Privacy = levels { private < team < public, private < legal < public };
            grades Fill = finite { order { 0 < half < full } sum { half + half = full, half + full = full, full + full = full } };

            resource Match, Key<Linear>, Sheet<Page>, Tank<Fill>, Air<Exact>;
            resource Secret<Privacy> = String;
            resource Config<Bounded> = u8;

            op peek(secret: &Secret^team) -> usize { secret.len() }
            op tell(secret: Secret^private) -> String { secret }
            op setting(config: Config) -> u8 { config }

            actor Camp {
                owns Match^1, Key^1, Sheet^(3, public), Tank^half, Air^inf, Secret^public, Config^inf;

                pub fn day() -> (usize, String, String, u8) {
                    hold Match;
                    release hold Key;
                    release Key^1;
                    let sheets = hold (2, team) Sheet;
                    release (1, private) sheets;
                    release Tank^half;
                    hold inf Air;
                    let secret = hold team Secret;
                    with again = hold legal Secret { }
                    (peek(&secret), tell(secret), tell(secret), setting(hold Config) + setting(hold Config))
                }
            }
        }
    }

    #[test]
    fn one_workflow_mixes_them_all() {
        assert_eq!(
            Mixed::SIGNATURES[0].requires(),
            "{Camp.Match^1, Camp.Key^1, Camp.Sheet^(2, team), Camp.Air^inf, Camp.Secret^public, Camp.Config^2}"
        );
        let mixed = Mixed::builder(MixedParts { camp_secret: "ssh".to_owned(), camp_config: 4 }).start().unwrap();
        assert_eq!(mixed.camp().day().wait().unwrap(), (3, "ssh".to_owned(), "ssh".to_owned(), 8));
        assert_eq!(
            mixed.stock().to_string(),
            "{Camp.Key^inf, Camp.Sheet^(2, public), Camp.Tank^full, Camp.Air^inf, Camp.Secret^public, Camp.Config^inf}"
        );
        assert_eq!(super::support::kind(mixed.camp().day().wait()), Some(rao::ErrorKind::Exhausted));
        assert_eq!(mixed.shutdown().unwrap().camp_secret, ["ssh"]);
    }
}

mod long_methods {
    /// Long enough to be cut into several `async` blocks, which every kind of jump must cross.
    macro_rules! long {
        ($($wait:tt)*) => {
            rao::rao! {
                workflow Long {
                    resource Key;
                    actor Door { fn knock() {} }
                    actor Porter {
                        owns Key^1;
                        rounds: u32;

                        pub fn go(way: u32, key: Key) -> (u32, Key) {
                            let left = 'rounds: loop {
                                with own = hold Key {
                                    self.rounds += 1;
                                    $($wait)* $($wait)* $($wait)* $($wait)* $($wait)* $($wait)* $($wait)*
                                    if self.rounds == 1 { continue; }
                                    if way == 0 { return (self.rounds, key); }
                                    $($wait)* $($wait)* $($wait)* $($wait)* $($wait)* $($wait)* $($wait)*
                                    for _ in 0..2 { if way == 1 { break 'rounds 100; } break; }
                                    break 200;
                                }
                            };
                            $($wait)* $($wait)* $($wait)* $($wait)* $($wait)* $($wait)* $($wait)*
                            if way == 3 { Porter!go(0, key)? } else { (left + self.rounds, key) }
                        }
                    }
                }
            }
        };
    }

    long! {
        Door!knock()?; Door!knock()?; Door!knock()?; Door!knock()?; Door!knock()?; Door!knock()?;
        Door!knock()?; Door!knock()?; Door!knock()?; Door!knock()?; Door!knock()?; Door!knock()?;
    }

    #[test]
    fn jumps_cross_the_cuts() {
        let go = |way| {
            let long = Long::builder(LongParts { porter: Porter { rounds: 0 } }).start().unwrap();
            let (result, key) = long.porter().go(way, Key).wait().unwrap();
            assert_eq!((key, &*long.stock().to_string()), (Key, "{Porter.Key^1}"));
            result
        };
        assert_eq!([0, 1, 2, 3].map(go), [2, 102, 202, 3]);
    }
}

mod from_a_macro {
    use std::fmt::Debug;

    macro_rules! awkward {
        ($sum:expr, $outer:lifetime) => {
            rao::rao! {
                workflow Awkward {
                    resource Key;
                    actor Porter {
                        owns Key^1;
                        base: u32;

                        pub fn grouped() -> (u32, Vec<u32>, String) {
                            fn item() -> u32 { $sum * 2 }
                            let closure = |n: u32| {
                                struct Own(u32);
                                impl Own { fn get(&self) -> u32 { let Self(n) = self; *n } }
                                $sum * Own(n).get() + self.base
                            };
                            (closure(2), vec![$sum * 2 + self.base, item(), [2].map(|n| $sum * n)[0]], format!("{}", $sum * 2))
                        }

                        /// The two labels are spelt alike, and rao takes them for one.
                        pub fn labelled() {
                            $outer: loop { let key = hold Key; 'a: loop { break $outer; } release key; break; }
                        }

                        pub fn coerced(early: bool) -> Result<Box<dyn Debug + Send>, ()> {
                            loop { with key = hold Key { if early { break Ok(Box::new("early")); } } break with key = hold Key { Ok(Box::new(1)) }; }
                        }
                    }
                }
            }
        };
    }

    awkward!(1 + 2, 'a);

    #[test]
    fn the_code_that_runs_is_the_code_that_was_checked() {
        let awkward = Awkward::builder(AwkwardParts { porter: Porter { base: 10 } }).start().unwrap();
        assert_eq!(awkward.porter().grouped().wait().unwrap(), (16, vec![16, 6, 6], "6".to_owned()));
        awkward.porter().labelled().wait().unwrap();
        assert_eq!(
            format!("{:?}", [true, false].map(|early| awkward.porter().coerced(early).wait().unwrap())),
            "[Ok(\"early\"), Ok(1)]"
        );
        assert_eq!(awkward.stock().to_string(), "{Porter.Key^1}");
    }
}
