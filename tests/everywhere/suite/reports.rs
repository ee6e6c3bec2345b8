//! Pools, time and keys in signatures, diagrams and traces.

use super::{AGES, all, ms};
use crate::places::on_virtual_time;

rao::rao! {
    workflow Shown {
        pool Conn, Byte, Turn;
        resource Pen;

        actor Db {
            owns Conn^2, Byte^9, Pen^1;

            fn read(time: u64) { with _conn = hold Conn { sleep for ms(time); } }
            pub fn nest() { with _pen = hold Pen, _conn = hold Conn { self!read(1).await } }
            pub fn weigh(size: usize) { with _bytes = hold size Byte { sleep for ms(1); } }
            pub fn plain() { }
        }

        actor User[name: u8] { owns Turn^1; #[uncut] pub fn greet() { with _turn = hold Turn { } } }

        actor Api {
            pub fn hurry() { within ms(5) { Db!read(AGES).await }; User[1]!greet().await }
            pub fn hedge() { until drained { race { Db!read(1) } or { Db!read(AGES) } }; }
        }
    }
}

#[test]
fn a_signature_shows_pools_apart_and_only_if_there_are_any() {
    let shown = |method| {
        let signature = Shown::SIGNATURES.iter().find(|signature| signature.method() == method).unwrap();
        signature.to_string().replace(&format!(" measure {}", signature.measure()), "")
    };
    assert_eq!(shown("nest"), "Db.nest requires {Db.Pen^1} provides {Db.Pen^1} pools {Db.Conn^2}");
    assert_eq!(shown("weigh"), "Db.weigh requires {} provides {} pools {Db.Byte^..}");
    assert_eq!(shown("hurry"), "Api.hurry requires {} provides {} pools {Db.Conn^1, User.Turn^1}");
    assert_eq!(shown("plain"), "Db.plain requires {} provides {}");
}

#[test]
fn a_diagram_shows_the_forms() {
    let diagram = Shown::diagram();
    for part in [
        "pool Conn^2",
        "\"borrow\"",
        "User for each name",
        "<br/>uncut",
        "<br/>within",
        "<br/>race",
        "<br/>until drained",
        "<br/>sleep",
    ] {
        assert!(diagram.contains(part), "{part} in {diagram}");
    }
}

#[test]
fn a_trace_shows_waits_sleeps_and_cuts() {
    on_virtual_time(async |world| {
        let trace = rao::Trace::new();
        let w = world.start(Shown::builder().record(&trace));
        w.api().hurry().await.unwrap();
        assert_eq!(
            trace.to_string(),
            "case 1: the host calls Api.hurry\n\
             case 1: Api is admitted with {}\n\
             case 1: Api calls Db.read\n\
             case 1: Db holds Conn^1\n\
             case 1: Db sleeps for 3600s\n\
             case 1: Db is cut short\n\
             case 1: Db releases Conn^1\n\
             case 1: Api calls User.greet\n\
             case 1: User holds Turn^1\n\
             case 1: User releases Turn^1\n\
             case 1: User returns from greet to Api\n\
             case 1: Api returns from hurry to the host\n"
        );
        all([w.db().weigh(9), w.db().weigh(2), w.api().hedge()]).await;
        let text = trace.to_string();
        assert!(
            text.contains("case 3: Db waits for Db.Byte^2\n") && text.contains("case 4: Db is cut short\n"),
            "{text}"
        );
        assert!(text.contains("case 4: Api returns from hedge to the host\n"), "{text}");
        assert!(trace.diagram().contains("is cut short"));
    });
}
