use crate::support::parameters;
use valleywarp_models::{
    airport::Airport, hypercube::Hypercube, pcs::Pcs, pcs_hex::PcsHex, phold::Phold, sxn::Sxn,
};

/// Each of the values, alone among the defaults, is refused under its field's name.
macro_rules! assert_refused {
    ($model:ident, $module:ident: $($field:ident $values:expr),* $(,)?) => {
        $model::new(Default::default()).unwrap();
        $(for value in $values {
            let error = $model::new(parameters!($module { $field: value })).unwrap_err();
            assert_eq!(error.parameter(), stringify!($field).replace('_', "-"));
            assert!(!error.range().is_empty() && !error.range().contains(&f64::from(value)));
        })*
    };
}

const NO_AMOUNT: [f64; 4] = [-1.0, f64::NAN, f64::INFINITY, 1e300];
const NO_DURATION: [f64; 4] = [0.0, -1.0, f64::NAN, f64::INFINITY];
const NO_FRACTION: [f64; 3] = [-0.1, 2.0, f64::NAN];

#[test]
fn values_out_of_range_are_refused_by_name() {
    assert_refused!(Phold, phold:
        lps [0], start_events [65_536], remote NO_FRACTION, lookahead NO_FRACTION);
    assert_refused!(Airport, airport:
        airports [0, 1], aircraft [u32::MAX], routes [0], runway_minutes NO_DURATION,
        ground_minutes NO_AMOUNT, flight_minutes NO_AMOUNT, flight_spread_minutes NO_AMOUNT);
    assert_refused!(Pcs, pcs:
        width [0], height [0, 1 << 26], portables [1 << 21], channels [0],
        call_seconds NO_DURATION, idle_seconds NO_DURATION, mobility NO_AMOUNT);
    assert_refused!(PcsHex, pcs_hex:
        dimension [0, 37_838, u32::MAX], channels [0], erlangs NO_AMOUNT,
        call_seconds NO_DURATION, max_speed NO_AMOUNT);
    assert_refused!(Sxn, sxn:
        rows [0, 1, 65_537], columns [0, 1, u32::MAX], load [0.0, 2.0, f64::NAN]);
    assert_refused!(Hypercube, hypercube: dimension [0, 32], high_priority NO_FRACTION);
}

#[test]
fn the_text_gives_the_range_and_the_value() {
    let text = |parameters| Phold::new(parameters).unwrap_err().to_string();
    assert_eq!(text(parameters!(phold { lps: 0 })), "lps must be from 1 to 4294967295, not 0");
    assert_eq!(
        text(parameters!(phold { remote: f64::NAN })),
        "remote must be from 0 to 1, not NaN"
    );
    assert_eq!(text(parameters!(phold { remote: 1e300 })), "remote must be from 0 to 1, not 1e300");
    assert_eq!(
        text(parameters!(phold { lps: 1_000_000_000, start_events: 5 })),
        "start-events must be from 0 to 4 with this number of LPs, not 5"
    );
}
