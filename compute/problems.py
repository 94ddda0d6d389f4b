"""The two ways in which a computation objects: it refuses its input, or it notes a doubt."""

from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


class DataError(ValueError):
    """Input that cannot give a right answer.

    `code` is stable and documented. `field` is the path of the argument at fault, such as "rates/1".
    """

    def __init__(self, code: str, message: str, field: str = "") -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.field = field


@dataclass(frozen=True)
class Note:
    """Something that was assumed or repaired, or a reason to distrust a result."""

    code: str
    message: str


Notes = tuple[Note, ...]


def listed(items: Iterable[object], most: int = 6) -> str:
    """The first few items for a message, and how many more there are."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def spans(labels: Iterable[int], most: int = 8) -> str:
    """Increasing ages or years, with unbroken runs written as 1914-1918."""
    runs: list[list[int]] = []
    for label in labels:
        if runs and label == runs[-1][1] + 1:
            runs[-1][1] = label
        else:
            runs.append([label, label])
    return listed((first if first == last else f"{first}-{last}" for first, last in runs), most)


def about(subject: str, notes: Iterable[Note]) -> Notes:
    """The same notes, each saying what it concerns."""
    return tuple(Note(note.code, f"{subject}: {note.message}") for note in notes)


@contextmanager
def inside(field: str, subject: str = "", keep: Container[str] = (), keep_inner: bool = True) -> Iterator[None]:
    """Makes any refusal point into `field`, unless it is about one of the outer fields in `keep`.

    Without `keep_inner` it points at `field` itself, for work whose own names the caller never wrote.
    """
    try:
        yield
    except DataError as error:
        path = error.field if error.field in keep else f"{field}/{error.field * keep_inner}".strip("/")
        raise DataError(error.code, f"{subject}: {error.message}" if subject else error.message, path) from None
