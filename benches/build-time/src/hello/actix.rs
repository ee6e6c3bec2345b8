use actix::prelude::*;

#[derive(Message)]
#[rtype(result = "String")]
struct Greet(String);

struct Greeter;

impl Actor for Greeter {
    type Context = Context<Self>;
}

impl Handler<Greet> for Greeter {
    type Result = String;

    fn handle(&mut self, Greet(name): Greet, _: &mut Context<Self>) -> String {
        format!("Hello, {name}!")
    }
}

#[actix::main]
async fn main() -> Result<(), MailboxError> {
    println!("{}", Greeter.start().send(Greet("world".into())).await?);
    Ok(())
}
