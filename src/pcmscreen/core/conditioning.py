"""The questions that a screen can ask.

To add one, list it here and in `settings.py`, and word it in `report/text/questions.py`.
"""

from dataclasses import dataclass
from typing import Literal

from pcmscreen.core.settings import Settings

Null = Literal["hard_null", "dense_null", "covariate_null"]


@dataclass(frozen=True)
class Conditioning:
    """What X and Z are, and how the controls are drawn."""

    name: str  # the value of `condition_on`
    given: str  # completes "given ..."
    on_scores: bool  # the features are the sets' scores, tested in a tree; else they are genes
    given_others: bool  # Z holds every feature outside X, beside the covariates
    nulls: tuple[Null, ...]  # the kinds of negative control, which `controls.py` draws
    cost: float  # of a test, beside one given all other genes
    control_cost: float  # the same for a control, which shares no fit with others

    @property
    def finds_drivers(self) -> bool:
        """Whether the leading genes of a significant set are then tested alone."""
        return self.given_others and not self.on_scores

    def n_features(self, n_genes: int, n_sets: int) -> int:
        """Return the number of columns that X and Z are taken from."""
        return n_sets if self.on_scores else n_genes


OTHER_GENES = Conditioning(
    name="other_genes",
    given="all other genes",
    on_scores=False,
    given_others=True,
    nulls=("hard_null", "dense_null"),
    cost=1.0,
    control_cost=1.35,
)
OTHER_SETS = Conditioning(
    name="other_sets",
    given="all other sets",
    on_scores=True,
    given_others=True,
    nulls=("hard_null",),
    cost=0.5,
    control_cost=1.0,
)
COVARIATES = Conditioning(
    name="covariates",
    given="the covariates",
    on_scores=False,
    given_others=False,
    nulls=("covariate_null",),
    cost=0.25,
    control_cost=0.4,
)
CONDITIONINGS = {one.name: one for one in (OTHER_GENES, OTHER_SETS, COVARIATES)}


def conditionings(settings: Settings) -> list[Conditioning]:
    """Return those that `condition_on` lists, in its order."""
    return [CONDITIONINGS[name] for name in settings.condition_on]
