//! Values as they are stored: in RON, which unlike JSON keeps `NaN`, `Some(None)` and keys of any type.

use std::any::type_name;

use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::books::grade::Lane;
use crate::books::payload::{Shared, Token, Units};
use crate::books::store::Resource;
use crate::calculus::held::Held;

const MAX_VALUE_BYTES: usize = 16 << 20;

/// What can be stored.
#[diagnostic::on_unimplemented(
    message = "[durable] `{Self}` would be recorded, so it must be `Serialize` and `DeserializeOwned`",
    label = "this is kept in the database",
    note = "that holds for a durable method's arguments and result, each stage's value, each signal and each shared key"
)]
pub trait Recordable: Serialize + DeserializeOwned {}

#[diagnostic::do_not_recommend]
impl<T: Serialize + DeserializeOwned> Recordable for T {}

/// serde cannot read a newtype back inside a tagged enum or a flattened field, unless it is written bare.
fn format() -> ron::Options {
    ron::Options::default().with_default_extension(ron::extensions::Extensions::UNWRAP_NEWTYPES)
}

/// Shows that `T` can be stored. Generated code makes each at the user's token, where rustc then says once
/// that it cannot; a bound would be reported wherever it was met.
pub struct Codec<T> {
    pub(super) encode: fn(&T) -> Result<(String, T), String>,
    pub(super) decode: fn(&str) -> Result<T, String>,
}

/// That of `T`.
pub const fn codec<T: Recordable>() -> Codec<T> {
    Codec { encode, decode }
}

pub(super) fn decode<T: Recordable>(text: &str) -> Result<T, String> {
    format().from_str(text).map_err(|error| error.code.to_string())
}

/// For rao's own numbers and strings, which cannot fail.
pub(super) fn plain(value: &impl Serialize) -> String {
    ron::to_string(value).expect("it has no user's type in it")
}

fn write(value: &impl Serialize) -> Result<String, String> {
    let text = format().to_string(value).map_err(|error| format!("it cannot be written: {error}"))?;
    // RON leaves a NUL in a `char` as it is, and PostgreSQL's text has none.
    Ok(if text.contains('\0') { text.replace('\0', "\\0") } else { text })
}

/// The text of `value`, and the value that reads back from it. So a fault shows now, and not at recovery.
pub(super) fn encode<T: Recordable>(value: &T) -> Result<(String, T), String> {
    let text = write(value)?;
    if text.len() > MAX_VALUE_BYTES {
        return Err(format!("it takes {} bytes, and the limit is {MAX_VALUE_BYTES}", text.len()));
    }
    let copy = decode(&text).map_err(|why| format!("a `{}` would not read back from RON: {why}", type_name::<T>()))?;
    let again = write(&copy)?;
    // A hash map comes back in another order.
    if again != text && byte_counts(&again) != byte_counts(&text) {
        return Err("it would read back as another value".to_owned());
    }
    Ok((text, copy))
}

fn byte_counts(text: &str) -> [u32; 256] {
    let mut counts = [0; 256];
    text.bytes().for_each(|byte| counts[usize::from(byte)] += 1);
    counts
}

/// A bag whose payloads are stored as a list.
pub trait Listed: Sized {
    /// What is in the list.
    type Item;
    /// Its payloads.
    fn items(&self) -> &[Self::Item];
    /// `None` if that many do not make `count` units.
    fn of(items: Vec<Self::Item>, count: u64) -> Option<Self>;
}

impl Listed for Token {
    type Item = ();

    fn items(&self) -> &[()] {
        &[]
    }

    fn of(items: Vec<()>, _: u64) -> Option<Self> {
        items.is_empty().then_some(Self)
    }
}

impl<P: Send + 'static> Listed for Units<P> {
    type Item = P;

    fn items(&self) -> &[P] {
        self.as_slice()
    }

    fn of(items: Vec<P>, count: u64) -> Option<Self> {
        (items.len() as u64 == count).then(|| Self::gather(items.into_iter()))
    }
}

impl<P> Listed for Shared<P> {
    type Item = P;

    fn items(&self) -> &[P] {
        self.0.as_slice()
    }

    fn of(mut items: Vec<P>, _: u64) -> Option<Self> {
        (items.len() == 1).then(|| Self(items.pop()))
    }
}

/// As `("Room", [1], [payload])`.
impl<R: Resource<Bag: Listed<Item: Serialize>>> Serialize for Held<R> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (R::NAME, self.left.as_ref(), self.bag.items()).serialize(serializer)
    }
}

impl<'de, R: Resource<Bag: Listed<Item: DeserializeOwned>>> Deserialize<'de> for Held<R> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (name, lanes, items): (String, Vec<u64>, _) = Deserialize::deserialize(deserializer)?;
        let is_known =
            |(lane, &grade): (&Lane, &u64)| !matches!(lane, Lane::Finite(table) if grade >= table.names.len() as u64);
        let is_alike = name == R::NAME && lanes.len() == R::LANES.len() && R::LANES.iter().zip(&lanes).all(is_known);
        let bag = is_alike.then(|| R::Bag::of(items, lanes[0])).flatten();
        let bag = bag.ok_or_else(|| D::Error::custom(format!("a recorded `{name}` is not this `{}`", R::NAME)))?;
        let mut grade = R::Grade::default();
        grade.as_mut().copy_from_slice(&lanes);
        Ok(Self::new(grade, None, bag))
    }
}

/// What a stage returns from its method if it has no `return`.
pub enum NoReturn {}

impl Serialize for NoReturn {
    fn serialize<S: Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
        match *self {}
    }
}

impl<'de> Deserialize<'de> for NoReturn {
    fn deserialize<D: Deserializer<'de>>(_: D) -> Result<Self, D::Error> {
        Err(D::Error::custom("it returned from the method, which it no longer can"))
    }
}

/// Two values, to be compared by `(&Pair(a, b)).are_equal()` if their type allows.
pub struct Pair<'a, T>(pub &'a T, pub &'a T);

/// For a type that has `PartialEq`.
pub trait Comparable {
    /// What `==` says.
    fn are_equal(&self) -> bool;
}

impl<T: PartialEq> Comparable for Pair<'_, T> {
    fn are_equal(&self) -> bool {
        self.0 == self.1
    }
}

/// For any other. It takes one more reference, so rustc tries it second.
pub trait Incomparable {
    /// Nothing says so.
    fn are_equal(&self) -> bool {
        false
    }
}

impl<T> Incomparable for &Pair<'_, T> {}
