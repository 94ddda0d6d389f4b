"""The ages that a moving curve needs: enough in the data, and room above them to move into."""

import numpy as np

from compute.mortality.life_tables import kannisto
from compute.mortality.life_tables.grid import AgeGrid
from compute.mortality.observed.closure import early_extension_notes, failed_extension_note
from compute.mortality.observed.data import MortalityData
from compute.problems import DataError, Note, Notes, spans
from compute.tables import Floats, Ints, require_single_ages

_LOWEST_LAST_AGE = 84
_RESULT_OPEN_AGE = 110


def require_shiftable(data: MortalityData, first_age: int) -> None:
    require_single_ages(data.ages, "The model", data.source, "Use `lee-carter`.")
    if data.ages[0] > first_age or data.ages[-1] < _LOWEST_LAST_AGE:
        message = (
            f"The model needs the ages {first_age}-{_LOWEST_LAST_AGE} at least, and the data have "
            f"{spans(data.ages)}. Give more ages, or use `lee-carter`."
        )
        raise DataError("too_few_ages", message, data.source)


def shifted_grid(data: MortalityData) -> AgeGrid:
    """A curve that moves to higher ages needs room there."""
    return data.grid.closing_at(min(max(_RESULT_OPEN_AGE, int(data.ages[-1])), kannisto.HIGHEST_AGE))


def extended_log_rates(data: MortalityData, log_rates: Floats) -> tuple[Ints, Floats, Notes]:
    """A shift reads beyond the data, and an open group has no mid-age, so Kannisto's law takes over."""
    closed = data.closed_groups.ages
    ages, rates = kannisto.extend(closed, np.exp(log_rates[: len(closed)]))
    if (failed := np.isnan(rates[-1])).any():
        note = failed_extension_note(data.years[failed], "Leave those years out, or use `lee-carter`.")
        raise DataError(note.code, note.message, data.source)
    message = f"The data end with age {closed[-1]}. Rates above it come from Kannisto's law."
    notes = (Note("old_ages_extended", message), *early_extension_notes(closed))
    return ages, np.log(rates), notes if closed[-1] < 99 else ()
