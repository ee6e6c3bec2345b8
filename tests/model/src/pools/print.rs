//! Programs as rao source.

use std::fmt;

use super::program::{Actor, Block, Call, Future, Hold, KEYED, Key, Method, Program, STOCK, STORES, Statement};
use crate::print::{braces, commas};

/// The input of `rao!`. It needs `Probe`, `ms` and `yield_now` of `tests/generated` in scope.
///
/// Every call gets a clone of the probe `p0`, every block tells it what it holds, and each form that may cut code
/// short has a probe of its own, with the next number.
impl fmt::Display for Program {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let items =
            ["pool Conn, Line, Byte, Turn;", "resource Seat<Bounded>;", "async op pause() { yield_now().await }"];
        let actors = [Actor::Front, Actor::Db, Actor::Cell].map(|actor| self.actor(actor));
        write!(formatter, "pub workflow Model {}", braces(items.map(String::from).into_iter().chain(actors)))
    }
}

impl Program {
    fn actor(&self, actor: Actor) -> String {
        let owned = STORES.iter().zip(self.sizes).filter_map(|(store, size)| {
            store.strip_prefix(&format!("{actor:?}.")).map(|name| format!("owns {name}^{size};"))
        });
        let methods = self.methods.iter().enumerate().filter(|(_, method)| method.actor == actor);
        let items = braces(owned.chain(methods.map(|(number, method)| self.method(number, method))));
        format!("actor {actor:?}{} {items}", if actor == Actor::Cell { "[key: u8]" } else { "" })
    }

    fn method(&self, number: usize, method: &Method) -> String {
        let only_if = |is, text| if is { text } else { "" };
        let last = method.gives.map(|future| self.future(future, 0));
        format!(
            "{}{}fn m{number}(p0: Probe{}){} {}",
            only_if(method.is_uncut, "#[uncut] "),
            only_if(self.cases.contains(&number), "pub "),
            only_if(method.takes_future, ", f0: Fut<()>"),
            only_if(last.is_some(), " -> Fut<()>"),
            self.block(None, &method.body, last, 0),
        )
    }

    fn block(&self, first: Option<String>, block: &Block, last: Option<String>, probe: usize) -> String {
        braces(first.into_iter().chain(block.iter().map(|statement| self.statement(statement, probe))).chain(last))
    }

    fn statement(&self, statement: &Statement, probe: usize) -> String {
        let (plain, inside) = (|block| self.block(None, block, None, probe), probe + 1);
        let form = |form| braces([format!("let p{inside} = p{probe}.form();"), form]);
        match statement {
            Statement::Hold(hold, body) => self.hold(hold, body, probe),
            Statement::Reserve(body) => {
                let meter = format!("let _meter = p{probe}.holds({STOCK}, [0], 1);");
                format!("with _seat = hold Db.Seat {};", self.block(Some(meter), body, None, probe))
            }
            Statement::Stage(body) => format!("stage {};", plain(body)),
            Statement::Let(variable, future) => format!("let f{variable} = {};", self.future(*future, probe)),
            Statement::Await(future, None) => format!("{}.await;", self.future(*future, probe)),
            Statement::Await(future, Some(result)) => format!("let f{result} = {}.await;", self.future(*future, probe)),
            Statement::Detach(future) => format!("detach {};", self.future(*future, probe)),
            Statement::Parallel(call) => format!("parallel 2 for _ in 0..3 {{ {} }};", self.call(*call, probe)),
            Statement::Maybe(body) => format!("choose {{}} or {};", plain(body)),
            Statement::Return => "return;".to_owned(),
            Statement::Pause => "pause();".to_owned(),
            Statement::Sleep(time) => format!("sleep for ms({time});"),
            Statement::Within(time, body) => {
                let header = time.map_or("until drained".to_owned(), |time| format!("within ms({time})"));
                let body = self.block(Some(format!("let _live = p{inside}.clone();")), body, None, inside);
                form(format!("let _: Option<()> = {header} {body};")) + ";"
            }
            Statement::Race(arms) => {
                let arm = |(body, call): &(Block, Call)| self.block(None, body, Some(self.call(*call, inside)), inside);
                form(format!("race {};", Vec::from_iter(arms.iter().map(arm)).join(" or "))) + ";"
            }
            Statement::Forever(body) => {
                format!("loop {}", self.block(Some("sleep for ms(2);".into()), body, None, probe))
            }
        }
    }

    fn hold(&self, Hold { pool, amount, is_at_run_time, keys }: &Hold, body: &Block, probe: usize) -> String {
        let count = if *is_at_run_time { format!("(usize::from({amount}u8))") } else { amount.to_string() };
        let claim = |(place, key): (usize, &Key)| match key {
            _ if *pool != KEYED => format!("_unit = hold {count} {}", STORES[*pool]),
            Some(key) => format!("_unit{place} = hold {count} Cell[{key}].Turn"),
            None => format!("_unit{place} = hold {count} Turn"),
        };
        let named = commas(keys.iter().map(|key| key.map_or("self.key".to_owned(), |key| key.to_string())));
        let meter = format!("let _meter = p{probe}.holds({pool}, [{named}], {amount});");
        format!("with {} {};", commas(keys.iter().enumerate().map(claim)), self.block(Some(meter), body, None, probe))
    }

    fn future(&self, future: Future, probe: usize) -> String {
        match future {
            Future::Variable(variable) => format!("f{variable}"),
            Future::Call(call) => self.call(call, probe),
        }
    }

    fn call(&self, Call { method, key, argument }: Call, probe: usize) -> String {
        let actor = self.methods[method].actor;
        let key = key.filter(|_| actor == Actor::Cell).map_or(String::new(), |key| format!("[{key}]"));
        let argument = argument.map_or(String::new(), |variable| format!(", f{variable}"));
        format!("{actor:?}{key}!m{method}(p{probe}.clone(){argument})")
    }
}
