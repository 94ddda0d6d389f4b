"""The route behind the page's questions."""

from fastapi import APIRouter, Response

from service.api.backend import AsCaller
from service.api.openapi import COMMON, answer, body, problems
from service.api.parameters import InLanguage
from service.errands.proposing import propose

router = APIRouter(prefix="/v1/proposals", tags=["datasets"], responses=COMMON | problems(404, 408, 413, 415))


@router.post("", openapi_extra=body("Inquiry"), responses={200: answer("Proposal", "What is proposed.")})
async def propose_spec(caller: AsCaller, language: InLanguage = "en") -> Response:
    """Proposes which table plays which part, asks what the files do not say, and then gives a spec."""
    return caller.answer(await caller.errand(propose, language, body_limit="max_spec_mb"))
