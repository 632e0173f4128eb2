#![allow(dead_code, reason = "the types are only described")]

use super::*;
use core::num::NonZeroU8;
use core::time::Duration;
use serde::Deserialize;
use std::boxed::Box;
use std::collections::BTreeMap;
use std::string::{String, ToString};
use std::vec::Vec;

fn text<T: DeserializeOwned>() -> String {
    Description::of::<T>().to_string()
}

#[derive(Deserialize)]
struct Meters(f64);

#[derive(Deserialize)]
enum Trip {
    Idle,
    Walk(Meters),
    Ride { from: u32, to: Option<Stop> },
    Wait(Duration, bool),
}

#[derive(Deserialize)]
enum Stop {
    Near,
    Far {},
}

/// No sample is one.
#[derive(Deserialize)]
#[serde(try_from = "u8")]
struct Seven;

impl TryFrom<u8> for Seven {
    type Error = &'static str;

    fn try_from(value: u8) -> Result<Self, &'static str> {
        if value == 7 { Ok(Self) } else { Err("not seven") }
    }
}

// These texts are in stored checkpoints, and must not change.
#[test]
fn every_kind_of_type_has_its_text() {
    assert_eq!(text::<()>(), "()");
    assert_eq!(text::<(usize, NonZeroU8, i128, String)>(), "(u64, u8, i128, str)");
    assert_eq!(text::<([[u16; 32]; 3], char, char, f32)>(), "(((u16; 32); 3), char; 2, f32)");
    assert_eq!(text::<BTreeMap<i8, Vec<Option<Meters>>>>(), "{i8: [Option of Meters of f64]}");
    assert_eq!(
        text::<Option<Trip>>(),
        "Option of Trip <Idle | Walk(Meters of f64) | Ride { from: u32, to: Option of Stop <Near | Far {}> } \
         | Wait(Duration { secs: u64, nanos: u32 }, bool)>"
    );
}

#[test]
fn a_type_that_checks_its_value_hides_no_field_after_it() {
    #[derive(Deserialize)]
    struct Checked {
        first: Seven,
        second: Meters,
    }
    assert_eq!(text::<Checked>(), "Checked { first: u8, second: Meters of f64 }");
    assert_eq!(text::<(Seven, u8, u16)>(), "(u8 and 2 more)");
}

#[test]
fn no_element_of_a_tuple_hides_the_next_by_its_size() {
    type Large = ([[f64; 32]; 32], BTreeMap<u8, u8>, Trip, Vec<Meters>);
    assert!(text::<Large>().ends_with(">, [Meters of f64])"));
}

#[test]
fn recursive_types_have_a_text_that_ends() {
    #[derive(Deserialize)]
    enum Sum {
        Pair(Box<Sum>, Box<Sum>),
        Number(u8),
    }
    #[derive(Deserialize)]
    struct Tree {
        children: Vec<Tree>,
    }
    #[derive(Deserialize)]
    struct Chain(Option<Box<Chain>>);

    assert_eq!(text::<Tree>(), "Tree { children: [^2] }");
    assert!(text::<(Sum, i8)>().ends_with("| Number(u8)>, i8)"));
    assert!(text::<Chain>().ends_with("Chain of _"));
}

#[test]
fn a_difference_is_shown_with_what_stands_around_it() {
    #[derive(Deserialize)]
    struct Server {
        a_first_field_with_a_long_name: bool,
        jobs: u32,
        served: u32,
    }
    let description = Description::of::<Server>();
    let difference = |saved: &str| description.difference_from(saved, |it| it.to_string());
    let same = description.to_string();
    assert_eq!(difference(&same), None);
    assert_eq!(
        difference(&same.replace("jobs: u32, served", "served: u32, jobs")).unwrap(),
        [
            "…t_field_with_a_long_name: bool, served: u32, jobs: u32 }",
            "…t_field_with_a_long_name: bool, jobs: u32, served: u32 }"
        ]
    );
    for other in ["", "é", &same[..20], &(same.clone() + "é")] {
        assert!(difference(other).is_some(), "{other}");
    }
}
