//! Names in snake_case, as Erlang writes its modules, functions and tags.

/// `MyTree` is `my_tree`, `HTTPServer` is `http_server`, and `A/B` and `A.B` are `a_b`. Other signs stay.
pub fn snake(name: &str) -> String {
    let (letters, mut words) = (Vec::from_iter(name.chars()), String::new());
    for (position, letter) in letters.iter().enumerate() {
        let before = letters[..position].last().filter(|before| before.is_alphanumeric());
        let is_word_next = letters.get(position + 1).is_some_and(|next| next.is_lowercase());
        if letter.is_uppercase() && before.is_some_and(|before| !before.is_uppercase() || is_word_next) {
            words.push('_');
        }
        if matches!(letter, '/' | '.') { words.push('_') } else { words.extend(letter.to_lowercase()) }
    }
    words
}
