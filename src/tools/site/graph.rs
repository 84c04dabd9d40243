//! The picture of the modules' dependencies: rows of boxes, each above those that it uses.

use std::collections::BTreeMap;

use unicode_width::UnicodeWidthStr;

use super::Module;
use super::code::escape;

const CHARACTER: usize = 8;
const PADDING: usize = 20;
const GAP: usize = 14;
const BOX_HEIGHT: usize = 28;
const ROW_HEIGHT: usize = 72;
const WIDEST_ROW: usize = 880;
const LONGEST_LABEL: usize = 40;

/// The modules that one uses, each with the number of uses.
type Uses = BTreeMap<usize, usize>;

pub fn picture(modules: &[Module]) -> String {
    let shown: Vec<_> = (0..modules.len()).filter(|module| !modules[*module].is_laws()).collect();
    let shown_use = |(used, count): (&usize, &usize)| Some((shown.binary_search(used).ok()?, *count));
    let uses: Vec<Uses> =
        shown.iter().map(|at| modules[*at].uses.iter().filter_map(shown_use).collect()).collect();
    let modules: Vec<_> = shown.iter().map(|module| &modules[*module]).collect();

    let order = lowest_first(&uses);
    let mut rank = vec![0; modules.len()];
    order.iter().enumerate().for_each(|(position, module)| rank[*module] = position);
    let arrows = essential_arrows(&uses, &order, &rank);
    let labels: Vec<_> = modules.iter().map(|module| label(module.name())).collect();
    let widths: Vec<_> = labels.iter().map(|label| label.width() * CHARACTER + PADDING).collect();
    let (centres, width, height) = arrange(&order, &arrows, &widths);

    let mut svg = String::new();
    for (user, uses) in uses.iter().enumerate() {
        let backward = uses.keys().filter(|used| rank[**used] > rank[user]);
        for (used, class) in
            arrows[user].iter().map(|used| (used, "")).chain(backward.map(|used| (used, " back")))
        {
            svg +=
                &format!("<path class=\"arrow{class}\" d=\"{}\"/>\n", curve(centres[user], centres[*used]));
        }
    }
    for (position, module) in modules.iter().enumerate() {
        let ((x, y), width) = (centres[position], widths[position]);
        svg += &format!(
            "<a href=\"{}\"{}><title>{}</title><rect x=\"{}\" y=\"{}\" width=\"{width}\" height=\"{BOX_HEIGHT}\" rx=\"6\"/>\
             <text x=\"{x}\" y=\"{y}\">{}</text></a>\n",
            module.page,
            if module.is_borrowed { " class=\"borrowed\"" } else { "" },
            escape(module.name()),
            x - width / 2,
            y - BOX_HEIGHT / 2,
            escape(&labels[position]),
        );
    }
    format!(
        "<h2>Dependencies</h2>\n\
         <p>Each module stands above those that it uses. An arrow that others imply is left out, and a dashed one \
         closes a cycle.</p>\n<div class=\"graph\" tabindex=\"0\">\
         <svg width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" aria-label=\"Dependencies of the modules\">\n\
         <marker id=\"head\" viewBox=\"0 0 8 8\" refX=\"8\" refY=\"4\" markerWidth=\"7\" markerHeight=\"7\" orient=\"auto\">\
         <path d=\"M0 0L8 4L0 8z\"/></marker>\n{svg}</svg></div>\n"
    )
}

fn label(name: &str) -> String {
    match name.char_indices().nth_back(LONGEST_LABEL) {
        Some((start, _)) => format!("…{}", &name[start..]),
        None => name.into(),
    }
}

/// An order in which few uses point forwards. Terms have no cycles, but modules may.
fn lowest_first(modules: &[Uses]) -> Vec<usize> {
    let mut users = vec![Vec::new(); modules.len()];
    for (user, module) in modules.iter().enumerate() {
        module.iter().for_each(|(used, count)| users[*used].push((user, *count)));
    }
    let mut waiting: Vec<usize> = modules.iter().map(|module| module.values().sum()).collect();
    let needed: Vec<usize> = users.iter().map(|users| users.iter().map(|(_, count)| count).sum()).collect();
    let (mut left, mut order): (Vec<_>, _) = ((0..modules.len()).collect(), Vec::new());
    // In a cycle, the lowest is the one that others need most for what it still waits for.
    while let Some(next) =
        (0..left.len()).min_by_key(|at| (waiting[left[*at]] << 16).div_ceil(needed[left[*at]] + 1))
    {
        let module = left.remove(next);
        users[module].iter().for_each(|(user, count)| waiting[*user] -= count);
        order.push(module);
    }
    order
}

/// For each module, the lower ones that it uses and does not also reach through another.
fn essential_arrows(modules: &[Uses], order: &[usize], rank: &[usize]) -> Vec<Vec<usize>> {
    let mut arrows = vec![Vec::new(); modules.len()];
    let mut reaches = vec![Vec::new(); modules.len()];
    for &user in order {
        let mut lower: Vec<_> =
            modules[user].keys().copied().filter(|used| rank[*used] < rank[user]).collect();
        lower.sort_by_key(|used| std::cmp::Reverse(rank[*used]));
        let mut reached = vec![0u64; modules.len().div_ceil(64)];
        for used in lower {
            if reached[used / 64] & 1 << (used % 64) == 0 {
                arrows[user].push(used);
                reached[used / 64] |= 1 << (used % 64);
                reached.iter_mut().zip(&reaches[used]).for_each(|(own, further)| *own |= further);
            }
        }
        reaches[user] = reached;
    }
    arrows
}

type Point = (usize, usize);

/// The centre of each box, and the size of the picture.
fn arrange(order: &[usize], arrows: &[Vec<usize>], widths: &[usize]) -> (Vec<Point>, usize, usize) {
    let (mut level, mut levels) = (vec![0; order.len()], Vec::<Vec<usize>>::new());
    for &module in order {
        level[module] = arrows[module].iter().map(|used| level[*used] + 1).max().unwrap_or(0);
        levels.resize(levels.len().max(level[module] + 1), Vec::new());
        levels[level[module]].push(module);
    }
    let room = |modules: &[usize]| modules.iter().map(|module| widths[*module] + GAP).sum::<usize>();
    let width = levels.iter().map(|level| room(level)).max().unwrap_or(0).min(WIDEST_ROW);
    let (mut centres, mut rows) = (vec![(0, 0); order.len()], 0);
    for mut level in levels {
        // Each box goes near those that it points to, so that few arrows cross.
        level.sort_by_key(|module| {
            arrows[*module].iter().map(|used| centres[*used].0).sum::<usize>() / arrows[*module].len().max(1)
        });
        let mut rest = &level[..];
        while !rest.is_empty() {
            let fitting =
                (2..=rest.len()).take_while(|count| room(&rest[..*count]) <= width).last().unwrap_or(1);
            let (row, after) = rest.split_at(fitting);
            let (spare, mut x) = (width.saturating_sub(room(row)) / row.len(), 0);
            for &module in row {
                centres[module] = (x + (widths[module] + GAP + spare) / 2, rows);
                x += widths[module] + GAP + spare;
            }
            (rest, rows) = (after, rows + 1);
        }
    }
    centres.iter_mut().for_each(|(_, y)| *y = (rows - *y) * ROW_HEIGHT - ROW_HEIGHT / 2);
    (centres, width, rows * ROW_HEIGHT)
}

/// From the edge of one box to the edge of another.
fn curve((x, y): Point, (end_x, end_y): Point) -> String {
    const EDGE: usize = BOX_HEIGHT / 2;
    let (y, end_y, bend) = match y.cmp(&end_y) {
        std::cmp::Ordering::Less => (y + EDGE, end_y - EDGE, (y + end_y) / 2),
        std::cmp::Ordering::Equal => (y + EDGE, end_y + EDGE, y + ROW_HEIGHT / 2),
        std::cmp::Ordering::Greater => (y - EDGE, end_y + EDGE, (y + end_y) / 2),
    };
    format!("M{x} {y}C{x} {bend} {} {bend} {end_x} {end_y}", (x + 3 * end_x) / 4)
}
