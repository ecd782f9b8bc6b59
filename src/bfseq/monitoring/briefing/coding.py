"""Removing the participants' identities, and on request the arms' names, from a committee's report."""

import re
import secrets
from collections.abc import Mapping, Sequence
from string import ascii_uppercase
from typing import Any

from bfseq.engine.predictive.base import Sizes
from bfseq.model.analysis import interval_ends
from bfseq.model.design import Design, has_historical_control, predictive_prior
from bfseq.model.errors import InputError
from bfseq.model.layout import Condition, Layout, conditions_in
from bfseq.model.observations import Account, Data, RawData, Summaries, SummaryData
from bfseq.model.priors import Arms, Point, Prior, centre, parts_of
from bfseq.model.study import Study
from bfseq.model.terms import tested_side
from bfseq.monitoring.paths import Inputs

WITHHELD = "withheld"
_QUOTES_CELLS = re.compile(r"\brow \d+, column\b|\bRead: |\bis the header\b")


def without_participants(inputs: Inputs) -> Inputs:
    """Drop the notes that quote cells, the ranges of the outcomes, and any participant that --where names."""
    account = inputs.data.account
    ids = {name.strip().casefold() for name in (account.layout.id or "").split(",")}
    ids |= {use.column.casefold() for use in account.columns if use.role == "participant"}
    named = {
        text: found for text in account.layout.where for found in conditions_in(text) if found.column.casefold() in ids
    }
    where = [
        str(Condition(one.column, WITHHELD, one.negated)) if (one := named.get(t)) else t for t in account.layout.where
    ]
    account = account._replace(
        layout=account.layout.replace(where=where),
        columns=tuple(
            use.model_copy(update={"coding": WITHHELD}) if use.role == "rows" and use.column.casefold() in ids else use
            for use in account.columns
        ),
        groups=tuple(group.model_copy(update={"ranges": {}}) for group in account.groups),
    )
    values = [repr(condition.value) for condition in named.values()]
    values += [str(condition) for condition in named.values()]
    notes = [
        note for note in inputs.data.notes if not _QUOTES_CELLS.search(note) and not any(v in note for v in values)
    ]
    return inputs._replace(data=inputs.data._replace(account=account, notes=notes))


def arm_labels(design: Design, data: Data) -> list[str]:
    """Return the labels of the treatments, and then the control's."""
    if design.endpoint.arms < 2 or has_historical_control(design):
        raise InputError("code_arms", "needs a study with two arms or more", "one arm", "Leave it out.")
    if isinstance(data, RawData):
        return [group.label for group in data.arms]
    return [*("treatment" if group.label == "all" else group.label for group in data.groups), data.control or "control"]


def drawn_codes(labels: Sequence[str]) -> dict[str, str]:
    """Draw a letter for each arm, without a seed that a reader could reuse. No letter is a word of any label."""
    taken = {word.upper() for label in labels for word in re.findall(r"\w+", label)}
    names = (*ascii_uppercase, *(first + second for first in ascii_uppercase for second in ascii_uppercase))
    codes = [name for name in names if name not in taken][: len(labels)]
    return dict(sorted(zip(secrets.SystemRandom().sample(labels, len(labels)), codes, strict=True), key=lambda p: p[1]))


def coded(inputs: Inputs, codes: Mapping[str, str]) -> Inputs:
    """Return the inputs with codes for the arms, and with nothing else that names one.

    Where the design treats two arms alike, the first code takes the treatment's place, whichever arm it is.
    """
    study, data = inputs.study, inputs.data
    *names, control = (f"Arm {codes[label]}" for label in arm_labels(study.design, data))
    study = _masked(study, list(codes))
    account = Account(Layout(), (), (), data.account.rows, ())
    groups: list[Any] = data.groups
    renamed = [group._replace(label=name) for group, name in zip(groups, names, strict=True)]
    renamed.sort(key=lambda group: group.label)
    if isinstance(data, RawData):
        data = RawData(renamed, data.arms[-1]._replace(label=control), [], account)
    else:
        data = SummaryData(renamed, control, [], account)
    if len(names) > 1 or not is_symmetric(study.design):
        return inputs._replace(study=study, data=data)
    # A scenario has a direction, so its forecast would tell the arms apart.
    inputs = inputs._replace(study=study.replace(scenarios=()), data=data)
    return _exchanged(inputs) if control < names[0] else inputs


def is_symmetric(design: Design) -> bool:
    """Return whether the design makes the same decisions when the two arms change places."""
    keys, ends = dict(design.endpoint), interval_ends(design.analysis) or (0, 0)
    enrolled = design.enrolled_sizes or (None, None)
    return (
        not (tested_side(design) or design.null_value or design.endpoint.raw_null_value or sum(ends))
        and all(map(_is_symmetric_prior, (design.analysis.prior, predictive_prior(design))))
        and design.control_sizes in (None, design.n)
        and enrolled[0] == enrolled[1]
        and keys.get("allocation", 0.5) == 0.5
        and keys.get("sd_control") in (None, keys.get("sd"))
    )


def _is_symmetric_prior(prior: Prior) -> bool:
    if isinstance(prior, Arms):
        return prior.treatment == prior.control and not prior.of_means
    return all(centre(part, 0) == 0 and not isinstance(part, Point) for _, part in parts_of(prior))


def _exchanged(inputs: Inputs) -> Inputs:
    _, data, looks, enrolled, _ = inputs
    if isinstance(data, RawData):
        data = data._replace(groups=data.arms[-1:], control=data.groups[0])
    else:
        assert data.control
        data = data._replace(groups=[_mirrored(data.groups[0], data.control)], control=data.groups[0].label)
    if looks:
        pairs = [(control, n) if control else (n, None) for n, control in looks.by_look]
        looks = looks._replace(n=tuple(n for n, _ in pairs), n_control=tuple(control for _, control in pairs))
    return inputs._replace(data=data, looks=looks, enrolled=[Sizes(*sizes[::-1]) for sizes in enrolled])


def _mirrored(group: Summaries, label: str) -> Summaries:
    def mirror(name: str) -> str:
        other = name.removesuffix("_control") if name.endswith("_control") else f"{name}_control"
        return other if other in group.columns else name

    columns = {mirror(name): -values if name in ("estimate", "t") else values for name, values in group.columns.items()}
    sizes = (group.n_control, group.n) if group.n_control.any() else (group.n, group.n_control)
    return Summaries(label, group.looks, *sizes, columns)


def _masked(study: Study, labels: Sequence[str]) -> Study:
    """Hide the arms' labels in the names that the user gave to the study and its scenarios."""
    words = {word for label in labels for word in (label, *re.findall(r"[^\W\d_]+", label)) if len(word) > 2}
    pattern = re.compile("|".join(map(re.escape, sorted(words, key=len, reverse=True))) or "(?!)", re.IGNORECASE)
    scenarios = [
        one.replace(name=f"scenario {place}") if pattern.search(one.name) else one
        for place, one in enumerate(study.scenarios, 1)
    ]
    return study.replace(name=pattern.sub("[arm]", study.name), scenarios=scenarios)
