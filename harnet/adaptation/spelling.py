"""Telling a misspelt activity from another activity that is spelt much like it, without a dictionary."""

import re
from collections.abc import Iterable

#: Shorter words, such as "sit" and "sip", are all a letter away from each other. Only swaps and doublings count there.
SHORT_WORD = 4

#: From so many letters on, less any "ing", hardly any two words are within two edits: "exersize" can mean one thing.
LONG_WORD = 8

#: A staggered keyboard: a key touches the one below it, and the one to the left of that.
_KEY_ROWS = ("qwertyuiop", "asdfghjkl", "zxcvbnm")
_KEYS = {key: (row, column + row / 2) for row, keys in enumerate(_KEY_ROWS) for column, key in enumerate(keys)}

#: Things that people do, and places where they do them, that the tests below would take for a slip of a usual class.
_REAL_WORDS = re.compile(
    "waking|wading|baking|biting|tying|taping|sanding|sifting|setting|resting|rating|raiding|rising|riding"
    "|diving|dining|drying|dying|laying|paying|praying|planing|sewing|seeing|sowing|sawing|shipping|stating|skating"
    "|stirring|string|training|train|casting|eating|reading|texting|testing|hose|hope|wok|worm|wake|stars"
)


def meant_word(label: str, names: Iterable[str]) -> str | None:
    """The first of `names` of which `label` is a misspelling or another form.

    >>> [meant_word(label, ["home", "work", "sleep"]) for label in ("hmoe", "sleeping", "walk", "sweep")]
    ['home', 'sleep', None, None]
    """
    return next((name for name in names if _is_near_miss(_words(label), _words(name))), None)


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.lower())


def _is_near_miss(typed: list[str], meant: list[str]) -> bool:
    if not typed or not meant:
        return False
    if "".join(typed) == "".join(meant):  # Only spaces or punctuation differ.
        return True
    return len(typed) == len(meant) and all(map(_is_same_word, typed, meant))


def _is_same_word(typed: str, meant: str) -> bool:
    if typed == meant:
        return True
    if re.findall(r"\d+", typed) != re.findall(r"\d+", meant):  # "Zone2" is not "zone1".
        return False
    is_real = bool(_REAL_WORDS.fullmatch(typed))
    if typed in _forms(meant) or meant in _forms(typed):
        return not (is_real and _REAL_WORDS.fullmatch(meant))  # "Training" is not done on a "train".
    return not is_real and _is_slip(typed, meant)


def _forms(word: str) -> set[str]:
    """Its plural, and the ways in which English adds "ing"."""
    return {f"{word}s", f"{word}ing", f"{word.removesuffix('e')}ing", f"{word}{word[-1]}ing"}


def _is_slip(typed: str, meant: str) -> bool:
    if typed in _swaps(meant) or _undoubled(typed) == _undoubled(meant):
        return True
    if typed[0] != meant[0] or len(meant) < SHORT_WORD:  # People get the first letter right: "talk" is not "walk".
        return False
    if len(meant.removesuffix("ing")) >= LONG_WORD:
        return _edit_distance(typed, meant) <= 2
    if len(typed) != len(meant):
        return _edit_distance(typed, meant) == 1
    wrong_keys = [(hit, aimed) for hit, aimed in zip(typed, meant, strict=True) if hit != aimed]
    return len(wrong_keys) == 1 and _keys_touch(*wrong_keys[0])


def _swaps(word: str) -> set[str]:
    """With two neighbouring letters the wrong way round."""
    return {word[:i] + word[i + 1] + word[i] + word[i + 2 :] for i in range(len(word) - 1)}


def _undoubled(word: str) -> str:
    return re.sub(r"(.)\1+", r"\1", word)


def _keys_touch(first: str, second: str) -> bool:
    if first not in _KEYS or second not in _KEYS:
        return False
    return all(abs(one - other) <= 1 for one, other in zip(_KEYS[first], _KEYS[second], strict=True))


def _edit_distance(first: str, second: str) -> int:
    """Levenshtein's."""
    above = list(range(len(second) + 1))
    for row, letter in enumerate(first, start=1):
        current = [row]
        for column, other in enumerate(second):
            substituted = above[column] + (letter != other)
            current.append(min(substituted, above[column + 1] + 1, current[column] + 1))
        above = current
    return above[-1]
