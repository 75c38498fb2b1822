"""Damage to a text, of the kinds that reach deep into a parser: odd numbers, stray words, and lines out of place."""

import re

NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)")
WORD = re.compile(r"[A-Za-z_]+[-+=]?[\d.]*|\S")
ODD_NUMBERS = (
    *("0", "-0", "1", "-1", "2", "3", "0.5", "-0.5", "90", "180", "-180", "360", "0.001", "0.000001", "0.000000000001"),
    *("99999", "999999999", "-999999999", "4294967296", "9" * 20, "9" * 400, "9" * 5000, "0." + "0" * 330 + "1"),
    *("1e308", "-1E99", "1E-99", "1EX300", "nan", "inf", "-inf", "", ".", "-", "1,5", "1.2.3", "²", "٣", "１", "1_0"),
)
ODD_TEXTS = (*"()[]{}<>\"'|,;:=#%/\\$~*@&-+ \t\r\n", "\x00", "\x18", "\x1b", "\xa0", "\x85", "\u2028", "ß", "İ", "工具")


def mutated(rng, seeds):
    """One of `seeds`, changed in a few places."""
    text = rng.choice(seeds)
    for _ in range(rng.choice((1, 1, 2, 2, 3, 5, 8))):
        text = rng.choice(_CHANGES)(rng, text, rng.choice(seeds))[:100_000]
    return text


def saved(rng, text):
    """The bytes of a file that holds `text`: mostly UTF-8, and now and then damaged."""
    encoding = rng.choice(("utf-8",) * 30 + ("utf-16", "utf-16-be", "utf-32", "cp1252", "cp932", "utf-8-sig"))
    data = bytearray(text.encode(encoding, "replace"))
    if data and rng.random() < 0.03:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data)


def _span(rng, pattern, text):
    return rng.choice([found.span() for found in pattern.finditer(text)] or [(0, 0)])


def _put(text, span, new):
    return text[: span[0]] + new + text[span[1] :]


def _odd_number(rng, text, _):
    return _put(text, _span(rng, NUMBER, text), rng.choice(ODD_NUMBERS))


def _near_number(rng, text, _):
    return _put(text, _span(rng, NUMBER, text), str(rng.choice((rng.randrange(100), round(rng.uniform(-99, 99), 3)))))


def _other_word(rng, text, other):
    start, end = _span(rng, WORD, text)
    word = other[slice(*_span(rng, WORD, other))]
    return _put(text, *rng.choice((((start, end), word), ((start, start), word + " "), ((start, end), ""))))


def _odd_text(rng, text, _):
    at = rng.randint(0, len(text))
    return _put(text, (at, at + rng.choice((0, 0, 1, 5))), rng.choice(ODD_TEXTS) * rng.choice((1, 1, 1, 2, 3000)))


def _other_lines(rng, text, other):
    lines, others = text.split("\n"), other.split("\n")
    at, first = rng.randrange(len(lines)), rng.randrange(len(others))
    lines[at : at + rng.choice((0, 0, 1, 3))] = others[first : first + rng.choice((0, 1, 1, 2, 6))]
    return "\n".join(lines)


def _own_lines(rng, text, _):
    return _other_lines(rng, text, text)


def _cut_or_repeat(rng, text, _):
    at = rng.randint(0, len(text))
    return rng.choice((text[:at], _put(text, (at, at), text[at : at + rng.randint(1, 8)] * rng.choice((1, 2, 500)))))


_CHANGES = (*(_odd_number, _other_word, _other_lines) * 2, _near_number, _odd_text, _own_lines, _cut_or_repeat)
