"""The one definition of the settings, for `config.yaml` and for `screen`."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from pcmscreen.errors import InputError

Conditioning = Literal["other_genes", "covariates"]
RegressorName = Literal["sqrt_lasso", "lasso", "glmnet", "ols", "spline", "gam", "forest"]
Unpenalised = Literal["auto", "all", "pc1"]
PValueRule = Literal["calibrated", "normal", "worst_case"]

# Changing one of these refits nothing.
NOT_FITTING = frozenset({"alpha", "correction", "p_value", "threads", "output", "controls"})


class Survival(BaseModel):
    """The two `obs` columns of a censored outcome."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    time: str
    event: str


class Settings(BaseModel):
    """Checked settings. `docs/settings.md` explains each."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    data: str
    layer: str = "X"
    gene_names: str | None = None
    normalise: Literal["auto", "log_counts", "none"] = "auto"
    gene_sets: tuple[str, ...]
    min_size: int = Field(5, ge=1)
    max_size: int = Field(500, ge=1)
    outcome: tuple[str | Survival, ...]
    covariates: tuple[str, ...] = ()
    condition_on: tuple[Conditioning, ...] = ("other_genes",)
    unit: str | None = None
    within: str | None = None
    regressor: RegressorName = "sqrt_lasso"
    unpenalised: Unpenalised = "auto"
    refit: bool = True
    weighted: bool = False
    splits: int = Field(6, ge=1, le=1000)
    seed: int = Field(0, ge=0)
    p_value: PValueRule | None = None
    correction: str = "fdr_bh"
    alpha: float = Field(0.05, gt=0, lt=1)
    controls: bool = True
    threads: int | None = Field(None, ge=1)
    output: str = "results"

    @property
    def batched(self) -> bool:
        """Whether the sets share their fits, which needs a projection that is linear."""
        return self.regressor in ("sqrt_lasso", "lasso") and not self.weighted

    @property
    def p_value_rule(self) -> PValueRule:
        """The rule in force: unless one is set, `calibrated` where it is known to hold."""
        return self.p_value or ("calibrated" if self.batched and self.refit else "normal")


def check_settings(values: dict[str, Any]) -> Settings:
    """Return the settings that `values` spell, or raise an `InputError`."""
    lists = ("gene_sets", "outcome", "covariates", "condition_on")
    values = {k: [v] if k in lists and isinstance(v, str | dict) else v for k, v in values.items()}
    try:
        return Settings(**values)
    except ValidationError as error:
        raise InputError(str(error)) from None
