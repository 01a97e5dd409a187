//! The fields of a request.
//!
//! The package passes its caller's options on under their own names, so an error names the option
//! that is wrong. Reading the fields one by one also takes far less code than derived parsers do.

use bddarc::diagram::Kind;
use serde::de::DeserializeOwned;
use serde::de::value::{Error as NameError, StrDeserializer};
use serde_json::Value;

use crate::error::{Code, Error};

#[derive(Clone, Copy)]
pub struct Request<'a>(pub &'a Value);

impl<'a> Request<'a> {
    pub fn invalid(key: &str, expected: &str) -> Error {
        Error::new(Code::InvalidArgument, format!("`{key}` must be {expected}"))
    }

    pub fn flag(self, key: &str) -> bool {
        self.0[key] == true
    }

    pub fn number(self, key: &str) -> Result<u64, Error> {
        self.0[key].as_u64().ok_or_else(|| Self::invalid(key, "a whole number from 0"))
    }

    pub fn text(self, key: &str) -> Result<&'a str, Error> {
        self.0[key].as_str().ok_or_else(|| Self::invalid(key, "a string"))
    }

    /// Reads a field with `read`, unless it is missing or null.
    pub fn optional<T>(
        self,
        key: &str,
        read: fn(Self, &str) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        if self.0[key].is_null() { Ok(None) } else { read(self, key).map(Some) }
    }

    /// Reads the name of one of an enum's variants.
    pub fn variant<T: DeserializeOwned>(self, key: &str) -> Result<T, Error> {
        T::deserialize(StrDeserializer::<NameError>::new(self.text(key)?))
            .map_err(|error| Error::new(Code::InvalidArgument, format!("`{key}`: {error}")))
    }

    pub fn kind(self) -> Result<Option<Kind>, Error> {
        let stated = self.optional("kind", Self::text)?.map(Kind::stated);
        stated.transpose().map_err(|_| Self::invalid("kind", "bdd or zdd"))
    }

    /// Reads a list in which each item is the name of a variable or an option, and its value.
    pub fn choices(self, key: &str) -> impl Iterator<Item = [&'a str; 2]> {
        let pairs = self.0[key].as_array().into_iter().flatten();
        pairs.map(|pair| [0, 1].map(|place| pair[place].as_str().unwrap_or_default()))
    }
}
