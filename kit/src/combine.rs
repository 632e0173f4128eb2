//! Several stores as one.

/// Makes a struct of stores a [`Store`](valleywarp_core::Store), with an enum of the changes to its
/// fields.
///
/// ```
/// use std::collections::{BTreeMap, VecDeque};
/// use valleywarp_core::{DequeChange, Store};
///
/// #[derive(Default)]
/// struct Warehouse {
///     orders: VecDeque<u32>,
///     stock: BTreeMap<u32, u64>,
/// }
///
/// valleywarp_kit::combine_stores! {
///     enum Change for Warehouse {
///         Orders(orders: VecDeque<u32>),
///         Stock(stock: BTreeMap<u32, u64>),
///     }
/// }
///
/// let mut warehouse = Warehouse::default();
/// let inverse = warehouse.apply(Change::Orders(DequeChange::PushBack(7))).unwrap();
/// assert!(matches!(inverse, Change::Orders(DequeChange::PopBack)));
/// ```
#[macro_export]
macro_rules! combine_stores {
    (
        $(#[$attribute:meta])*
        $visibility:vis enum $change:ident for $store:ty {
            $($(#[$on_variant:meta])* $variant:ident($field:ident: $part:ty)),+ $(,)?
        }
    ) => {
        $(#[$attribute])*
        $visibility enum $change {
            $($(#[$on_variant])* $variant(<$part as $crate::__core::Store>::Change),)+
        }

        impl $crate::__core::Store for $store {
            type Change = $change;

            #[inline]
            fn apply(
                &mut self,
                change: $change,
            ) -> ::core::result::Result<$change, $crate::__core::ModelError> {
                match change {
                    $($change::$variant(change) => {
                        <$part as $crate::__core::Store>::apply(&mut self.$field, change)
                            .map($change::$variant)
                    })+
                }
            }
        }
    };
}
