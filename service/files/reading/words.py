"""The words of statistical tables, in the languages that we know. Labels in others are read by their numbers alone."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

Role = Literal["age", "year", "cohort", "sex", "order", "key"]

_ROLES: dict[Role, str] = {
    "cohort": "cohort cohorts cohorte kohorte yob birthyear geburtsjahr geburtsjahrgang génération "
    "コーホート 出生年 生年",
    "age": "age ages agegroup agegrp alter altersgruppe âge edad età eta idade leeftijd ålder alder ikä wiek věk "
    "возраст 年齢 年齢階級 歳 年龄 年齡 연령 나이",
    "year": "year years yr period time date jahr année annee año anno ano jaar år vuosi rok год "
    "年 年次 年度 西暦 年份 연도 년도 시점",
    "sex": "sex gender geschlecht sexe sexo sesso geslacht kön płeć пол 性 性別 男女 男女別 性别 성별",
    "order": "order birthorder parity rang 出生順位 順位",
    "key": "code countrycode country area region variant scenario path",
}
_SEXES = {
    "female": "female females f w women woman weiblich frauen femmes féminin mujeres femmine donne mulheres vrouwen "
    "kvinnor kobiety ženy женщины 女 女性 女子 여자 여성",
    "male": "male males m men man männlich männer hommes masculin hombres varones maschi uomini homens mannen män "
    "mężczyźni muži мужчины 男 男性 男子 남자 남성",
    "total": "total totals t both bothsexes persons sum insgesamt gesamt ensemble totale totaal ogółem celkem всего "
    "総数 合計 計 男女計 总计 계 전체",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
_SEX_OF = {word: sex for sex, words in _SEXES.items() for word in words.split()}

OVER = re.compile(
    r"[+>≥]|以上|이상|старше|более|\b(over|above|older|plus|up|more|mehr|älter|más|mas|oltre|mais|ouder)\b|_ge"
)
UNDER = re.compile(r"<|未満|未满|미만|до |\b(under|below|less|unter|moins|menos|meno|onder)|_lt")
FOREIGN = [word for word in (*_ROLE_OF, *_SEX_OF, "以上", "平成", "昭和", "令和", "старше") if not word.isascii()]
"""A code page is recognized by these."""

_FOOTNOTE = re.compile(
    r"(?:\s+\(?\d{1,2}\)|\s*\[[^]]{1,10}\]|\s*\([a-z]\)|\s*[*†‡]+|(?<=[^\d\s(,.])\d\))+$|^(\(?\d{1,2}\) ?)+$"
)
_SUPERSCRIPTS = re.compile("[⁰¹²³⁴-⁹⁾⁽]")
_ORDER = re.compile(r"(?:asfr|ccfr|cpfr|tfr|adjtfr|mab|b|order ?_?|birth ?order ?|第|x)?([1-9])(p|\+|\.|子以上)?子?")
_ALL_ORDERS = {"asfr", "ccfr", "cpfr", "tfr", "adjtfr", "mab", "all"}


@lru_cache(maxsize=4096)
def plain(cell: str) -> str:
    """In half-width forms, with single spaces and without footnote marks."""
    text = " ".join(unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub("", cell[:200])).split())
    return re.sub(r"(?<=[\u3040-\u9fff]) (?=[\u3040-\u9fff])", "", _FOOTNOTE.sub("", text))


def role_of(header: str) -> Role | None:
    """What a column's header says that it holds. A title that merely mentions ages is too long to count."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain(header)).lower()
    words = re.findall(r"[^\W\d_]+", text)
    if len(words) > 8 or re.search(r"\d|^(all|total|unknown|not|mean|median) ", text):
        return None
    if re.search(r"year of birth|birth.year", text):
        return "cohort"
    roles = [_ROLE_OF.get(word) for word in ("".join(words), *words[:1], *words[-1:])]
    if roles[-1] == "cohort" or (roles[0] is None and len(words) == 1 and re.search("年齢", text) and len(text) < 8):
        return "cohort" if roles[-1] == "cohort" else "age"
    # Only a first word counts in a long header: "Deaths per year" is no year.
    return next((role for role in roles[: 3 if len(words) <= 2 else 2] if role), None)


def sex_of(cell: str) -> str | None:
    return _SEX_OF.get(re.sub(r"[\W_]", "", plain(cell).lower()))


def order_of(cell: str) -> str | None:
    """As the API names it, from such headers as the Human Fertility Database's."""
    text = plain(cell).lower()
    if found := _ORDER.fullmatch(text):
        return found[1] + "+" * bool(found[2])
    return "all" if text in _ALL_ORDERS else None


def slug(cell: str) -> str:
    """One part of a table's name."""
    return re.sub(r"[^\w+-]+", "_", plain(cell)).strip("_")[:60]
