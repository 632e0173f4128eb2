//! Making up some value of a type, through its `Deserialize`.

use core::fmt::Display;
use serde::de::value::U32Deserializer;
use serde::de::{
    self, Deserialize, DeserializeSeed, Deserializer, EnumAccess, SeqAccess, VariantAccess, Visitor,
};

/// Only a type that contains itself is nested deeper.
const MOST_DEPTH: u32 = 32;

/// A type has refused what it was given, or has been given nothing.
#[derive(Debug, thiserror::Error)]
#[error("there is no value")]
pub(super) struct NoValue;

impl de::Error for NoValue {
    fn custom<T: Display>(_: T) -> Self {
        Self
    }
}

/// Its numbers are ones, or zeros if the type refuses those. Its options and collections are empty.
pub(super) fn sample<'de, T: Deserialize<'de>>() -> Result<T, NoValue> {
    let with = |number| T::deserialize(Sample { number, depth: 0, enums: 0 });
    with(1).or_else(|_| with(0))
}

#[derive(Clone, Copy)]
struct Sample {
    number: u8,
    depth: u32,
    /// Each enum inside another takes its next variant, so that a recursive one comes to an end.
    enums: u32,
}

impl Sample {
    fn inside(self) -> Result<Self, NoValue> {
        (self.depth < MOST_DEPTH).then_some(Self { depth: self.depth + 1, ..self }).ok_or(NoValue)
    }
}

macro_rules! numbers {
    ($($method:ident $visit:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, NoValue> {
            visitor.$visit(self.number as _)
        }
    )*};
}

macro_rules! others {
    ($($method:ident($($argument:ident: $type:ty),*) |$this:pat_param, $visitor:pat_param| $body:expr;)*) => {$(
        fn $method<V: Visitor<'de>>(self, $($argument: $type,)* visitor: V) -> Result<V::Value, NoValue> {
            let ($this, $visitor) = (self, visitor);
            $body
        }
    )*};
}

type Name = &'static str;

impl<'de> Deserializer<'de> for Sample {
    type Error = NoValue;

    numbers! {
        deserialize_i8 visit_i8 deserialize_i16 visit_i16 deserialize_i32 visit_i32
        deserialize_i64 visit_i64 deserialize_i128 visit_i128 deserialize_u8 visit_u8
        deserialize_u16 visit_u16 deserialize_u32 visit_u32 deserialize_u64 visit_u64
        deserialize_u128 visit_u128 deserialize_f32 visit_f32 deserialize_f64 visit_f64
        deserialize_char visit_char
    }

    others! {
        deserialize_any() |_, _| Err(NoValue);
        deserialize_identifier() |_, _| Err(NoValue);
        deserialize_ignored_any() |_, _| Err(NoValue);
        deserialize_bool() |_, visitor| visitor.visit_bool(false);
        deserialize_str() |_, visitor| visitor.visit_str("");
        deserialize_string() |_, visitor| visitor.visit_str("");
        deserialize_bytes() |_, visitor| visitor.visit_bytes(&[]);
        deserialize_byte_buf() |_, visitor| visitor.visit_bytes(&[]);
        deserialize_option() |_, visitor| visitor.visit_none();
        deserialize_unit() |_, visitor| visitor.visit_unit();
        deserialize_unit_struct(_name: Name) |_, visitor| visitor.visit_unit();
        deserialize_newtype_struct(_name: Name) |this, visitor| visitor.visit_newtype_struct(this.inside()?);
        deserialize_seq() |this, visitor| this.deserialize_tuple(0, visitor);
        deserialize_map() |_, visitor| visitor.visit_map(de::value::MapDeserializer::new(core::iter::empty::<((), ())>()));
        deserialize_tuple(len: usize) |this, visitor| visitor.visit_seq(Elements(this.inside()?, len));
        deserialize_tuple_struct(_name: Name, len: usize) |this, visitor| this.deserialize_tuple(len, visitor);
        deserialize_struct(_name: Name, fields: &'static [Name]) |this, visitor| this.deserialize_tuple(fields.len(), visitor);
        deserialize_enum(_name: Name, variants: &'static [Name]) |this, visitor| {
            let index = this.enums.checked_rem(variants.len() as u32).ok_or(NoValue)?;
            visitor.visit_enum(Variant(Sample { enums: this.enums + 1, ..this.inside()? }, index))
        };
    }

    fn is_human_readable(&self) -> bool {
        false
    }
}

/// With how many are left.
struct Elements(Sample, usize);

impl<'de> SeqAccess<'de> for Elements {
    type Error = NoValue;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, NoValue> {
        let Some(left) = self.1.checked_sub(1) else { return Ok(None) };
        self.1 = left;
        seed.deserialize(self.0).map(Some)
    }
}

/// With its index.
struct Variant(Sample, u32);

impl<'de> EnumAccess<'de> for Variant {
    type Error = NoValue;
    type Variant = Sample;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Sample), NoValue> {
        Ok((seed.deserialize(U32Deserializer::new(self.1))?, self.0))
    }
}

impl<'de> VariantAccess<'de> for Sample {
    type Error = NoValue;

    fn unit_variant(self) -> Result<(), NoValue> {
        Ok(())
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, NoValue> {
        seed.deserialize(self)
    }

    others! {
        tuple_variant(len: usize) |this, visitor| this.deserialize_tuple(len, visitor);
        struct_variant(fields: &'static [Name]) |this, visitor| this.deserialize_tuple(fields.len(), visitor);
    }
}
