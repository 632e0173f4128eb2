use super::*;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::hash::{BuildHasherDefault, DefaultHasher};
use std::net::Ipv4Addr;
use std::vec;

type Fixed = BuildHasherDefault<DefaultHasher>;

#[derive(Serialize)]
struct Unit;

#[derive(Serialize)]
struct Newtype<T>(T);

#[derive(Serialize)]
struct Pair(i16, u16);

#[derive(Serialize)]
struct Named {
    first: char,
    second: Option<f32>,
}

#[derive(Serialize)]
enum Variant {
    Unit,
    Newtype(u128),
    Tuple(i8, i128),
    Struct { field: Option<bool> },
}

struct Bytes;

impl Serialize for Bytes {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(b"bytes")
    }
}

struct Filtered;

impl Serialize for Filtered {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq((0..9).filter(|it| it % 2 == 0))
    }
}

#[test]
fn it_is_the_hash_of_what_postcard_writes() {
    let variants = [
        Variant::Unit,
        Variant::Newtype(u128::MAX),
        Variant::Tuple(-3, i128::MIN),
        Variant::Struct { field: Some(true) },
    ];
    let value = (
        (Unit, Newtype(-7i64), Pair(-300, 300), Named { first: 'é', second: None }, variants),
        (vec![1u8, 2], VecDeque::from([2.5, -0.0]), BTreeMap::from([(1u32, "a"), (900, "")])),
        (Bytes, format_args!("{}", 77), Ipv4Addr::LOCALHOST, (), Some(Some(-5i32)), u64::MAX),
    );
    let expected = postcard::serialize_with_flavor(&value, Hasher::new(LpId(3))).unwrap();
    assert_eq!(Digest::of_one(LpId(3), &value), Ok(Digest(expected)));
    assert_eq!(Digest::of_one(LpId(3), &Filtered), Err(Unserializable));
}

#[test]
fn only_collections_with_a_random_hasher_count_as_random() {
    fn is_random(value: impl Serialize) -> bool {
        Digest::unless_random(LpId(0), &value).unwrap().is_none()
    }
    let (keys, entries) = ([(1, 2), (3, 4)], [((1, 2), [0; 2]), ((3, 4), [0; 2])]);
    assert!(is_random(HashMap::from(entries)) && is_random(HashSet::from(keys)));
    assert!(is_random(vec![Some(Newtype(BTreeMap::from([(0, HashSet::from(keys))])))]));
    assert!(is_random(HashMap::from([1, 2].map(|key| (key, HashMap::<u8, u8, Fixed>::default())))));
    assert!(!is_random(HashMap::<_, _, Fixed>::from_iter(entries)));
    assert!(!is_random(HashSet::<_, Fixed>::from_iter(keys)));
    assert!(!is_random((BTreeMap::from(entries), BTreeSet::from(keys))));
    assert!(!is_random(vec![HashSet::from([1]), HashSet::new()]));
}
