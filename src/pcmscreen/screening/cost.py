"""What a screen will cost, from its size alone. Fitted to `benchmarks/speed.py` and `scale.py`."""

from dataclasses import dataclass

from pcmscreen.errors import InputError, Note
from pcmscreen.settings import Conditioning, Settings
from pcmscreen.study import Size, Study

# A test given the covariates alone, beside one given all other genes.
COVARIATES_SHARE = 0.25
# With more values than this share stored, dense products are faster, and smaller too.
SPARSE_SHARE = 0.25

_TYPICAL_SET = 40
_CONTROL_COST = 2.0  # in tests of a set: a control shares no fit with others
_CONTROL_BUDGET = 0.15  # of the screen's time; a small run may spend `_CONTROL_SECONDS`
_CONTROL_SECONDS = 6.0
_CONTROL_COUNTS = (50, 1000)  # fewer say too little, and more add little
_SLOW_SECONDS = 1800
_MAX_PLAIN_MB = 64_000


@dataclass(frozen=True)
class Cost:
    """CPU seconds of the whole run, and peak megabytes of one job."""

    test_seconds: float
    control_seconds: float
    setup_seconds: float  # what each further chunk adds
    prepare_mb: int
    test_mb: int


def prefers_gram(n_rows: int, n_genes: int) -> bool:
    """Whether a half's Gram matrix repays its making, and is not much larger than the half."""
    return n_rows >= 1000 and n_genes <= max(16_000, 4 * n_rows)


def study_size(study: Study) -> Size:
    """Return the size of a study, as that of its largest analysis."""
    largest = max(study.analyses, key=lambda analysis: len(analysis.rows))
    n_rows, n_genes = len(largest.rows), len(largest.genes)
    n_stored = round(study.matrices[largest.matrix].density * n_rows * n_genes)
    n_sets = max(study.statuses(number).count("tested") for number in range(len(study.analyses)))
    return Size(n_rows, n_genes, n_stored, n_sets, len(study.analyses))


def estimate_cost(size: Size, settings: Settings) -> Cost:
    """Return the expected cost, good to a factor of two or three."""
    prepare, one_set = _screen_seconds(size, settings)
    count = controls_per_screen(size, settings)
    control_seconds = prepare + count * _CONTROL_COST * one_set if count else 0.0
    return Cost(
        test_seconds=prepare + size.n_sets * one_set,
        control_seconds=control_seconds,
        setup_seconds=0.6 + _split_seconds(size, settings),
        prepare_mb=round(500 + 40e-6 * size.n_stored),
        test_mb=_test_mb(size, settings),
    )


def controls_per_screen(size: Size, settings: Settings) -> int:
    """Return how many controls each screen can afford, which is 0 if they are off or too few."""
    prepare, one_set = _screen_seconds(size, settings)
    budget = max(_CONTROL_BUDGET * (prepare + size.n_sets * one_set) - prepare, _CONTROL_SECONDS)
    count = min(int(budget / (_CONTROL_COST * one_set)) // 25 * 25, _CONTROL_COUNTS[1])
    if settings.batched:
        count = max(count, _CONTROL_COUNTS[0])
    return count if settings.controls and count >= _CONTROL_COUNTS[0] else 0


def method_notes(study: Study, settings: Settings) -> list[Note]:
    """Refuse a regressor that cannot work on this study, and announce what is slow or untried."""
    notes = []
    size = study_size(study)
    cost = estimate_cost(size, settings)
    if not settings.batched:
        _check_regressor(study, settings)
        if cost.test_mb > _MAX_PLAIN_MB:
            raise InputError(
                f"This regressor needs all genes as a dense matrix, about {cost.test_mb // 1000} "
                "GB. Use `regressor: sqrt_lasso` with `weighted: false`, or fewer samples or genes."
            )
        if cost.test_seconds > _SLOW_SECONDS / 30:
            text = (
                f"With `regressor: {settings.regressor}` and `weighted: "
                f"{str(settings.weighted).lower()}`, sets are fitted one at a time: expect about "
                f"{_duration(cost.test_seconds)} of CPU time. The defaults are far faster."
            )
            slow = cost.test_seconds > _SLOW_SECONDS
            notes.append(Note(text, "warning" if slow else "note", "method"))
        if settings.p_value == "calibrated":
            text = (
                "`p_value: calibrated` is checked only for `sqrt_lasso` and `lasso` without "
                "weighting. `p_value: normal` is the safer choice here."
            )
            notes.append(Note(text, "warning", "method"))
    return notes


def _check_regressor(study: Study, settings: Settings) -> None:
    from pcmscreen.pcm.regressors import check_regressor

    for number, analysis in enumerate(study.analyses):
        pairs = zip(study.members[number], study.statuses(number), strict=True)
        n_x = max((len(genes) for genes, status in pairs if status == "tested"), default=0)
        for condition_on in settings.condition_on if n_x else ():
            others = len(analysis.genes) - n_x if condition_on == "other_genes" else 0
            n_z = analysis.covariates.shape[1] + others
            check_regressor(settings.regressor, len(analysis.rows) // 2, n_x, n_z)


def _duration(seconds: float) -> str:
    return f"{seconds / 3600:.0f} hours" if seconds > 7200 else f"{seconds / 60:.0f} minutes"


def _screen_seconds(size: Size, settings: Settings) -> tuple[float, float]:
    """Return, over all screens and splits, the time to prepare and the time for one set."""
    repeats = size.n_analyses * settings.splits
    one_set = sum(_test_seconds(size, settings, given) for given in settings.condition_on)
    return repeats * len(settings.condition_on) * _split_seconds(size, settings), repeats * one_set


def _is_sparse(size: Size) -> bool:
    return size.n_stored < SPARSE_SHARE * size.n_rows * size.n_genes


def _split_seconds(size: Size, settings: Settings) -> float:
    n, p = size.n_rows, size.n_genes
    if not settings.batched:
        return 0.0
    if not prefers_gram(n // 2, p):
        return 6e-9 * n * p
    if _is_sparse(size):
        return 8e-9 * p**2 + 5e-10 * size.n_stored**2 / n
    return 6e-9 * n * p + 1.3e-11 * n * p**2


def _test_seconds(size: Size, settings: Settings, condition_on: Conditioning) -> float:
    half, p = size.n_rows // 2, size.n_genes
    if not settings.batched:
        from pcmscreen.pcm.regressors import seconds_per_split

        n_z = p if condition_on == "other_genes" else len(settings.covariates)
        return seconds_per_split(settings.regressor, half, _TYPICAL_SET, n_z)
    seconds = 2e-4 + 5e-8 * p + (3e-7 * half if prefers_gram(half, p) else 1e-9 * half * p)
    if settings.regressor == "lasso":
        seconds *= 1.6
    return seconds if condition_on == "other_genes" else seconds * COVARIATES_SHARE


def _test_mb(size: Size, settings: Settings) -> int:
    n, p = size.n_rows, size.n_genes
    threads = settings.threads or 1
    if not settings.batched:
        width = p if "other_genes" in settings.condition_on else settings.max_size
        return round(500 + threads * 48e-6 * n * width)
    halves = 12 * n * p
    if prefers_gram(n // 2, p):
        halves = 8 * (p + _CONTROL_COUNTS[1]) ** 2 + (
            28 * size.n_stored if _is_sparse(size) else halves
        )
    return round(
        300 + 1e-6 * (halves + 20 * _CONTROL_COUNTS[1] * n + threads * 8000 * (p + n // 3))
    )
