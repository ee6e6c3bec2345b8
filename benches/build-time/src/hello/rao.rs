rao::rao! {
    workflow Hello {
        actor Greeter {
            pub fn greet(name: String) -> String { format!("Hello, {name}!") }
        }
    }
}

fn main() -> Result<(), rao::Error> {
    let hello = Hello::builder().start()?;
    println!("{}", hello.greeter().greet("world".into()).wait()?);
    Ok(())
}
