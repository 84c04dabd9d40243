//! Finds which functions call each other in a circle.

use crate::base::stack::deep;

/// Vertices that all reach each other.
pub struct Component {
    pub members: Vec<usize>,
    pub recursive: bool,
}

/// The components that the roots reach, each after those that it refers to (Tarjan's algorithm).
pub fn components(edges: &[Vec<usize>], roots: impl IntoIterator<Item = usize>) -> Vec<Component> {
    let mut search = Search { edges, marks: vec![None; edges.len()], open: Vec::new(), found: Vec::new() };
    for root in roots {
        search.visit(root);
    }
    search.found
}

struct Search<'g> {
    edges: &'g [Vec<usize>],
    /// A visited vertex's position in `open`, or `usize::MAX` once its component is found.
    marks: Vec<Option<usize>>,
    open: Vec<usize>,
    found: Vec<Component>,
}

impl Search<'_> {
    /// Gives the lowest position in `open` that the vertex reaches.
    fn visit(&mut self, vertex: usize) -> usize {
        if let Some(mark) = self.marks[vertex] {
            return mark;
        }
        let position = self.open.len();
        self.marks[vertex] = Some(position);
        self.open.push(vertex);
        let targets = &self.edges[vertex];
        let lowest = deep(|| targets.iter().map(|target| self.visit(*target)).min()).unwrap_or(usize::MAX);
        if lowest >= position {
            let mut members = self.open.split_off(position);
            members.sort_unstable();
            members.iter().for_each(|member| self.marks[*member] = Some(usize::MAX));
            self.found.push(Component { members, recursive: lowest == position });
            return usize::MAX;
        }
        lowest
    }
}
