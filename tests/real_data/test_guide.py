"""From publishers' files to a run, with only the answers that the files leave open."""

import pandas as pd
import pytest

from tests.support import real

JAPAN = [*(f"hmd/JPN/{name}.txt" for name in ("Deaths_1x1", "Exposures_1x1", "Population")), "hfd/JPNasfrRR.txt"]
UN = [f"un/wpp2019/{name}.txt" for name in ("popF", "popM", "mxF", "mxM", "percentASFR", "tfr")]
KENYA = {"place.1": "country_code_404.Kenya", "count_unit": "thousands"}
ICELAND = ["hmd/ISL/Deaths_1x1.txt", "hmd/ISL/Exposures_1x1.txt", "iceland/population.csv", *UN[4:]]
COUNTIES = ["sweden/county_deaths.csv", "sweden/county_population.csv"]
IN_ICELAND = {"place.1": "country_code_352.Iceland"}
PENSIONS = b"age,sex,pension\n60-69,male,5200000\n70-79,male,3600000\n60-69,female,4000000\n70-79,female,3000000\n"

# The question, the files, the answers that must be asked for, and bounds on the first headline figure.
CASES = {
    "Japan": ("country", JAPAN, {}, (90e6, 110e6)),
    "Kenya, by its counts": ("country", UN, KENYA, (70e6, 110e6)),
    "Kenya, with migrants": (
        "country",
        [*UN, "un/wpp2019/migration.txt"],
        KENYA | {"migration_unit": "thousands_a_period"},
        (70e6, 110e6),
    ),
    "prefectures in Japanese": ("town", ["publishers/japan_census_prefectures.csv"], {"town": "鳥取県"}, (90e6, 125e6)),
    "one country as a town": ("town", ["publishers/destatis_population.csv"], {}, (70e6, 95e6)),
    "life tables": ("life", ["hmd/JPN/fltper_1x1.txt", "hmd/JPN/mltper_1x1.txt"], {}, (88, 98)),
    "a workbook of them": ("life", ["publishers/ons_life_tables.xlsx"], {}, (82, 93)),
    "a projection in the file": ("life", UN[2:4], {"place.1": KENYA["place.1"], "last_observed": "2019"}, (70, 85)),
    "births by order": ("births", ["hfd/KORasfrRRbo.txt"], {}, (0.5, 1.3)),
    "births and women": ("births", ["hfd/JPNbirthsRR.txt", "hfd/JPNexposRR.txt"], {}, (0.9, 1.6)),
    "a forecast's pensions": ("pensions", [PENSIONS, *JAPAN[:2]], {"interest": "2%"}, (200e6, 300e6)),
    "pensions in one county": (
        "pensions",
        [PENSIONS, *COUNTIES],
        {"interest": "2", "place.1": "Gotland"},
        (200e6, 300e6),
    ),
    "deaths with nobody at risk": ("life", COUNTIES, {"place.1": "Gotland"}, (85, 95)),
    "migrants by citizenship": ("country", [*ICELAND, "iceland/migrants.csv"], IN_ICELAND, (350e3, 450e3)),
    "methods for births": ("best", ["hfd/asfrRR.txt"], {"place.1": "CAN"}, (0.5, 1.01)),
}


def inquiry_of(service, question, files):
    """A file is a path among the real data, or its content, or its name and its content."""
    named = [(f.split("/")[-1], real.path(f"data/{f}").read_bytes()) if isinstance(f, str) else f for f in files]
    named = [("a.csv", f) if isinstance(f, bytes) else f for f in named]
    return {"question": question, "datasets": [service.upload(content, name=name)["id"] for name, content in named]}


def proposed(service, question, files, answers):
    return service.http.post("/v1/proposals", json=inquiry_of(service, question, files) | {"answers": answers}).json()


@pytest.mark.parametrize("case", CASES)
def test_it_asks_only_what_the_files_do_not_say(case, service):
    question, files, needed, (least, most) = CASES[case]
    inquiry = inquiry_of(service, question, files)
    answers = {}
    while not (found := service.http.post("/v1/proposals", json=inquiry | {"answers": answers}).json())["spec"]:
        still_open = {each["name"] for each in found["asked"] if each["value"] is None}
        assert still_open, found["notes"]
        assert still_open <= needed.keys() - answers.keys(), found["notes"]
        answers |= {name: needed[name] for name in still_open}
    assert answers == needed
    run = service.finish(found["spec"])
    assert run["status"] == "succeeded", run["error"]
    headline = service.http.get(f"/v1/runs/{run['id']}/charts").json()["headlines"][0]["value"]
    assert least < float(headline.split()[0].replace(",", "")) < most


@pytest.mark.parametrize("fields", [{"inflows", "outflows"}, {"migrants"}, {"spec"}], ids=["flows", "net", "in parts"])
def test_migrants_by_age_are_used_or_said_not_to_be(fields, service):
    table = pd.read_csv(real.path("data/iceland/migrants.csv"), index_col=["direction", "sex", "year", "citizenship"])
    if "spec" not in fields:
        table = table.groupby(["direction", "sex", "year"]).sum()
    if "migrants" in fields:
        table = table.loc["Immigration"] - table.loc["Emigration"]
    found = proposed(service, "country", [*ICELAND, ("migrants.csv", table.to_csv().encode())], IN_ICELAND)
    forecast = found["spec"]["migration"]["medium"]["spec"]
    assert forecast.keys() & {"inflows", "outflows", "migrants", "spec"} == fields
    assert any("not used" in note for note in found["notes"]) == ("spec" in fields)
    run = service.finish(forecast)
    assert 0 < run["result"]["mean_rate"]["values"][-1] < 0.005


def test_two_questions_about_the_place_name_their_files(service):
    found = proposed(service, "country", ["hfd/asfrRR_more.txt", *UN[:2]], {})
    assert [each["label"] for each in found["asked"]] == [
        "Which country or area? (asfrRR_more.txt)",
        "Which country or area? (popF.txt, popM.txt)",
    ]


def test_many_towns_may_come_in_a_file_for_each_sex(service):
    table = pd.read_csv(real.path("data/nz/territorial_authorities.csv"))
    files = [(f"{sex}.csv", own.drop(columns="sex").to_csv(index=False).encode()) for sex, own in table.groupby("sex")]
    found = proposed(service, "town", files, {"town": "Far_North"})
    assert (found["area"], len(found["spec"]["areas"])) == ("Far_North", table["region"].nunique())
    assert service.finish(found["spec"])["status"] == "succeeded"


def test_pensions_are_valued_on_the_uns_age_groups(service):
    answers = {"interest": "2", "place.1": KENYA["place.1"], "last_observed": "2019"}
    run = service.finish(proposed(service, "pensions", [PENSIONS, *UN[2:4]], answers)["spec"])
    assert 8 < run["result"]["present_value"]["value"] / 15.8e6 < 14
    assert "ages_split" in [each["code"] for each in run["diagnostics"]["warnings"]]
