"""The words of statistical tables, in the languages that we know. Labels in others are read by their numbers alone."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

Role = Literal["age", "year", "cohort", "sex", "order", "key"]
AXES = ("age", "year", "cohort")

_ROLES: dict[Role, str] = {
    "cohort": "cohort cohorts cohorte kohorte yob birthyear geburtsjahr geburtsjahrgang génération generación "
    "annéedenaissance añodenacimiento コーホート 出生年 生年",
    "age": "age ages agegroup agegrp ardy alter altersgruppe altersgruppen altersjahre âge âges edad edades età eta "
    "idade leeftijd ålder alder ikä wiek věk возраст 年齢 年齢階級 歳 年龄 年齡 연령 나이",
    "year": "year years yr period time date jahr zeit stichtag année annee période año periodo período fecha anno ano "
    "jaar år tid vuosi rok год 年 年次 年度 西暦 時間軸 調査年 年份 연도 년도 시점",
    "sex": "sex gender geschlecht sexe sexo sesso geslacht kön płeć пол 性 性別 男女 男女別 性别 성별",
    "order": "order birthorder parity rang 出生順位 順位",
    "key": "code countrycode country area region variant scenario path",
}
# These decide the names of tables, which callers rely on, so none may be added.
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
UNDER = re.compile(r"<|未満|未满|미만|до |\b(under|below|less|unter|moins|menos|menor|meno|onder)|_lt")
_TOTAL = re.compile(
    r"^(all|alle|tous|toutes|tod[oa]s|sum|summe|_t|zusammen|i alt|yhteensä|samtliga)\b|total|gesamt"
    r"|all ages|ensemble|総数|合計|全年齢|全国|^小?計$"
)
_STATISTIC = re.compile(
    r"\b(median|mean|average|ratio|rates?|tfr|index|percent|percentage|share|change|standardi[sz]ed|expectancy|working"
    r"|of which|darunter|moyen|moyenne|médian|taux|indicateur|dont|media|medio|mediana|tasa|índice|porcentaje)\b"
    r"|durchschnitt|quotient|ziffer|anteil|%|平均|中位|割合|率|指数|再掲|生産年齢|年少|老年"
)
_UNKNOWN = re.compile(
    r"^(unk|ns|_u|y_unk)$|unknown|un(stated|specified)|not (stated|specified|reported|known)|data not available"
    r"|uppgift saknas|unbekannt|ohne angabe"
    r"|inconnu|non (déclaré|précisé)|indétermin|no consta|desconocid|no especificad|sin especificar|ignorad"
    r"|okänd|uoppgitt|onbekend|不詳|不明|미상"
)
_SERVICE = re.compile(r"\b(id|code|codes|código|codgeo|decimals|coordinate|sort order|month|quarter|week)$|コード|番号")
_NOTE = re.compile(r"footnote|^(notes?|annotation|symbol|備考|注記?)$|\b(flags?|status)$|^obs\b(?! value)")
FOREIGN = [word for word in (*_ROLE_OF, *_SEX_OF, "以上", "平成", "昭和", "令和", "старше") if not word.isascii()]
"""A code page is recognized by these."""

_FOOTNOTE = re.compile(
    r"(?:\s+\(?\d{1,2}\)|\s*\[[^]]{1,10}\]|\s*\([a-z]\)|\s*[*†‡]+|(?<=[^\d\s(,.])\d\))+$|^(\(?\d{1,2}\) ?)+$"
)
_SUPERSCRIPTS = re.compile("[⁰¹²³⁴-⁹⁾⁽]")
_WITH_EXPONENT = re.compile(r"[0-9](?:\.[0-9]{1,20})?[eE]\+0{0,2}[0-3]")
_ORDER = re.compile(r"(?:asfr|ccfr|cpfr|tfr|adjtfr|mab|b|order ?_?|birth ?order ?|第|x)?([1-9])(p|\+|\.|子以上)?子?")
_ALL_ORDERS = {"asfr", "ccfr", "cpfr", "tfr", "adjtfr", "mab", "all"}


@lru_cache(maxsize=4096)
def plain(cell: str) -> str:
    """In half-width forms, with single spaces and without footnote marks. A whole number loses any exponent."""
    if _WITH_EXPONENT.fullmatch(cell) and float(cell).is_integer():
        return str(int(float(cell)))
    text = " ".join(unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub("", cell[:200])).split())
    return re.sub(r"(?<=[\u3040-\u9fff]) (?=[\u3040-\u9fff])", "", _FOOTNOTE.sub("", text))


def _spaced(header: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", plain(header)).lower()


@lru_cache(maxsize=4096)
def role_of(header: str) -> Role | None:
    """What a column's header says that it holds. A title that merely mentions ages is too long to count."""
    text = re.sub(r"\(?\d+歳階級\)?|(?<=[^\W\d_]{2})(?<!\bage)(?<!\bages)(?<!\baged)( \d)+$", "", _spaced(header))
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


def mentions(header: str, role: Role) -> bool:
    """Weaker than `role_of`: the word is anywhere in it, as in "Five-year age groups"."""
    text = _spaced(header)
    words = re.findall(r"[^\W\d_]+", text)
    return not (is_statistic(header) or is_total(header)) and (
        role in map(_ROLE_OF.get, words) or (role == "age" and "年齢" in text)
    )


def is_service(header: str) -> bool:
    """Whether it heads codes or the like, which are no data."""
    return bool(_SERVICE.search(_spaced(header)))


def is_note(header: str) -> bool:
    return bool(_NOTE.search(_spaced(header)))


def is_total(label: str) -> bool:
    return sex_of(label) == "total" or bool(_TOTAL.search(plain(label).lower()))


def is_statistic(label: str) -> bool:
    """Whether it names a mean, a rate or the like, and so no people of its own."""
    return bool(_STATISTIC.search(plain(label).lower()))


def is_unknown(label: str) -> bool:
    return bool(_UNKNOWN.search(plain(label).lower())) and not is_total(label)


def sex_of(cell: str) -> str | None:
    """`M(x)` and `T(x)` are functions of a life table."""
    word = re.sub(r"[^\w\ufffd]|_", "", plain(cell).lower())
    if "\ufffd" in word and len(word) > 4:  # a letter that an earlier program lost
        word = next((known for known in _SEX_OF if re.fullmatch(word.replace("\ufffd", "."), known)), word)
    return None if cell.endswith("(x)") else _SEX_OF.get(word)


def order_of(cell: str) -> str | None:
    """As the API names it, from such headers as the Human Fertility Database's."""
    text = plain(cell).lower()
    if found := _ORDER.fullmatch(text):
        return found[1] + "+" * bool(found[2])
    return "all" if text in _ALL_ORDERS else None


def slug(cell: str) -> str:
    """One part of a table's name."""
    return re.sub(r"[^\w+-]+", "_", plain(cell)).strip("_")[:60]
