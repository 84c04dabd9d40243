//! Persistent stacks in which each link also points far down, so that any link is reached in logarithmic time.
//! They are Myers's random-access stacks. The kernel has its own, which leaves the jumps out of short lists.

pub trait JumpList: Sized {
    fn length(&self) -> usize;

    /// The list without its top link, and the list that this link jumps to. None if the list is empty.
    fn rest_and_jump(&self) -> Option<(&Self, &Self)>;

    /// Where a link that is pushed onto this list jumps to.
    fn next_jump(&self) -> &Self {
        let near = self.rest_and_jump().map_or(self, |(_, jump)| jump);
        let far = near.rest_and_jump().map_or(near, |(_, jump)| jump);
        if self.length() - near.length() == near.length() - far.length() { far } else { self }
    }

    /// The list as it was when it had at most `length` links.
    fn truncated(&self, length: usize) -> &Self {
        let mut list = self;
        while let Some((rest, jump)) = list.rest_and_jump().filter(|_| list.length() > length) {
            list = if jump.length() >= length { jump } else { rest };
        }
        list
    }
}
