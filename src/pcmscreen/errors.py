"""What pcmscreen raises, and what it only remarks on."""

from dataclasses import dataclass
from typing import Literal


class InputError(ValueError):
    """A mistake that the user can mend. The message names the cause and the remedy."""


class ScreenWarning(UserWarning):
    """The screen ran, but there is a reason to doubt its result."""


@dataclass(frozen=True)
class Note:
    """A remark for the user. It reaches the terminal, `run.json` and the report."""

    text: str
    level: Literal["note", "warning"] = "note"
    topic: Literal["inputs", "method", "controls"] = "inputs"
