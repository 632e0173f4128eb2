//! The truth table of a look-up table (LUT).

use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;

/// Their values make a 16-bit number.
pub(super) const MOST_TABLE_OPERANDS: usize = 16;

/// Reads digits such as `0x8`. Bit i is the value for the operands that spell i, with the first as its lowest
/// bit. There is at least one word, and the words that are left out are zero.
pub(super) fn read_table(text: &str, operands: usize) -> Result<Box<[u64]>, String> {
    let is_hexadecimal = |it: &&str| !it.is_empty() && it.bytes().all(|it| it.is_ascii_hexdigit());
    let digits = text.strip_prefix("0x").or(text.strip_prefix("0X")).filter(is_hexadecimal);
    let digits = digits.ok_or("a LUT needs a hexadecimal truth table, as in LUT 0x8 (a, b)")?;
    let value_of = |digit: &u8| char::from(*digit).to_digit(16).map_or(0, u64::from);
    let word_of = |digits: &[u8]| digits.iter().fold(0, |word, digit| word << 4 | value_of(digit));
    let words: Box<[u64]> =
        digits.trim_start_matches('0').as_bytes().rchunks(16).map(word_of).collect();
    let Some(last) = words.last() else { return Ok([0].into()) };
    let (bits, rows) = (64 * words.len() - last.leading_zeros() as usize, 1 << operands);
    if bits > rows {
        return Err(format!(
            "the truth table has {bits} bits, but a LUT of {operands} inputs has {rows}: mend it, or add the missing input"
        ));
    }
    Ok(words)
}

#[inline]
pub(super) fn look_up(table: &[u64], operands: u16) -> bool {
    table.get(usize::from(operands / 64)).is_some_and(|word| word >> (operands % 64) & 1 == 1)
}
