"""Under CI a skipped test is a failure, so that a missing browser cannot pass for success."""

import os

import pytest


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI") and not hasattr(report, "wasxfail"):
        report.outcome, report.longrepr = "failed", f"No skips under CI. {report.longrepr[-1]}"
    return report
