"""What has moved between two replies of an outside engine."""

from collections.abc import Iterator

from bfseq.harness.outside.judging import shared_level
from bfseq.harness.outside.references import bounded_margin, share_limits
from bfseq.harness.tolerances import size_errors
from bfseq.model.claims import FIGURES, Claim, Reply
from bfseq.model.design import Design
from bfseq.model.results.baseline import Baseline, Drift

_NOISE = 1e-9  # Another machine's arithmetic may change a value by this share.


def level_of(baseline: Baseline) -> float:
    return shared_level(claim for design in baseline.designs if design.reply for claim in design.reply.claims)


def simulation_allowance(design: Design, reply: Reply, level: float) -> float:
    """Return the most that a simulated probability may move by chance, or 0 if none was simulated."""
    simulated = (one for one in reply.claims if one.trials and FIGURES[one.figure].kind == "probability")
    checked = (one for one in simulated if one.value is not None and not FIGURES[one.figure].given_h1)
    return max((_allowed(design, one, one, level, 0) for one in checked), default=0.0)


def changes(design: Design, old: Reply, new: Reply, level: float, tolerance: float) -> Iterator[Drift | str]:
    """Yield each figure that has moved, and a sentence for any other change."""
    if old.status != new.status:
        reason, now_did = new.reason or old.reason, new.status.replace("malformed", "given malformed output")
        yield f"The engine {old.status} when it was recorded, and has now {now_did}. {reason}"
        return
    current: dict[tuple[str, str, int | None], list[Claim]] = {}
    for claim in new.claims:
        current.setdefault((claim.scenario, claim.figure, claim.look), []).append(claim)
    missing: dict[str, None] = {}
    for before in old.claims:
        if not (found := current.get((before.scenario, before.figure, before.look))):
            missing[f"{before.scenario}, {before.figure}: no longer given"] = None
            continue
        # A two-sided test has two boundaries of one name.
        now = min(found, key=lambda claim: abs((claim.value or 0) - (before.value or 0)))
        if before.value is None or now.value is None:
            if before.value != now.value:
                was, became = ("none" if claim.value is None else claim.written for claim in (before, now))
                yield f"{before.scenario}, {before.figure} at look {before.look}: {was} became {became}"
        elif abs(now.value - before.value) > (allowed := _allowed(design, before, now, level, tolerance)):
            yield Drift(
                scenario=before.scenario,
                method="engine",
                figure=before.figure,
                look=before.look,
                recorded=before.value,
                current=now.value,
                tolerance=allowed,
            )
    yield from missing


def _allowed(design: Design, before: Claim, now: Claim, level: float, tolerance: float) -> float:
    assert before.value is not None
    assert now.value is not None
    kind, size = FIGURES[before.figure].kind, abs(before.value)
    # An engine cannot excuse its own drift by printing fewer digits, or by stating fewer trials, than it used to.
    allowed = before.rounding + _NOISE * max(size, 1e-3)
    trials = before.trials and 1 / (1 / before.trials + 1 / max(now.trials or 0, before.trials))
    if kind == "probability":
        if not trials:
            return allowed + tolerance
        if FIGURES[before.figure].given_h1:  # The number of trials behind this share is not known.
            return 1.0
        pooled = min(max((before.value + now.value) / 2, 0), 1)
        lowest, highest = share_limits(pooled, pooled, trials, level)
        return allowed + tolerance + max(pooled - lowest, highest - pooled)
    if kind in ("boundary", "nominal p"):
        return allowed + tolerance
    margin = bounded_margin(trials, level)
    if kind == "timing":
        return allowed + 2 * size * (tolerance + margin)
    if kind == "quantile":  # The smallest error can move a quantile to the next look.
        waiting = design.enrolled_sizes[0] if design.predictive and design.enrolled_sizes else ()
        gaps = [abs(n - size) for n in {*design.n, *waiting} if n != size]
        return allowed + (max(sorted(gaps)[:2], default=0) if trials or tolerance else 0)
    sizes = design.total_sizes if before.figure.endswith("_total") else design.n
    span = sizes[-1] - sizes[0] if kind == "size" else 0
    if before.figure.startswith("expected"):
        return allowed + size_errors(tolerance, span, 0)[0] + span * margin
    # Maurer and Pontil bound the error of an SD by twice Hoeffding's margin.
    per_n = sizes[0] if before.figure == "cv_n" else 1
    return allowed + (size_errors(tolerance, span, size * per_n)[1] + 2 * span * margin) / per_n
