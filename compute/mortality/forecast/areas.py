"""Which of several populations are the sexes of one area."""

import re
from collections import defaultdict
from collections.abc import Mapping

from compute.mortality.life_tables.intervals import Sex

_WORDS: dict[Sex, set[str]] = {
    "female": {"female", "females", "women", "woman", "f", "w"},
    "male": {"male", "males", "men", "man", "m"},
    "total": {"total", "both", "all", "t"},
}


def areas(sexes: Mapping[str, Sex], stated: Mapping[str, str]) -> tuple[list[list[str]], list[str]]:
    """The names, area by area; and those whose area nothing tells.

    A population's area is `stated`, or else its name without the word for its sex. Those that this leaves alone, and
    whose names do not have both an area and a sex, are one area too if no two of them are of the same sex.
    """
    found: dict[tuple[bool, str], list[str]] = defaultdict(list)
    placed = set(stated)
    for name, sex in sexes.items():
        words = [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name)]
        rest = [word for word in words if word not in _WORDS[sex]]
        placed |= {name} if 0 < len(rest) < len(words) else set()
        found[name in stated, stated.get(name) or " ".join(rest)].append(name)
    alone = [names[0] for names in found.values() if len(names) == 1 and names[0] not in placed]
    if len({sexes[name] for name in alone}) < len(alone) or not alone:
        return list(found.values()), alone
    return [alone, *(names for names in found.values() if names[0] not in alone)], []
