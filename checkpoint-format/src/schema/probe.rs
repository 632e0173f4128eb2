//! A `Deserializer` that gives no value, and writes down what it is asked for.
//!
//! A type's `deserialize` is called once for each of its fields and variants, and is steered to that
//! one. There serde names the field's type, which is then described in the same way.

use super::sample::{NoValue, sample};
use core::any::type_name;
use core::fmt::{self, Write};
use serde::de::value::StrDeserializer;
use serde::de::{
    Deserialize, DeserializeSeed, Deserializer, EnumAccess, MapAccess, SeqAccess, VariantAccess,
    Visitor,
};

/// Types that refer to each other in many ways would have a description without end.
const MOST_TYPES: u32 = 8192;
/// A type can contain itself through options and newtypes alone.
const MOST_WRAPPERS: u32 = 16;

pub(super) fn describe<'de, T: Deserialize<'de>>(out: &mut dyn Write) {
    Page { out, types_left: MOST_TYPES }.describe::<T>(None);
}

struct Page<'w> {
    out: &'w mut dyn Write,
    types_left: u32,
}

/// The types that are being described, innermost first. Their names only tell them apart.
struct Enclosing<'e> {
    name: &'static str,
    outer: Option<&'e Enclosing<'e>>,
}

impl Page<'_> {
    /// A writer that fails has all that it wants, or keeps its error.
    fn put(&mut self, text: fmt::Arguments<'_>) {
        let _ = self.out.write_fmt(text);
    }

    fn describe<'de, T: Deserialize<'de>>(&mut self, outer: Option<&Enclosing<'_>>) {
        self.describe_by(type_name::<T>(), outer, &|probe| drop(T::deserialize(probe)));
    }

    fn describe_by(
        &mut self,
        name: &'static str,
        outer: Option<&Enclosing<'_>>,
        deserialize: &dyn Fn(&mut Probe<'_, '_>),
    ) {
        let mut enclosing = core::iter::successors(outer, |inner| inner.outer);
        if let Some(levels) = enclosing.position(|enclosing| enclosing.name == name) {
            return self.put(format_args!("^{}", levels + 1));
        }
        let Some(types_left) = self.types_left.checked_sub(1) else {
            return self.put(format_args!("_"));
        };
        self.types_left = types_left;
        let (enclosing, mut next) = (&Enclosing { name, outer }, Some(Choice::default()));
        while let Some(choice) = next {
            let mut probe = Probe { page: self, enclosing, choice, next: None, wrappers: 0 };
            deserialize(&mut probe);
            next = probe.next;
        }
    }
}

/// Where one call of `deserialize` is steered.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Choice {
    variant: usize,
    field: usize,
}

struct Probe<'p, 'w> {
    page: &'p mut Page<'w>,
    enclosing: &'p Enclosing<'p>,
    choice: Choice,
    /// The choice of the next call, if the type needs another.
    next: Option<Choice>,
    wrappers: u32,
}

impl Probe<'_, '_> {
    fn put<T>(&mut self, text: fmt::Arguments<'_>) -> Result<T, NoValue> {
        self.page.put(text);
        Err(NoValue)
    }

    /// Writes what comes before the first choice.
    fn begin(&mut self, text: fmt::Arguments<'_>) {
        if self.choice == Choice::default() {
            self.page.put(text);
        }
    }

    fn wrap(&mut self, name: &str) -> Result<(), NoValue> {
        self.begin(format_args!("{name} of "));
        self.wrappers += 1;
        if self.wrappers > MOST_WRAPPERS { self.put(format_args!("_")) } else { Ok(()) }
    }

    fn describe<'de, T: Deserialize<'de>>(&mut self) {
        self.page.describe::<T>(Some(self.enclosing));
    }

    fn tuple<'de, V: Visitor<'de>>(&mut self, len: usize, visitor: V) -> Result<V::Value, NoValue> {
        self.page.put(format_args!("("));
        let mut elements = Elements { probe: self, left: len, last_type: None, repeats: 0 };
        drop(visitor.visit_seq(&mut elements));
        elements.end_repeats();
        match elements.left {
            0 => self.put(format_args!(")")),
            left => self.put(format_args!(" and {left} more)")),
        }
    }

    fn fields<'de, V: Visitor<'de>>(
        &mut self,
        names: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, NoValue> {
        let field = self.choice.field;
        let Some(name) = names.get(field) else { return self.put(format_args!(" {{}}")) };
        self.page.put(format_args!("{} {name}: ", if field == 0 { " {" } else { "," }));
        drop(visitor.visit_map(OneField { probe: self, name }));
        if field + 1 == names.len() {
            return self.put(format_args!(" }}"));
        }
        self.next = Some(Choice { field: field + 1, ..self.choice });
        Err(NoValue)
    }
}

macro_rules! leaves {
    ($($method:ident $text:literal)*) => {$(
        fn $method<V: Visitor<'de>>(self, _: V) -> Result<V::Value, NoValue> {
            self.put(format_args!($text))
        }
    )*};
}

impl<'de> Deserializer<'de> for &mut Probe<'_, '_> {
    type Error = NoValue;

    leaves! {
        deserialize_bool "bool" deserialize_char "char" deserialize_unit "()"
        deserialize_i8 "i8" deserialize_i16 "i16" deserialize_i32 "i32" deserialize_i64 "i64"
        deserialize_u8 "u8" deserialize_u16 "u16" deserialize_u32 "u32" deserialize_u64 "u64"
        deserialize_i128 "i128" deserialize_u128 "u128" deserialize_f32 "f32" deserialize_f64 "f64"
        deserialize_str "str" deserialize_string "str"
        deserialize_bytes "bytes" deserialize_byte_buf "bytes"
        deserialize_any "_" deserialize_identifier "_" deserialize_ignored_any "_"
    }

    fn is_human_readable(&self) -> bool {
        false
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, NoValue> {
        self.wrap("Option")?;
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, NoValue> {
        self.wrap(name)?;
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        _: V,
    ) -> Result<V::Value, NoValue> {
        self.put(format_args!("{name}"))
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, NoValue> {
        self.page.put(format_args!("["));
        drop(visitor.visit_seq(&mut Elements {
            probe: self,
            left: 1,
            last_type: None,
            repeats: 0,
        }));
        self.put(format_args!("]"))
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, NoValue> {
        self.page.put(format_args!("{{"));
        drop(visitor.visit_map(OneEntry(self)));
        self.put(format_args!("}}"))
    }

    fn deserialize_tuple<V: Visitor<'de>>(
        self,
        len: usize,
        visitor: V,
    ) -> Result<V::Value, NoValue> {
        self.tuple(len, visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        len: usize,
        visitor: V,
    ) -> Result<V::Value, NoValue> {
        self.page.put(format_args!("{name}"));
        self.tuple(len, visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, NoValue> {
        self.begin(format_args!("{name}"));
        self.fields(fields, visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, NoValue> {
        self.begin(format_args!("{name} <"));
        let Choice { variant, field } = self.choice;
        if let Some(name) = variants.get(variant) {
            if field == 0 {
                self.page.put(format_args!("{}{name}", if variant == 0 { "" } else { " | " }));
            }
            drop(visitor.visit_enum(OneVariant { probe: self, name }));
        }
        if self.next.is_none() && variant + 1 < variants.len() {
            self.next = Some(Choice { variant: variant + 1, field: 0 });
        }
        if self.next.is_none() { self.put(format_args!(">")) } else { Err(NoValue) }
    }
}

/// Those of a tuple, or the first of a sequence. Several of one type in a row are counted.
struct Elements<'e, 'p, 'w> {
    probe: &'e mut Probe<'p, 'w>,
    left: usize,
    last_type: Option<&'static str>,
    repeats: usize,
}

impl Elements<'_, '_, '_> {
    fn end_repeats(&mut self) {
        if self.repeats > 1 {
            self.probe.page.put(format_args!("; {}", self.repeats));
        }
        self.repeats = 0;
    }
}

impl<'de> SeqAccess<'de> for Elements<'_, '_, '_> {
    type Error = NoValue;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        _: S,
    ) -> Result<Option<S::Value>, NoValue> {
        Err(NoValue)
    }

    fn next_element<T: Deserialize<'de>>(&mut self) -> Result<Option<T>, NoValue> {
        self.left = self.left.checked_sub(1).ok_or(NoValue)?;
        let before = self.last_type.replace(type_name::<T>());
        if before != self.last_type {
            self.end_repeats();
            self.probe.page.put(format_args!("{}", if before.is_some() { ", " } else { "" }));
            self.probe.describe::<T>();
        }
        self.repeats += 1;
        // The next element's type shows only once this one has a value.
        if self.left == 0 { Err(NoValue) } else { sample().map(Some) }
    }
}

struct OneField<'e, 'p, 'w> {
    probe: &'e mut Probe<'p, 'w>,
    name: &'static str,
}

impl<'de> MapAccess<'de> for OneField<'_, '_, '_> {
    type Error = NoValue;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, NoValue> {
        seed.deserialize(StrDeserializer::new(self.name)).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, _: S) -> Result<S::Value, NoValue> {
        self.probe.put(format_args!("_"))
    }

    fn next_value<T: Deserialize<'de>>(&mut self) -> Result<T, NoValue> {
        self.probe.describe::<T>();
        Err(NoValue)
    }
}

struct OneEntry<'e, 'p, 'w>(&'e mut Probe<'p, 'w>);

impl<'de> MapAccess<'de> for OneEntry<'_, '_, '_> {
    type Error = NoValue;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        _: S,
    ) -> Result<Option<S::Value>, NoValue> {
        self.0.put(format_args!("_"))
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, _: S) -> Result<S::Value, NoValue> {
        self.0.put(format_args!("_"))
    }

    fn next_entry<K: Deserialize<'de>, V: Deserialize<'de>>(
        &mut self,
    ) -> Result<Option<(K, V)>, NoValue> {
        self.0.describe::<K>();
        self.0.page.put(format_args!(": "));
        self.0.describe::<V>();
        Err(NoValue)
    }
}

struct OneVariant<'e, 'p, 'w> {
    probe: &'e mut Probe<'p, 'w>,
    name: &'static str,
}

impl<'de> EnumAccess<'de> for OneVariant<'_, '_, '_> {
    type Error = NoValue;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), NoValue> {
        Ok((seed.deserialize(StrDeserializer::new(self.name))?, self))
    }
}

impl<'de> VariantAccess<'de> for OneVariant<'_, '_, '_> {
    type Error = NoValue;

    fn unit_variant(self) -> Result<(), NoValue> {
        Err(NoValue)
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, _: S) -> Result<S::Value, NoValue> {
        self.probe.put(format_args!("(_)"))
    }

    fn newtype_variant<T: Deserialize<'de>>(self) -> Result<T, NoValue> {
        self.probe.page.put(format_args!("("));
        self.probe.describe::<T>();
        self.probe.put(format_args!(")"))
    }

    fn tuple_variant<V: Visitor<'de>>(self, len: usize, visitor: V) -> Result<V::Value, NoValue> {
        self.probe.tuple(len, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, NoValue> {
        self.probe.fields(fields, visitor)
    }
}
