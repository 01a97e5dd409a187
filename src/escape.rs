//! Showing names and other text of users without letting it steer a terminal.

use std::fmt::{self, Write};
use std::path::Path;

/// Shows bytes safely, and so that no two different strings look the same.
pub(crate) struct Escaped<'a>(pub &'a [u8]);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut start = 0;
        for chunk in self.0.utf8_chunks() {
            for (place, character) in chunk.valid().char_indices() {
                let place = start + place;
                let is_outermost = place == 0 || place + 1 == self.0.len();
                // An accent after a plain letter looks just like the accented letter.
                let is_loose_accent = matches!(character, '\u{300}'..='\u{36f}')
                    && self.0[..place].last().is_none_or(u8::is_ascii);
                if character == '\\' || is_unsafe(character) {
                    write!(f, "{}", character.escape_default())?;
                } else if is_invisible(character)
                    || is_loose_accent
                    || (character == ' ' && is_outermost)
                {
                    write!(f, "{}", character.escape_unicode())?;
                } else {
                    f.write_char(character)?;
                }
            }
            write!(f, "{}", chunk.invalid().escape_ascii())?;
            start += chunk.valid().len() + chunk.invalid().len();
        }
        Ok(())
    }
}

/// Shows a path as [`Escaped`] does.
pub(crate) trait EscapedPath {
    fn escaped(&self) -> Escaped<'_>;
}

impl EscapedPath for Path {
    fn escaped(&self) -> Escaped<'_> {
        Escaped(self.as_os_str().as_encoded_bytes())
    }
}

/// Shows a finished line without control characters. It leaves backslashes alone, since the names
/// in the line are escaped already.
pub struct SafeLine<'a>(pub &'a str);

impl fmt::Display for SafeLine<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for character in self.0.chars() {
            match is_unsafe(character) {
                true => write!(f, "{}", character.escape_default())?,
                false => f.write_char(character)?,
            }
        }
        Ok(())
    }
}

/// Returns the same JSON with escapes for the control characters that JSON allows in a string.
pub fn safe_json(json: String) -> String {
    let needs_escape = |character: char| character >= '\u{7f}' && is_unsafe(character);
    if !json.contains(needs_escape) {
        return json;
    }
    let mut safe = String::with_capacity(json.len());
    for character in json.chars() {
        match needs_escape(character) {
            true => safe.push_str(&format!("\\u{:04x}", u32::from(character))),
            false => safe.push(character),
        }
    }
    safe
}

/// Returns whether the character controls a terminal, or changes the direction of the text.
fn is_unsafe(character: char) -> bool {
    character.is_control() || matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Returns whether the character shows as nothing, or as a blank without being one.
fn is_invisible(character: char) -> bool {
    (character.is_whitespace() && character != ' ')
        || matches!(
            character,
            '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}'..='\u{206f}' | '\u{feff}'
                | '\u{e0000}'..='\u{e007f}'
        )
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn different_bytes_never_look_the_same_and_no_control_character_is_left() {
        let pieces: [&[u8]; 12] = [
            b"\\",
            b"n",
            b"\n",
            b" ",
            b"xff",
            b"\xff",
            b"\x1b",
            b"u{1b}",
            b"e",
            "\u{301}".as_bytes(),
            "\u{200b}".as_bytes(),
            "\u{9b}".as_bytes(),
        ];
        let mut seen = BTreeMap::new();
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let chosen = (0..rng.usize(1..5)).map(|_| pieces[rng.usize(..pieces.len())]);
            let bytes = Vec::from_iter(chosen).concat();
            let shown = Escaped(&bytes).to_string();
            assert!(!shown.contains(char::is_control) && shown == shown.trim(), "{shown:?}");
            assert_eq!(SafeLine(&shown).to_string(), shown);
            assert_eq!(*seen.entry(shown).or_insert(bytes.clone()), bytes);
        }
        assert_eq!(Escaped("größe/データ 1.bdd".as_bytes()).to_string(), "größe/データ 1.bdd");
    }

    #[test]
    fn json_keeps_its_meaning() {
        let text = "a\u{9b}2J\u{7f}\u{202e}\nö";
        let json = safe_json(serde_json::to_string(text).unwrap());
        assert_eq!(json, r#""a\u009b2J\u007f\u202e\nö""#);
        assert_eq!(serde_json::from_str::<String>(&json).unwrap(), text);
    }
}
