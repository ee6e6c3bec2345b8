//! The text of the diagrams and of a trace. Only Mermaid can say whether a diagram is right:
//! when a file in `pictures/` changes, render it and look.

mod library {
    rao::rao! {
        pub workflow Library {
            grades Access = levels { guest < staff };
            grades Pass = (Bounded, Access);
            resource Book;
            resource Card<Pass>;
            op read(book: &Book);

            actor Reader {
                pub fn visit() {
                    let book = Clerk!lend()?;
                    read(&book);
                    Clerk!take_back(book)?;
                    choose { } or { Reader!visit()? }
                }
            }

            actor Clerk[2] {
                owns Card^(1, staff);
                fn lend() -> Book { with card = hold (1, staff) Card { hold Shelf.Book } }
                fn take_back(book: Book) { release book to Shelf; }
            }

            actor Shelf { owns Book^1..; }
        }
    }
}

#[allow(non_camel_case_types, non_snake_case)]
mod hostile {
    rao::rao! {
        pub workflow flowchart {
            resource subgraph, __x__, Café;
            op r#match(held: &subgraph, message: &str) { assert!(message.is_empty(), "{message}") }
            op _style_(given: __x__) -> __x__;

            actor end {
                owns subgraph^1, __x__^1;

                pub fn r#type(message: String) {
                    let given = hold __x__;
                    let back = graph!__init__(given)?;
                    release back;
                    with held = hold subgraph { r#match(&held, &message) }
                }
            }

            actor graph {
                fn __init__(given: __x__) -> __x__ { 厨房!click()?; _style_(given) }
            }

            actor 厨房 {
                owns Café^1;
                fn click() { with cup = hold Café { } }
            }
        }
    }
}

fn visits(times: usize, trace: rao::Trace) -> rao::Trace {
    let library = library::Library::builder(library::LibraryParts { shelf_book: 1 });
    let library = library.chooser(|_| 0).record(&trace).start().unwrap();
    for _ in 0..times {
        library.reader().visit().wait().unwrap();
    }
    trace
}

fn hostile_trace(message: &str) -> rao::Trace {
    let trace = rao::Trace::new();
    let workflow = hostile::flowchart::builder().record(&trace).start().unwrap();
    workflow.end().r#type(message.to_owned()).wait().unwrap_err();
    trace
}

#[test]
fn a_workflow_is_drawn_with_its_actors_stores_calls_and_resources() {
    assert_eq!(library::Library::diagram(), include_str!("pictures/library.mmd"));
}

#[test]
fn a_run_is_told_and_drawn() {
    let trace = visits(1, rao::Trace::new());
    assert_eq!(trace.to_string(), include_str!("pictures/library_run.txt"));
    assert_eq!(trace.diagram(), include_str!("pictures/library_run.mmd"));
}

#[test]
fn steps_are_numbered_by_case_when_there_are_several() {
    let diagram = visits(2, rao::Trace::new()).diagram();
    assert!(diagram.contains("p1-->>p0: [1] visit done\n    p0->>p1: [2] visit\n"), "{diagram}");
}

#[test]
fn a_full_trace_says_how_much_it_forgot() {
    let trace = visits(2, rao::Trace::with_limit(1));
    assert_eq!(trace.to_string(), "(25 earlier steps)\ncase 2: Reader returns from visit to the host\n");
    assert!(trace.diagram().ends_with("Note over p0: 25 earlier steps\n    p1-->>p0: visit done\n"));
}

#[test]
fn names_stay_text() {
    assert_eq!(hostile::flowchart::diagram(), include_str!("pictures/hostile.mmd"));
}

#[test]
fn a_panic_message_stays_text() {
    let trace = hostile_trace("a; b #35; <b>c</b> \"d\" 'e'\nend\r\n%% $$f$$ <br/>");
    assert_eq!(trace.to_string(), include_str!("pictures/hostile_run.txt"));
    assert_eq!(trace.diagram(), include_str!("pictures/hostile_run.mmd"));
}

#[test]
fn a_long_panic_message_is_wrapped_and_cut_short() {
    let diagram = hostile_trace(&"é".repeat(1000)).diagram();
    let line = "é".repeat(48);
    assert!(diagram.ends_with(&format!("#58;<br/>{line}<br/>{line}<br/>{line} ...\n")), "{diagram}");
}
