//! The error that a model returns.

use core::fmt::{self, Display, Write};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

const ELLIPSIS: char = '…';

/// A model's own error: a line of text that needs no allocator.
///
/// `?` converts any type that implements [`Error`](core::error::Error). For a string, a
/// `Box<dyn Error>` or an `anyhow::Error`, write `.map_err(ModelError::new)?`.
///
/// Text beyond [`CAPACITY`](Self::CAPACITY) bytes is cut, and ends in an ellipsis.
///
/// ```
/// # use valleywarp_core::ModelError;
/// let error = ModelError::new(format_args!("runway {} is closed", 3));
/// assert_eq!(error.as_str(), "runway 3 is closed");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ModelError(heapless::String<{ ModelError::CAPACITY }, u8>);

impl ModelError {
    /// The longest text, in bytes.
    pub const CAPACITY: usize = 118;

    /// An error with this text.
    #[cold]
    pub fn new(text: impl Display) -> Self {
        let mut writer = Truncating(heapless::String::new());
        if write!(writer, "{text}").is_err() {
            while writer.0.push(ELLIPSIS).is_err() {
                writer.0.pop();
            }
        }
        Self(writer.0)
    }

    /// The text, as it was cut to fit.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

struct Truncating(heapless::String<{ ModelError::CAPACITY }, u8>);

impl Write for Truncating {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.chars().try_for_each(|character| self.0.push(character).map_err(|_| fmt::Error))
    }
}

impl Display for ModelError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl<E: core::error::Error> From<E> for ModelError {
    fn from(error: E) -> Self {
        Self::new(error)
    }
}

impl Serialize for ModelError {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

impl<'de> Deserialize<'de> for ModelError {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Text;

        impl de::Visitor<'_> for Text {
            type Value = ModelError;

            fn expecting(&self, formatter: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                formatter.write_str("the text of an error")
            }

            fn visit_str<E>(self, text: &str) -> Result<ModelError, E> {
                Ok(ModelError::new(text))
            }
        }
        deserializer.deserialize_str(Text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_text_is_cut_between_characters() {
        let error = ModelError::new("é".repeat(100));
        assert_eq!(error.as_str(), "é".repeat(57) + "…");
    }
}
