"""The kinds of random design: those that the user asks for, and those that an engine seems to decline."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bfseq.model import fields
from bfseq.model.errors import InputError
from bfseq.model.predictive import Predictive
from bfseq.model.priors import as_prior
from bfseq.model.study import Study

MOST_LOOKS = 50
KINDS: dict[str, tuple[str, ...]] = {
    "endpoint": ("mean", "t", "estimate", "binary", "proportion", "correlation", "survival"),
    "groups": ("one", "equal", "unequal"),
    "rule": ("bayes-factor", "posterior"),
    "prior": ("normal", "point", "cauchy", "t", "moment", "beta", "stretched-beta", "mixture", "arms", "flat"),
    "null": ("point", "directional", "interval"),
    "alternative": ("greater", "less", "two-sided"),
    "effect": ("point", "normal", "beta"),
    "looks": tuple(map(str, range(1, MOST_LOOKS + 1))),
    "predictive": ("none", "futility", "success", "stop-enrolment"),
}
Kind = tuple[str, str]  # A kind is a key of KINDS, with one of its values.
Kinds = Mapping[str, str]  # A design has a value for each key of KINDS.
Wanted = dict[str, tuple[str, ...]]
Draw = str | Sequence[str] | Mapping[str, Any]
_EXAMPLE = "Write it like endpoint=t,mean or looks=1-5."
# Nearly every engine takes these, so the search for a first design that it takes begins with them.
_PLAIN = {
    "rule": ("bayes-factor",),
    "null": ("point",),
    "effect": ("point",),
    "groups": ("one", "equal"),
    "looks": ("1", "2", "3", "4", "5"),
}
_STRIKES = 2  # A kind is passed over once it has the blame for this many declined designs.
_RUNS_PER_RETRY = 20  # After this many runs of the engine, a kind that was passed over may get another chance.


def read_wanted(draw: Draw) -> Wanted:
    """Read texts such as "prior=normal,t", or a mapping such as {"prior": ["normal", "t"]}."""
    if isinstance(draw, Mapping):
        pairs = [(key, ",".join(map(str, value)) if fields.is_list(value) else value) for key, value in draw.items()]
    else:
        pairs = [str(text).partition("=")[::2] for text in (draw if fields.is_list(draw) else [draw])]
    wanted: dict[str, set[str]] = {}
    for name, listed in pairs:
        if not (words := str(listed).replace(",", " ").split()):
            raise InputError("draw", "must give a key and its values", name, _EXAMPLE)
        key = fields.choice(*KINDS)(name, "draw")
        for word in words:
            values = _looks(word) if key == "looks" else [fields.choice(*KINDS[key])(word, f"draw.{key}")]
            wanted.setdefault(key, set()).update(values)
    return {key: tuple(value for value in KINDS[key] if value in wanted[key]) for key in KINDS if key in wanted}


def _looks(word: str) -> Sequence[str]:
    ends = re.fullmatch(r"([0-9]{1,3})(?:-([0-9]{1,3}))?", word)
    if not ends or not 1 <= int(ends[1]) <= int(ends[2] or ends[1]) <= MOST_LOOKS:
        raise InputError("draw.looks", f"must be a number or a range, from 1 to {MOST_LOOKS}", word, _EXAMPLE)
    return KINDS["looks"][int(ends[1]) - 1 : int(ends[2] or ends[1])]


def kinds_of(study: Study) -> Kinds:
    design, analysis = study.design, study.design.analysis
    is_unequal = design.control_sizes not in (None, design.n) or getattr(design.endpoint, "allocation", 0.5) != 0.5
    return {
        "endpoint": design.endpoint.type,
        "groups": "one" if design.endpoint.arms == 1 else "unequal" if is_unequal else "equal",
        "rule": analysis.rule,
        "prior": analysis.prior.family,
        "null": analysis.null,
        "alternative": analysis.alternative,
        "effect": as_prior(study.scenarios[0].effect).family,
        "looks": str(len(design.n)),
        "predictive": _predictive_kind(design.predictive),
    }


def _predictive_kind(stops: Predictive | None) -> str:
    """Return the kind of predictive stop. Of several, it is the one that asks most of an engine."""
    if stops is None:
        return "none"
    return "stop-enrolment" if stops.uses("stop_enrolment") else "success" if stops.without("h0") else "futility"


def coverage(studies: Iterable[Study]) -> dict[str, dict[str, int]]:
    counts = Counter(kind for study in studies for kind in kinds_of(study).items())
    found = {key: {value: counts[key, value] for value in KINDS[key] if counts[key, value]} for key in KINDS}
    return found if counts else {}


class Experience:
    """What an engine has taken and declined so far. It declines in its own words, so the cause has to be inferred."""

    def __init__(self, wanted: Wanted) -> None:
        self._plain = {key: values for key, values in _PLAIN.items() if set(values) & set(wanted.get(key, values))}
        self._runs = 0
        self._taken: set[Kind] = set()
        self._declined: list[Kinds] = []
        self._blame: dict[Kind, float] = {}
        self._sole_blame: Counter[Kind] = Counter()

    def learn(self, kinds: Kinds, *, taken: bool) -> None:
        """Record a run. A declined design shares one unit of blame among its kinds that were never taken."""
        self._runs += 1
        if not taken:
            self._declined.append(kinds)
            self._blame_for(kinds)
        elif self._new(kinds):
            self._taken.update(kinds.items())
            self._blame, self._sole_blame = {}, Counter()
            for declined in self._declined:
                self._blame_for(declined)

    def _blame_for(self, declined: Kinds) -> None:
        suspects = self._new(declined)
        self._sole_blame.update(suspects if len(suspects) == 1 else ())
        for kind in suspects:
            self._blame[kind] = self._blame.get(kind, 0) + 1 / len(suspects)

    def suspicion(self, kinds: Kinds) -> float:
        """Return how likely the engine seems to decline these kinds. A design below 1 is worth offering."""
        retries = self._runs // _RUNS_PER_RETRY
        if self._declined and not self._taken:
            tried = sum(all(one[key] == kinds[key] for key in ("endpoint", "prior")) for one in self._declined)
            return (tried + sum(kinds[key] not in values for key, values in self._plain.items())) / (1 + retries)
        # A kind may have been declined only for its company, so it is also offered as a design's one new kind.
        if len(new := self._new(kinds)) == 1:
            return self._sole_blame[new[0]] / (_STRIKES + retries // 2)
        return sum(self._blame.get(kind, 0) for kind in new) / _STRIKES

    def _new(self, kinds: Kinds) -> list[Kind]:
        return [kind for kind in kinds.items() if kind not in self._taken]
