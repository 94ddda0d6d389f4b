"""The errand that proposes a spec."""

from datetime import date

from schemas.proposals import Inquiry
from service.errands.errand import Desk, Reply
from service.guide.interview import Interview
from service.guide.questions import proposal
from service.guide.sorts import Candidate
from service.specs import limits
from service.specs.execution import encode
from service.specs.parsing import parse
from service.specs.validation import validate
from service.web.words import Language

_SECONDS_A_CELL = 2e-7


async def propose(desk: Desk, language: Language) -> Reply:
    limits.require(desk.body.count(b","), "max_cells", desk.settings, "The number of fields")
    inquiry, tables, cells = validate(Inquiry, parse(desk.body)), list[Candidate](), 0
    for dataset_id in dict.fromkeys(inquiry.datasets):
        dataset = await desk.datasets.describe(dataset_id)
        desk.expect(_SECONDS_A_CELL * (cells := cells + sum(each["size"] for each in dataset["tables"])))
        contents = await desk.datasets.tables(dataset_id)
        tables += [Candidate(dataset, each, contents[each["name"]]) for each in dataset["tables"]]
    return Reply([encode(proposal(inquiry.question, Interview(tables, inquiry.answers, language, date.today().year)))])
