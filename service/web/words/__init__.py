"""What people read, in English and Japanese. The Japanese is model-translated, with the glossary's terms.

| File | Maps |
|---|---|
| `codes.toml` | The code of a warning or an error to its plain words |
| `names.toml` | A kind, a field or a choice to its label, and to its description in Japanese |
| `guide.toml` | What the guide asks and says |
| `phrases.toml` | English of the charts and the report to Japanese. `{}` stands for a part that varies. |
| `page.toml` | The same for the page |
"""

import re
import tomllib
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, Literal, get_args

Language = Literal["en", "ja"]
LANGUAGES: tuple[Language, ...] = get_args(Language)

_LONGEST_TEXT = 400


def translated(text: str, language: Language) -> str:
    """What no phrase matches, such as a user's own name for something, stays as it is."""
    return text if language == "en" else _in_japanese(text)


def plain(code: str, language: Language) -> str:
    return _of(read("codes"), code, language)


def title(kind: str, language: Language) -> str:
    return _of(read("names")["kinds"], kind, language)


def label(field: str, language: Language) -> str:
    return (
        _of(read("names")["fields"], field, language) if field in read("names")["fields"] else choice(field, language)
    )


def choice(value: object, language: Language) -> str:
    return _of(read("names")["choices"], str(value).lower() if isinstance(value, bool) else str(value), language)


def guiding(key: str, language: Language) -> str:
    return str(read("guide")[key][LANGUAGES.index(language)])


def for_the_page(language: Language) -> dict[str, Any]:
    names = read("names")
    named = {part: names[part] for part in ("kinds", "fields", "choices")} | {"codes": read("codes")}
    found = {part: {key: _of(pairs, key, language) for key in pairs} for part, pairs in named.items()}
    japanese = {"hints": {key: own[2] for key, own in names["fields"].items()}, "phrases": read("page")}
    japanese["summaries"] = {key: own[2] for key, own in names["kinds"].items()}
    return found | {"main": names["main"]} | (japanese if language == "ja" else {part: {} for part in japanese})


@cache
def read(name: str) -> dict[str, Any]:
    return tomllib.loads((files(__name__) / f"{name}.toml").read_text(encoding="utf-8"))


def _of(pairs: dict[str, list[str]], key: str, language: Language) -> str:
    return pairs[key][LANGUAGES.index(language)] if key in pairs else key


@lru_cache(maxsize=4096)
def _in_japanese(text: str) -> str:
    whole, patterns = _phrases()
    if text.lower() in whole or len(text) > _LONGEST_TEXT:
        return whole.get(text.lower(), text)
    for pattern, japanese in patterns:
        if found := pattern.fullmatch(text):
            return japanese.format(*map(_in_japanese, found.groups()))
    return text


@cache
def _phrases() -> tuple[dict[str, str], list[tuple[re.Pattern[str], str]]]:
    """Those without parts, and those with. Whole sentences are tried first, then lists, then those with most words."""
    phrases: dict[str, str] = read("phrases")
    whole = {english.lower(): japanese for english, japanese in phrases.items() if "{}" not in english}
    varying = sorted(
        (english for english in phrases if "{}" in english),
        key=lambda english: (
            not english.endswith("."),
            not english.startswith("{}, "),
            -len(english.replace("{}", "")),
        ),
    )
    return whole, [(_pattern(english), phrases[english]) for english in varying]


def _pattern(english: str) -> re.Pattern[str]:
    return re.compile("(.+?)".join(map(re.escape, english.split("{}"))), re.IGNORECASE)
