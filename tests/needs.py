import os

import pytest


def need(present, what):
    """Skip a test that lacks something from outside. In CI, nothing may be lacking."""
    if present:
        return
    if os.environ.get("CI"):
        pytest.fail(f"CI lacks {what}")
    pytest.skip(f"needs {what}")
