"""Random designs. A seed fixes an endless sequence of them, and each depends on the seed and its number alone.

Every draw comes from `random.Random.random`, whose values Python keeps the same in all versions. Values are rounded to
a few digits, so that they are also the same on every machine.
"""

import math
import random
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, TypeVar

from bfseq.harness.outside.editing import Data, as_study, short
from bfseq.harness.outside.kinds import KINDS, Kinds, Wanted
from bfseq.model.rules import RULES
from bfseq.model.study import Study

T = TypeVar("T")
# A value that is listed twice is drawn twice as often.
_ENDPOINTS = ("mean", "mean", "mean", "t", "t", "t", "binary", "binary", "proportion", "proportion", *KINDS["endpoint"])
_ON_THE_EFFECT = ("normal", "normal", "normal", "point", "point", "cauchy", "t", "moment", "mixture", "flat")
_PRIORS = {
    "t": (*_ON_THE_EFFECT, "cauchy", "cauchy", "t"),
    "binary": (*_ON_THE_EFFECT, "arms", "arms"),
    "correlation": (*_ON_THE_EFFECT, "stretched-beta", "stretched-beta", "stretched-beta"),
    "proportion": ("beta", "beta", "beta", "point", "point", "mixture", "flat"),
}
_GROUPS = dict.fromkeys(("estimate", "proportion", "correlation"), ("one",)) | {
    "binary": ("equal", "equal", "unequal"),
    "survival": ("equal", "equal", "unequal"),
}
_LOOKS = ("1", "2", "2", "3", "3", "4", "4", "5", "5", "6", "8", "12")
_K1 = (1 / 3, 1 / 6, 1 / 10, 1 / 10, 1 / 20, 1 / 30, 1 / 100, 1 / 1000, 0)
_K0 = (1.5, 3, 3, 6, 10, 10, 30, "inf")
_PROBABILITIES = (0.6, 0.8, 0.9, 0.95, 0.975, 0.995)


class Dice:
    def __init__(self, seed: str) -> None:
        self._next = random.Random(seed).random

    def pick(self, options: Sequence[T]) -> T:
        return options[int(self._next() * len(options))]

    def chance(self, probability: float) -> bool:
        return self._next() < probability

    def between(self, low: float, high: float) -> float:
        """Return a positive number of two digits, uniform on the log scale."""
        return short(low * (high / low) ** self._next(), 2)


def draw_kinds(dice: Dice, wanted: Wanted) -> Kinds | None:
    """Draw a value for each kind. Return None if the first choices leave no wanted value for a later kind."""
    kinds: dict[str, str] = {}
    for key in KINDS:
        if key == "predictive" and key not in wanted:  # Nothing is drawn, so a seed keeps its designs.
            kinds[key] = "none"
            continue
        if not (options := [value for value in _options(key, kinds, wanted) if value in wanted.get(key, [value])]):
            return None
        kinds[key] = dice.pick(options)
    return kinds


def _options(key: str, kinds: Kinds, wanted: Wanted) -> Sequence[str]:
    """Return the values that fit the kinds which were drawn before."""
    endpoint, by_bayes_factor = kinds.get("endpoint", ""), "rule" in kinds and RULES[kinds["rule"]].has_bayes_factor
    match key:
        case "endpoint":
            return _ENDPOINTS
        case "groups":
            return _GROUPS.get(endpoint, ("one", "equal", "equal", "unequal"))
        case "rule":
            return (*["bayes-factor"] * 5, "posterior")
        case "prior":
            unfit = "flat" if by_bayes_factor else "point"
            return [family for family in _PRIORS.get(endpoint, _ON_THE_EFFECT) if family != unfit]
        case "null":
            return ("point",) * 3 + (KINDS["null"] if by_bayes_factor and kinds["prior"] != "point" else ())
        case "alternative":
            is_one_sided = not by_bayes_factor or kinds["null"] == "directional"
            return ("greater", "greater", "less") + (() if is_one_sided else ("two-sided", "two-sided"))
        case "effect":
            return ("point", "point", "beta" if endpoint == "proportion" else "normal")
        case "predictive":
            return KINDS[key][: 1 if kinds["looks"] == "1" else -1 if endpoint == "survival" else None]
    return wanted.get("looks", _LOOKS)


def draw_study(dice: Dice, kinds: Kinds) -> Study | None:
    """Return a study of these kinds, or None if the values that were drawn make no valid one."""
    return as_study(_Builder(dice, kinds).study())


class _Builder:
    """A builder draws one study. Its effects and priors are scaled by one observation's SD, and favour H1."""

    def __init__(self, dice: Dice, kinds: Kinds) -> None:
        self._dice, self._kinds = dice, kinds
        self._side = {"greater": 1, "less": -1}.get(kinds["alternative"]) or dice.pick([1, -1])
        self._sizes = self._looks(int(kinds["looks"]))
        self._endpoint, self._unit = self._endpoint_and_unit(kinds["endpoint"])
        # Only a test on z is given a margin.
        has_margin = kinds["endpoint"] not in ("t", "proportion") and kinds["prior"] != "arms" and dice.chance(0.15)
        self._margin = short(-self._side * dice.between(0.05, 0.3) * self._unit, 2) if has_margin else 0.0
        self._null: float = self._endpoint.get("null_rate", self._margin)

    def study(self) -> Data:
        design = {"endpoint": self._endpoint, "analysis": self._analysis(), "n": self._sizes}
        if self._kinds["groups"] == "unequal" and self._kinds["endpoint"] != "survival":
            ratio = self._dice.pick([0.3, 0.5, 1.5, 2])
            design["n_control"] = [max(round(ratio * size), 2) for size in self._sizes]
        scenarios = [{"name": "effect", "effect": self._truth()}, {"name": "null", "effect": self._null}]
        if self._kinds["predictive"] != "none":
            design |= self._predictive(self._kinds["predictive"], design.get("n_control"))
        return {"name": "Random design", "design": design, "scenarios": scenarios}

    def _predictive(self, kind: str, controls: Any) -> Data:
        """Return the keys for this kind of predictive stop. Most such designs have one for futility too."""
        dice, interim = self._dice, self._sizes[1:]

        def thresholds(values: Sequence[float]) -> Any:
            return [dice.pick(values) for _ in interim] if dice.chance(0.25) else dice.pick(values)

        families = {"binary": ["arms"], "proportion": ["beta", "beta", "point"]}
        stops = {"prior": self._prior(dice.pick(families.get(self._kinds["endpoint"], ["normal", "normal", "point"])))}
        if kind == "futility" or dice.chance(0.6):
            stops["futility"] = thresholds((0.01, 0.05, 0.1, 0.2))
        if kind != "futility":
            stops[kind.replace("-", "_")] = thresholds((0.8, 0.9, 0.95, 0.99))
        if kind != "stop-enrolment":
            return {"predictive": stops}
        awaited = dice.between(0.05, 0.5)

        def enrolled(sizes: Sequence[int]) -> list[int]:
            return [min(size + math.ceil(awaited * sizes[-1]), sizes[-1]) for size in sizes]

        return {
            "predictive": stops,
            "enrolled": enrolled(self._sizes),
            "enrolled_control": controls and enrolled(controls),
        }

    def _looks(self, count: int) -> list[int]:
        dice = self._dice
        steps = [step for step in (1, 2, 5, 10, 15, 20, 40) if step * count <= 240]
        gaps = [dice.pick(steps)] * (count - 1) if dice.chance(0.5) else [dice.pick(steps) for _ in range(count - 1)]
        first = round(dice.between(30, 120) if self._kinds["endpoint"] == "survival" else dice.between(4, 70))
        return list(accumulate([first, *gaps]))

    def _endpoint_and_unit(self, name: str) -> tuple[Data, float]:
        dice, groups = self._dice, 1 if self._kinds["groups"] == "one" else 2
        sd, rate = 1.0 if dice.chance(0.4) else dice.between(0.2, 20), dice.pick(range(1, 19)) / 20
        values: Data = {}
        match name:
            case "mean":
                control = short(sd * dice.between(0.5, 2), 2) if groups == 2 and dice.chance(0.2) else None
                values, unit = {"groups": groups, "sd": sd, "sd_control": control, "sd_known": dice.chance(0.9)}, sd
            case "t":
                values, unit = {"groups": groups}, 1.0
            case "estimate":
                values, unit = {"unit_sd": sd}, sd
            case "proportion":
                values, unit = {"null_rate": rate}, math.sqrt(rate * (1 - rate))
            case "binary":
                units = {"log-odds-ratio": 2.0, "risk-difference": 0.3, "log-risk-ratio": 0.8}
                measure = dice.pick(["log-odds-ratio"] * 3 + list(units))
                values, unit = {"control_rate": rate, "measure": measure}, units[measure]
            case "survival":
                allocation = 0.5 if self._kinds["groups"] == "equal" else dice.pick([0.4, 0.6, 0.75])
                values, unit = {"allocation": allocation}, 1.0
            case _:
                unit = 0.7
        return {"type": name} | values, unit

    def _effect_at(self, distance: float) -> float:
        effect = self._null + self._side * distance * self._unit
        return short(min(max(effect, 0.01), 0.99) if self._kinds["endpoint"] == "proportion" else effect, 3)

    def _truth(self) -> Any:
        """Return an effect that the last look has a fair chance to find. One in ten lies on the wrong side."""
        dice = self._dice
        distance = min(dice.between(1.5, 5) / math.sqrt(self._sizes[-1]), 1.5) * (-0.5 if dice.chance(0.1) else 1)
        effect = self._effect_at(distance)
        if self._kinds["effect"] == "beta":
            weight = dice.between(5, 60)
            return {"family": "beta", "a": short(weight * effect, 2), "b": short(weight * (1 - effect), 2)}
        scale = short(dice.between(0.1, 1) * abs(distance) * self._unit, 2)
        return {"family": "normal", "location": effect, "scale": scale} if self._kinds["effect"] == "normal" else effect

    def _prior(self, family: str) -> Data:
        dice = self._dice
        scale = short(dice.between(0.1, 1.5) * self._unit, 2)
        informed = self._effect_at(dice.between(0.1, 0.8))
        values: Data = {}
        match family:
            case "point":
                values = {"location": informed}
            case "normal" | "cauchy" | "t":
                values = {"location": informed if dice.chance(0.4) else self._null, "scale": scale}
                values |= {"df": dice.pick([1, 2, 3, 5, 10, 30, dice.between(1, 50)])} if family == "t" else {}
            case "moment":
                values = {"scale": scale}
            case "beta":
                a, b = (1, 1) if dice.chance(0.15) else (dice.between(0.4, 12), dice.between(0.4, 12))
                values = {"a": a, "b": b}
            case "stretched-beta":
                values = {"width": dice.between(0.2, 2)}
            case "arms":
                values = {"treatment": self._prior("beta"), "control": self._prior("beta")}
            case "mixture":
                part, tenths = "beta" if self._kinds["endpoint"] == "proportion" else "normal", dice.pick(range(1, 10))
                components = [self._prior(part), self._prior(part)]
                values = {"weights": [tenths / 10, (10 - tenths) / 10], "components": components}
        return {"family": family} | values

    def _thresholds(self, values: Sequence[Any]) -> Any:
        dice = self._dice
        return [dice.pick(values) for _ in self._sizes] if dice.chance(0.25) else dice.pick(values)

    def _analysis(self) -> Data:
        dice, kinds = self._dice, self._kinds
        analysis: Data = {key: kinds[key] for key in ("rule", "null", "alternative")}
        analysis |= {"prior": self._prior(kinds["prior"]), "null_value": self._margin}
        if kinds["null"] == "interval":
            analysis["null_interval"] = sorted(self._effect_at(sign * dice.between(0.05, 0.2)) for sign in (-1, 1))
        # A rule whose thresholds are not listed here is an error, and is never drawn as another rule.
        thresholds = {"k1": self._bayes_factors, "success": self._criteria}[RULES[kinds["rule"]].stop_keys["h1"]]
        return analysis | thresholds()

    def _bayes_factors(self) -> Data:
        return {"k1": self._thresholds(_K1), "k0": self._thresholds(_K0)}

    def _criteria(self) -> Data:
        dice = self._dice
        relevant = self._effect_at(dice.between(0.1, 0.4))
        success = [{"effect": self._null, "probability": self._thresholds(_PROBABILITIES)}]
        success += [{"effect": relevant, "probability": 0.5}] if dice.chance(0.3) else []
        futility = [{"effect": relevant, "probability": self._thresholds(_PROBABILITIES)}] if dice.chance(0.7) else []
        return {"success": success, "futility": futility}
