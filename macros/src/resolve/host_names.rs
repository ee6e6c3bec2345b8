//! The names that the host sees, which must not collide.

use std::collections::BTreeMap;

use heck::ToSnakeCase as _;
use proc_macro2::Ident;

use super::Resolver;
use crate::fault::Code;
use crate::program::{Copies, Store};
use crate::syntax::tokens::{is_keyword, text};

/// Functions of the handle that no actor may be named after.
const ALWAYS_TAKEN: [&str; 2] = ["stock", "shutdown"];
/// The rest of them. An actor that has no `pub fn` has no accessor, and may be named after these.
const TAKEN: [&str; 6] = ["builder", "clone", "diagram", "shutdown_async", "shutdown_timeout", "snapshot"];

const TAKEN_IF_DURABLE: [&str; 2] = ["cases", "signal"];

impl Resolver<'_> {
    pub(super) fn name_accessors(&mut self) {
        let program = &self.program;
        let workflow = text(&program.name);
        let mut has_entries = vec![false; program.actors.len()];
        program.methods.iter().for_each(|method| has_entries[method.actor] |= method.is_pub);

        let mut types: BTreeMap<String, String> = BTreeMap::from_iter([
            (workflow.clone(), "the workflow".to_owned()),
            (format!("{workflow}Parts"), "the struct of what the host supplies".to_owned()),
            (format!("{workflow}Remains"), "the struct that a shutdown gives".to_owned()),
        ]);
        for (actor, _) in program.actors.iter().zip(&has_entries).filter(|(_, has_entries)| **has_entries) {
            types.insert(format!("{workflow}{}Handle", text(&actor.name)), format!("the handle of `{}`", actor.name));
        }
        let tokens = program.resources.iter().filter(|resource| resource.payload.is_none());
        let structs = tokens
            .map(|resource| (&resource.name, "a resource"))
            .chain(program.actors.iter().map(|actor| (&actor.name, "an actor")))
            .chain(program.signals.iter().map(|signal| (&signal.name, "a signal")));
        for (name, what) in structs {
            if let Some(other) = types.insert(text(name), what.to_owned()) {
                self.report(
                    Code::Name,
                    name.span(),
                    format!("`{name}` is also the name of {other}, and each is a Rust type; rename one"),
                );
            }
        }

        let mut fields: BTreeMap<String, String> = BTreeMap::new();
        let mut accessors = Vec::new();
        for (index, actor) in program.actors.iter().enumerate() {
            let (name, snake) = (&actor.name, text(&actor.name).to_snake_case());
            let objection = if ALWAYS_TAKEN.contains(&&*snake) || (has_entries[index] && TAKEN.contains(&&*snake)) {
                Some(format!("`{workflow}::{snake}` is a function of every workflow"))
            } else if has_entries[index] && program.has_durable_methods() && TAKEN_IF_DURABLE.contains(&&*snake) {
                Some(format!("`{workflow}::{snake}` is a function of a workflow with durable methods"))
            } else if matches!(&*snake, "self" | "super" | "crate")
                || syn::parse_str::<Ident>(&format!("r#{snake}")).is_err()
            {
                Some("no Rust function can have that name".to_owned())
            } else {
                fields.insert(snake.clone(), format!("`{name}`")).map(|other| format!("so would {other}"))
            };
            if let Some(why) = &objection {
                self.report(
                    Code::Name,
                    name.span(),
                    format!("actor `{name}` would be reached as `{snake}()`, but {why}; rename the actor"),
                );
            }
            let ident = if is_keyword(&snake) { Ident::new_raw } else { Ident::new };
            accessors.push(objection.is_none().then(|| ident(&snake, name.span())));
        }
        accessors.into_iter().zip(&mut self.program.actors).for_each(|(accessor, actor)| actor.accessor = accessor);

        let program = &self.program;
        fields.retain(|snake, _| {
            program.actors.iter().any(|actor| {
                (!actor.fields.is_empty() || matches!(actor.copies, Copies::Supplied))
                    && actor.accessor.as_ref().is_some_and(|name| text(name) == *snake)
            })
        });
        for store in program.host_stores().into_iter().filter(|store| program.actors[store.actor].accessor.is_some()) {
            let Store { actor, resource } = store;
            let (field, name) = (program.store_field(store), format!("`{}`", program.store_name(store)));
            if let Some(other) = fields.insert(field.clone(), name.clone()) {
                let span = program.actors[actor]
                    .owns
                    .get(&resource)
                    .map_or(program.actors[actor].name.span(), |owned| owned.span);
                self.report(Code::Name, span, format!("{name} and {other} would both be the field `{field}` of what the host supplies or gets back; rename one"));
            }
        }
    }
}
