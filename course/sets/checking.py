"""What the problem sets' tests have in common."""

import numpy as np
import pandas as pd


def numbers(answer):
    """An answer as an array of floats. A blank one is an error, and not a NaN."""
    assert answer is not None and answer is not ..., "there is no answer yet"
    return np.asarray(answer, dtype=float)


def assert_close(answer, expected):
    """Numbers must agree to about four figures. Keys and labels must agree too."""
    if isinstance(expected, dict | pd.DataFrame):
        assert answer is not ... and set(answer) == set(expected), "the names are not those asked"
        for name in expected:
            assert_close(answer[name], expected[name])
        return
    answer, expected = numbers(answer), numbers(expected)
    assert answer.shape == expected.shape, f"the shape is {answer.shape}, not {expected.shape}"
    assert np.allclose(answer, expected, rtol=1e-3, equal_nan=True), f"{answer} is not right"


def assert_unmoved(before, after):
    """An answer must be the same after values that it may not use were changed."""
    before, after = numbers(before), numbers(after)
    assert np.isfinite(before).any(), "the answer holds no numbers"
    assert np.allclose(before, after, equal_nan=True), "it uses values that were not yet known"
