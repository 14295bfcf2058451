"""Skips a test whose outside needs are missing, except in CI, where that is a failure."""

import os

import pytest


def require(condition, reason):
    if condition:
        return
    if os.environ.get("CI"):
        pytest.fail(f"CI must run every test, but {reason}", pytrace=False)
    pytest.skip(reason, allow_module_level=True)
