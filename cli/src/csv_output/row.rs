//! Any serialisable record as one row of cells.
//!
//! A struct has a cell for each field, and anything else has one cell. What is nested deeper stands
//! in its cell as JSON, so that all rows have the same columns.

use serde::ser::{self, Impossible, Serialize, SerializeStruct, Serializer};
use std::fmt::{Display, Write};
use std::io;

/// A spreadsheet takes text that starts with one of these for a formula.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

#[derive(Default)]
pub(super) struct CsvRow {
    line: Vec<u8>,
    columns: Vec<&'static str>,
    text: String,
    dialect: csv_core::Writer,
}

impl CsvRow {
    /// The cells with their commas and quotes, and no line end.
    pub(super) fn line(&self) -> &[u8] {
        &self.line
    }

    pub(super) fn columns(&self) -> &[&'static str] {
        &self.columns
    }

    pub(super) fn clear(&mut self) {
        self.line.clear();
        self.columns.clear();
    }

    pub(super) fn push_plain(&mut self, column: &'static str, value: impl Display) {
        self.text.clear();
        // Writing to a String cannot fail.
        let _ = write!(self.text, "{value}");
        if !self.columns.is_empty() {
            self.line.push(b',');
        }
        if self.dialect.should_quote(self.text.as_bytes()) {
            self.line.extend(format!("\"{}\"", self.text.replace('"', "\"\"")).bytes());
        } else {
            self.line.extend_from_slice(self.text.as_bytes());
        }
        self.columns.push(column);
    }

    pub(super) fn push_record(&mut self, record: &impl Serialize) -> io::Result<()> {
        self.push(None, record).map_err(io::Error::other)
    }

    /// One cell, for a value that is no struct.
    pub(super) fn push_cell(&mut self, value: &impl Serialize) -> io::Result<()> {
        self.push(Some(""), value).map_err(io::Error::other)
    }

    fn push<V: Serialize + ?Sized>(
        &mut self,
        field: Option<&'static str>,
        value: &V,
    ) -> Result<(), CellError> {
        match value.serialize(CellSerializer { row: self, field }) {
            Err(CellError::Nested) => {
                let json = serde_json::to_string(value).map_err(ser::Error::custom)?;
                CellSerializer { row: self, field }.serialize_str(&json)
            }
            result => result,
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub(super) enum CellError {
    #[error("a value is nested")]
    Nested,
    #[error("a record could not be serialised: {0}")]
    Custom(String),
}

impl ser::Error for CellError {
    fn custom<T: Display>(message: T) -> Self {
        Self::Custom(message.to_string())
    }
}

/// Takes one field of a record, or with no field's name the record itself.
struct CellSerializer<'r> {
    row: &'r mut CsvRow,
    field: Option<&'static str>,
}

impl CellSerializer<'_> {
    fn plain(self, value: impl Display) -> Result<(), CellError> {
        self.row.push_plain(self.field.unwrap_or("value"), value);
        Ok(())
    }
}

macro_rules! plain {
    ($($method:ident($type:ty)),*) => {$(
        fn $method(self, value: $type) -> Result<(), CellError> {
            self.plain(value)
        }
    )*};
}

macro_rules! nested {
    ($($method:ident($($type:ty),*) -> $compound:ident),*) => {$(
        type $compound = Impossible<(), CellError>;

        fn $method(self, $(_: $type),*) -> Result<Self::$compound, CellError> {
            Err(CellError::Nested)
        }
    )*};
}

impl<'r> Serializer for CellSerializer<'r> {
    type Ok = ();
    type Error = CellError;
    type SerializeStruct = &'r mut CsvRow;

    plain! {
        serialize_bool(bool), serialize_f32(f32), serialize_f64(f64),
        serialize_i8(i8), serialize_i16(i16), serialize_i32(i32), serialize_i64(i64),
        serialize_u8(u8), serialize_u16(u16), serialize_u32(u32), serialize_u64(u64),
        serialize_i128(i128), serialize_u128(u128)
    }

    nested! {
        serialize_seq(Option<usize>) -> SerializeSeq,
        serialize_map(Option<usize>) -> SerializeMap,
        serialize_tuple(usize) -> SerializeTuple,
        serialize_tuple_struct(&'static str, usize) -> SerializeTupleStruct,
        serialize_tuple_variant(&'static str, u32, &'static str, usize) -> SerializeTupleVariant,
        serialize_struct_variant(&'static str, u32, &'static str, usize) -> SerializeStructVariant
    }

    fn serialize_str(self, text: &str) -> Result<(), CellError> {
        let guard = if text.starts_with(FORMULA_STARTS) { "'" } else { "" };
        self.plain(format_args!("{guard}{text}"))
    }

    fn serialize_char(self, character: char) -> Result<(), CellError> {
        self.serialize_str(character.encode_utf8(&mut [0; 4]))
    }

    fn serialize_bytes(self, _: &[u8]) -> Result<(), CellError> {
        Err(CellError::Nested)
    }

    fn serialize_none(self) -> Result<(), CellError> {
        self.plain("")
    }

    fn serialize_some<V: Serialize + ?Sized>(self, value: &V) -> Result<(), CellError> {
        value.serialize(CellSerializer { field: self.field.or(Some("value")), ..self })
    }

    fn serialize_unit(self) -> Result<(), CellError> {
        if self.field.is_some() { self.plain("") } else { Ok(()) }
    }

    fn serialize_unit_struct(self, _: &'static str) -> Result<(), CellError> {
        self.serialize_unit()
    }

    fn serialize_unit_variant(self, _: &str, _: u32, variant: &str) -> Result<(), CellError> {
        self.serialize_str(variant)
    }

    fn serialize_newtype_struct<V>(self, _: &'static str, value: &V) -> Result<(), CellError>
    where
        V: Serialize + ?Sized,
    {
        value.serialize(self)
    }

    fn serialize_newtype_variant<V>(self, _: &str, _: u32, _: &str, _: &V) -> Result<(), CellError>
    where
        V: Serialize + ?Sized,
    {
        Err(CellError::Nested)
    }

    fn serialize_struct(self, _: &'static str, _: usize) -> Result<&'r mut CsvRow, CellError> {
        if self.field.is_none() { Ok(self.row) } else { Err(CellError::Nested) }
    }
}

impl SerializeStruct for &mut CsvRow {
    type Ok = ();
    type Error = CellError;

    fn serialize_field<V>(&mut self, field: &'static str, value: &V) -> Result<(), CellError>
    where
        V: Serialize + ?Sized,
    {
        self.push(Some(field), value)
    }

    fn skip_field(&mut self, field: &'static str) -> Result<(), CellError> {
        self.push_plain(field, "");
        Ok(())
    }

    fn end(self) -> Result<(), CellError> {
        Ok(())
    }
}
