"""What a run says of itself, as data that JSON can hold."""

from math import isfinite
from typing import Any

from hfkg.estimator import fit
from hfkg.estimator.estimation import Estimate
from hfkg.estimator.general.outcomes import describe

_LISTED = 10
_SIGNIFICANCE = 0.01


def summarise(estimate: Estimate) -> dict[str, Any]:
    """The figures that `hfkg estimate` prints. Call it after all deviations have been asked for."""
    problem = estimate.problem
    objective, tests = fit.block_figures(estimate)
    suspects = fit.suspects(estimate)
    notes, warnings = list(problem.notes), list(problem.warnings)
    if fit.penalties_dominate(estimate):
        warnings.append(
            "The penalties dominate: they outweigh the data and shrink the flows. Lower --alpha "
            "and --beta, or use the method 'sector'."
        )
    for name, test in tests.items():
        if test["p_value"] < _SIGNIFICANCE:
            warnings.append(
                f"The {name} data contradict each other by more than their deviations allow, so "
                "the stated deviations are too small. Check the suspects, or use --robust."
            )
    if negative := int((estimate.flows < 0).sum()):
        warnings.append(f"{negative:,} flows are negative.")
    if releasing := int((estimate.stocks()[-1] < -1e-9 * abs(estimate.flows).max()).sum()):
        notes.append(
            f"{releasing:,} stocks are below zero: a net release, where more left than entered."
        )
    if lowered := int((estimate.rows.weight < 1).sum()):
        notes.append(f"The robust loss lowered the weight of {lowered:,} rows. None was dropped.")
    samples = estimate.solved.samples
    if samples:
        notes.append(
            f"Some deviations come from {samples} seeded samples, and are within about 3%."
        )
    return {
        "scenarios": [problem.names(step) for step in problem.steps],
        "flows": estimate.flows.size,
        "basis": {
            str(name): int((estimate.basis == name).sum())
            for name in sorted(set(estimate.basis.flat))
        },
        "objective": objective,
        "general": describe(estimate),
        "chi_squared": tests,
        "fit": fit.fit_table(estimate),
        "held_out": fit.held_out_table(estimate),
        "suspect_count": len(suspects),
        "suspects": [
            {
                "measurement": problem.names(row.row),
                "observed": row.value,
                "estimated": row.estimated,
                "normalized_residual": row.residual,
                "source": row.citation,
            }
            for row in suspects.head(_LISTED).itertuples()
        ],
        "samples": samples,
        "notes": notes,
        "warnings": warnings,
    }


def plain(value: Any) -> Any:
    """The same data with NumPy's numbers as Python's, and None for those that JSON lacks."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not isfinite(value) else value
