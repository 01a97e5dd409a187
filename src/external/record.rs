//! Turning values into bytes and back. The bytes never outlive the process, so they are no format.

use std::collections::BTreeMap;

use crate::codec::Corrupt;
use crate::codec::bytes::{Cursor, put_sized, put_varint};

/// A value that can be kept in a list or a map of this module.
pub(crate) trait Record: Sized {
    /// Appends the value to `bytes`.
    fn put(&self, bytes: &mut Vec<u8>);

    /// Reads what [`put`](Self::put) has appended.
    fn take(cursor: &mut Cursor) -> Result<Self, Corrupt>;
}

/// Implements [`Record`] for a struct. The compiler refuses a list of fields that lacks one.
macro_rules! record_by_fields {
    ($name:ident { $($field:ident),+ $(,)? }) => {
        impl $crate::external::Record for $name {
            fn put(&self, bytes: &mut Vec<u8>) {
                $($crate::external::Record::put(&self.$field, bytes);)+
            }

            fn take(
                cursor: &mut $crate::codec::bytes::Cursor,
            ) -> Result<Self, $crate::codec::Corrupt> {
                Ok(Self { $($field: $crate::external::Record::take(cursor)?),+ })
            }
        }
    };
}
pub(crate) use record_by_fields;

macro_rules! record_as_varint {
    ($($integer:ty),+) => {$(
        impl Record for $integer {
            fn put(&self, bytes: &mut Vec<u8>) {
                put_varint(bytes, *self as u64);
            }

            fn take(cursor: &mut Cursor) -> Result<Self, Corrupt> {
                Ok(cursor.varint()? as Self)
            }
        }
    )+};
}
record_as_varint!(u32, u64, i64);

impl Record for () {
    fn put(&self, _: &mut Vec<u8>) {}

    fn take(_: &mut Cursor) -> Result<Self, Corrupt> {
        Ok(())
    }
}

impl Record for bool {
    fn put(&self, bytes: &mut Vec<u8>) {
        bytes.push(u8::from(*self));
    }

    fn take(cursor: &mut Cursor) -> Result<Self, Corrupt> {
        Ok(cursor.byte()? != 0)
    }
}

impl<const N: usize> Record for [u8; N] {
    fn put(&self, bytes: &mut Vec<u8>) {
        bytes.extend_from_slice(self);
    }

    fn take(cursor: &mut Cursor) -> Result<Self, Corrupt> {
        let mut array = [0; N];
        array.copy_from_slice(cursor.take(N as u64)?);
        Ok(array)
    }
}

impl Record for String {
    fn put(&self, bytes: &mut Vec<u8>) {
        put_sized(bytes, self.as_bytes());
    }

    fn take(cursor: &mut Cursor) -> Result<Self, Corrupt> {
        str::from_utf8(cursor.sized()?).map(Self::from).map_err(|_| Corrupt("a text is not UTF-8"))
    }
}

impl<T: Record> Record for Option<T> {
    fn put(&self, bytes: &mut Vec<u8>) {
        self.is_some().put(bytes);
        if let Some(value) = self {
            value.put(bytes);
        }
    }

    fn take(cursor: &mut Cursor) -> Result<Self, Corrupt> {
        if bool::take(cursor)? { T::take(cursor).map(Some) } else { Ok(None) }
    }
}

impl<A: Record, B: Record> Record for (A, B) {
    fn put(&self, bytes: &mut Vec<u8>) {
        self.0.put(bytes);
        self.1.put(bytes);
    }

    fn take(cursor: &mut Cursor) -> Result<Self, Corrupt> {
        Ok((A::take(cursor)?, B::take(cursor)?))
    }
}

impl<T: Record> Record for Vec<T> {
    fn put(&self, bytes: &mut Vec<u8>) {
        put_varint(bytes, self.len() as u64);
        for item in self {
            item.put(bytes);
        }
    }

    fn take(cursor: &mut Cursor) -> Result<Self, Corrupt> {
        (0..cursor.varint()?).map(|_| T::take(cursor)).collect()
    }
}

impl<K: Record + Ord, V: Record> Record for BTreeMap<K, V> {
    fn put(&self, bytes: &mut Vec<u8>) {
        put_varint(bytes, self.len() as u64);
        for (key, value) in self {
            key.put(bytes);
            value.put(bytes);
        }
    }

    fn take(cursor: &mut Cursor) -> Result<Self, Corrupt> {
        (0..cursor.varint()?).map(|_| Record::take(cursor)).collect()
    }
}
