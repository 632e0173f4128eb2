//! Mail between the workers of one machine: messages in MsgQ, and anti-messages in CanQ.

mod endpoint;
mod mailbox;
mod shared;

pub use endpoint::Endpoint;
#[cfg(feature = "internals")]
pub use mailbox::{Inbox, MailQueue, Mailbox, Outbox, QueueItem};
pub use shared::Shared;
