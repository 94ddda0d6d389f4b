"""From publishers' files to a run, with only the answers that the files leave open."""

import pytest

from tests.support import real

JAPAN = [*(f"hmd/JPN/{name}.txt" for name in ("Deaths_1x1", "Exposures_1x1", "Population")), "hfd/JPNasfrRR.txt"]
UN = [f"un/wpp2019/{name}.txt" for name in ("popF", "popM", "mxF", "mxM", "percentASFR", "tfr")]
KENYA = {"place.1": "country_code_404.Kenya", "count_unit": "thousands"}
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
    "methods for births": ("best", ["hfd/asfrRR.txt"], {"place.1": "CAN"}, (0.5, 1.01)),
}


@pytest.mark.parametrize("case", CASES)
def test_it_asks_only_what_the_files_do_not_say(case, service):
    question, files, needed, (least, most) = CASES[case]
    named = [
        ("a.csv", f) if isinstance(f, bytes) else (f.split("/")[-1], real.path(f"data/{f}").read_bytes()) for f in files
    ]
    inquiry = {"question": question, "datasets": [service.upload(content, name=name)["id"] for name, content in named]}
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
