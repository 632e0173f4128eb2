//! Bellenot's message routing graph: two binary trees joined at their leaves.
//!
//! One tree fans out from the first node, over the lower half of the numbers in heap order. Its
//! mirror image fans in to the last node. With an odd number of nodes they share the middle one.
//! Every node lies on a path from the first to the last.

use crate::node_id::NodeId;

pub(super) type Neighbors = heapless::Vec<NodeId, 2>;

/// The children of `node` in a binary heap of `size` nodes.
pub(super) fn children(node: NodeId, size: u32) -> Neighbors {
    let child = |side| node.get().checked_mul(2)?.checked_add(side).filter(|&child| child < size);
    [1, 2].into_iter().filter_map(child).map(NodeId::new).collect()
}

fn mirror(node: NodeId, nodes: u32) -> NodeId {
    NodeId::new(nodes - 1 - node.get())
}

/// The neighbors on the way to the last node.
pub(super) fn successors(node: NodeId, nodes: u32) -> Neighbors {
    let image = mirror(node, nodes);
    if node < image {
        let children = children(node, nodes.div_ceil(2));
        return if children.is_empty() { [image].into_iter().collect() } else { children };
    }
    let parent_of_image = image.get().checked_sub(1).map(|before| NodeId::new(before / 2));
    parent_of_image.map(|parent| mirror(parent, nodes)).into_iter().collect()
}

/// The neighbors on the way to the first node.
pub(super) fn predecessors(node: NodeId, nodes: u32) -> Neighbors {
    successors(mirror(node, nodes), nodes).into_iter().map(|image| mirror(image, nodes)).collect()
}
