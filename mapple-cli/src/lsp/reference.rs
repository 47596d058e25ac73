//! A sentence on each of the language's words.

/// Each one's sort, the word, and the sentence.
pub fn entries() -> impl Iterator<Item = (&'static str, &'static str, &'static str)> {
    include_str!("reference.txt").lines().filter_map(|line| {
        let (head, sentence) = line.split_once(": ")?;
        head.split_once(' ').map(|(sort, word)| (sort, word, sentence))
    })
}

pub fn sentence(sort: &str, word: &str) -> Option<&'static str> {
    entries().find(|it| (it.0, it.1) == (sort, word)).map(|it| it.2)
}

#[cfg(test)]
mod tests {
    use mapple_core::Policy;
    use mapple_core::rules::Keyword;

    use super::*;
    use crate::lsp::document::functions;

    #[test]
    fn it_has_every_statement_and_all_of_the_prelude() {
        let words = |sort| Vec::from_iter(entries().filter(|it| it.0 == sort).map(|it| it.1));
        assert_eq!(words("statement"), Keyword::NAMES);
        let public =
            functions(Policy::prelude().text()).map(|it| it.0).filter(|it| !it.starts_with('_'));
        assert_eq!(words("prelude"), Vec::from_iter(public));
    }
}
