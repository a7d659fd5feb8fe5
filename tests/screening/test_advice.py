import pytest

from pcmscreen.screening.advice import method_notes


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({}, []),
        ({"splits": 4}, []),
        ({"splits": 3}, ["`splits: 3`"]),
        ({"splits": 1, "condition_on": "covariates"}, []),
        ({"refit": False}, ["`refit: false`"]),
        ({"weighted": True, "p_value": "calibrated"}, ["`p_value: calibrated`"]),
    ],
    ids=str,
)
def test_settings_that_may_not_hold_the_level_are_named(prepare, cohort, sets, options, named):
    notes = method_notes(*prepare(cohort(), sets, **options))
    warnings = [note.text for note in notes if note.level == "warning"]
    assert len(warnings) == len(named)
    assert all(name in text for name, text in zip(named, warnings, strict=True))
