//! Hashing what postcard would write, with a look at each part on the way.

use super::{Digest, Hasher};
use core::any::type_name;
use core::fmt::Display;
use postcard::{Error, Result};
use serde::ser::{self, Serialize, Serializer};

/// With `INSPECTS`, it also looks for collections whose order is random.
pub(super) struct Hashing<const INSPECTS: bool> {
    pub(super) postcard: postcard::Serializer<Hasher>,
    pub(super) has_random_order: bool,
}

impl<const INSPECTS: bool> Hashing<INSPECTS> {
    /// Gives a collection's length, if it is known.
    #[inline]
    fn inspect<Collection>(&mut self, items: &impl Iterator) -> Option<usize> {
        let (least, most) = items.size_hint();
        if INSPECTS && least > 1 && has_random_hasher(type_name::<Collection>()) {
            self.has_random_order = true;
        }
        most.filter(|&most| most == least)
    }
}

/// Serde shows no more of a collection than its type's name. That is fit for a warning, but may change
/// with the compiler, so no digest rests on it.
fn has_random_hasher(name: &str) -> bool {
    let Some((path, arguments)) = name.split_once('<') else { return false };
    let hasher_at = match path.rsplit("::").next() {
        Some("HashMap") => 2,
        Some("HashSet") => 1,
        _ => return false,
    };
    let (mut depth, mut last) = (0, ' ');
    let is_outer_comma = |character| {
        match character {
            '<' | '(' | '[' => depth += 1,
            '>' if last == '-' => {}
            '>' | ')' | ']' => depth -= 1,
            _ => {}
        }
        last = character;
        character == ',' && depth == 0
    };
    // The name leaves out a default hasher, and those are random.
    let hasher = arguments.split(is_outer_comma).nth(hasher_at);
    hasher.is_none_or(|it| it.contains("RandomState") || it.contains("DefaultHashBuilder"))
}

type Name = &'static str;

macro_rules! leaves {
    ($($method:ident($($argument:ident: $type:ty),*);)*) => {$(
        #[inline]
        fn $method(self, $($argument: $type),*) -> Result<()> {
            self.postcard.$method($($argument),*)
        }
    )*};
}

/// Postcard writes what comes before the parts, and nothing between or after them.
macro_rules! compounds {
    ($($method:ident($($argument:ident: $type:ty),*) -> $compound:ident;)*) => {$(
        type $compound = Self;

        #[inline]
        fn $method(self, $($argument: $type),*) -> Result<Self> {
            self.postcard.$method($($argument),*)?;
            Ok(self)
        }
    )*};
}

impl<const INSPECTS: bool> Serializer for &mut Hashing<INSPECTS> {
    type Ok = ();
    type Error = Error;

    leaves! {
        serialize_bool(value: bool); serialize_char(value: char);
        serialize_i8(value: i8); serialize_i16(value: i16); serialize_i32(value: i32);
        serialize_i64(value: i64); serialize_i128(value: i128);
        serialize_u8(value: u8); serialize_u16(value: u16); serialize_u32(value: u32);
        serialize_u64(value: u64); serialize_u128(value: u128);
        serialize_f32(value: f32); serialize_f64(value: f64);
        serialize_str(value: &str); serialize_bytes(value: &[u8]);
        serialize_none(); serialize_unit(); serialize_unit_struct(name: Name);
        serialize_unit_variant(name: Name, index: u32, variant: Name);
    }

    compounds! {
        serialize_seq(len: Option<usize>) -> SerializeSeq;
        serialize_map(len: Option<usize>) -> SerializeMap;
        serialize_tuple(len: usize) -> SerializeTuple;
        serialize_tuple_struct(name: Name, len: usize) -> SerializeTupleStruct;
        serialize_struct(name: Name, len: usize) -> SerializeStruct;
        serialize_tuple_variant(name: Name, index: u32, variant: Name, len: usize) -> SerializeTupleVariant;
        serialize_struct_variant(name: Name, index: u32, variant: Name, len: usize) -> SerializeStructVariant;
    }

    #[inline]
    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<()> {
        self.postcard.serialize_some(&())?;
        value.serialize(self)
    }

    #[inline]
    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, name: Name, value: &T) -> Result<()> {
        if name == Digest::LEFT_OUT { Ok(()) } else { value.serialize(self) }
    }

    #[inline]
    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        name: Name,
        index: u32,
        variant: Name,
        value: &T,
    ) -> Result<()> {
        self.postcard.serialize_newtype_variant(name, index, variant, &())?;
        value.serialize(self)
    }

    #[inline]
    fn collect_seq<I: IntoIterator<Item: Serialize>>(self, items: I) -> Result<()> {
        let mut items = items.into_iter();
        let len = self.inspect::<I>(&items);
        self.serialize_seq(len)?;
        items.try_for_each(|item| item.serialize(&mut *self))
    }

    #[inline]
    fn collect_map<K: Serialize, V: Serialize, I: IntoIterator<Item = (K, V)>>(
        self,
        entries: I,
    ) -> Result<()> {
        let mut entries = entries.into_iter();
        let len = self.inspect::<I>(&entries);
        self.serialize_map(len)?;
        entries.try_for_each(|entry| entry.serialize(&mut *self))
    }

    fn collect_str<T: Display + ?Sized>(self, value: &T) -> Result<()> {
        self.postcard.collect_str(value)
    }

    fn is_human_readable(&self) -> bool {
        false
    }
}

macro_rules! parts {
    ($($compound:ident: $($method:ident($($name:ty)?)),+;)*) => {$(
        impl<const INSPECTS: bool> ser::$compound for &mut Hashing<INSPECTS> {
            type Ok = ();
            type Error = Error;

            $(#[inline]
            fn $method<T: Serialize + ?Sized>(&mut self, $(_: $name,)? part: &T) -> Result<()> {
                part.serialize(&mut **self)
            })+

            #[inline]
            fn end(self) -> Result<()> {
                Ok(())
            }
        }
    )*};
}

parts! {
    SerializeSeq: serialize_element();
    SerializeMap: serialize_key(), serialize_value();
    SerializeTuple: serialize_element();
    SerializeTupleStruct: serialize_field();
    SerializeStruct: serialize_field(Name);
    SerializeTupleVariant: serialize_field();
    SerializeStructVariant: serialize_field(Name);
}
