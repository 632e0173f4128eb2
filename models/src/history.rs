//! The hash through which a wrong order of events shows in the digest.

/// `history` with one more event: the bits of its time, and its kind and contents as words.
#[inline]
pub(crate) fn folded<const N: usize>(history: u64, time_bits: u64, mut words: [u64; N]) -> u64 {
    words[0] ^= time_bits;
    words.into_iter().fold(history, |history, word| {
        (history.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    })
}

/// Two halves as one word.
#[inline]
pub(crate) fn word(high: u32, low: u32) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

#[cfg(test)]
mod tests {
    use super::folded;

    #[test]
    fn order_time_and_every_word_matter() {
        let of = |events: [(u64, [u64; 2]); 2]| {
            events.into_iter().fold(0, |history, (time, words)| folded(history, time, words))
        };
        let original = of([(8, [1, 5]), (8, [2, 5])]);
        assert_ne!(original, of([(8, [2, 5]), (8, [1, 5])]));
        assert_ne!(original, of([(7, [1, 5]), (8, [2, 5])]));
        assert_ne!(original, of([(8, [3, 5]), (8, [2, 5])]));
        assert_ne!(original, of([(8, [1, 6]), (8, [2, 5])]));
    }
}
