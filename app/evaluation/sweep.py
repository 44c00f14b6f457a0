"""A search around the service's default settings, and whether its winner is worth using."""

import statistics
from itertools import product

from app.evaluation.plan import EvaluationError, Track
from app.evaluation.results import Rate, Sweep, Tried
from app.evaluation.trials import Trial, Trials, percent

FACTORS = {
    "lambda1": (0, 1 / 3, 1, 3, 10),
    "lambda2": (1 / 4, 1 / 2, 1, 2, 4),
    "lambda3": (0, 1 / 4, 1, 4, 16),
    "dimensions": (1 / 4, 1 / 2, 3 / 4, 1),
}
WEIGHTS = ("lambda1", "lambda2", "lambda3")
PLANES = (("lambda1", "lambda2"), ("lambda3", "lambda2"), ("dimensions",))
WORTHWHILE = 0.5  # points of accuracy


def sweep(trials: Trials, track: Track) -> Sweep:
    tuning = [trials.get(repeat, tuning=True) for repeat in trials.repeats]
    defaults = _defaults(tuning[0])
    axes = {
        name: sorted({_scaled(name, defaults[name], factor) for factor in factors})
        for name, factors in FACTORS.items()
    }
    candidates: list[dict[str, float]] = [{}]
    for plane in PLANES:
        # The service derives an open weight from the given ones, so name all three or none.
        base = {name: defaults[name] for name in WEIGHTS if plane[0] in WEIGHTS}
        for values in product(*(axes[name] for name in plane)):
            options = base | dict(zip(plane, values, strict=True))
            if defaults | options != defaults and options not in candidates:
                candidates.append(options)
    tried = [Tried(one, _mean(tuning, one)) for one in track(candidates, "Sweeping settings")]

    def merit(run: Tried) -> tuple[float, int]:
        return run.accuracy or 0, -sum(v != defaults[k] for k, v in run.options.items())

    best = max(tried, key=merit).options

    # The best of many looks better than it is, so it must win again on other splits.
    checks = [trials.get(repeat) for repeat in trials.repeats]
    usual = Rate.of([trial.accuracy() for trial in checks])
    tuned = Rate.of([trial.accuracy(**best) for trial in checks])
    suggested = best if holds_up(usual, tuned) else {}
    return Sweep(defaults, axes, tried, best, usual, tuned, suggested)


def holds_up(usual: Rate, tuned: Rate) -> bool:
    """Whether the gain is worth having, and no split went the other way."""
    gains = [after - before for before, after in zip(usual.repeats, tuned.repeats, strict=True)]
    return statistics.fmean(gains) >= WORTHWHILE and min(gains) >= 0


def _defaults(trial: Trial) -> dict[str, float]:
    if (answers := trial.answers()) is None:
        raise EvaluationError("No enrolled face can be rebuilt from the others. Add pictures.")
    return {name: _scaled(name, getattr(answers.report, name), 1) for name in FACTORS}


def _scaled(name: str, value: float, factor: float) -> float:
    """Rounded to what a person would type."""
    return max(1, round(value * factor)) if name == "dimensions" else float(f"{value * factor:.3g}")


def _mean(trials: list[Trial], options: dict[str, float]) -> float | None:
    scores = []
    for trial in trials:
        if (answers := trial.answers(closed_set=True, **options)) is None:
            return None
        scores.append(percent(answers.closest == trial.truth))
    return statistics.fmean(scores)
