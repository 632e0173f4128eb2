//! Stock-taking, for tests.

use super::TimeWarp;
use crate::audit::Audit;
use crate::model::{Model, Status};
use crate::types::ExpectOwned;
use valleywarp_arena::Link;

impl<M: Model> TimeWarp<'_, M> {
    pub(crate) fn audit(&mut self) -> Audit {
        assert!(self.local_anti_messages.is_none());
        let mut audit = self.pe.audit(self.gvt());
        let pool = self.pe.pool();
        self.mail.audit(pool, &mut audit);
        for (key, processed) in self.history.iter() {
            let event = pool.get(processed.event).expect_owned();
            assert_eq!((event.key, event.status()), (*key, Status::Processed));
            let inverses = core::iter::successors(processed.inverses, |&handle| {
                pool.link(handle, Link::Sibling)
            });
            audit.count_processed(1 + inverses.count());
        }
        audit
    }
}
