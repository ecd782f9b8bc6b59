"""Writing a study as a design file."""

import re

from bfseq.files.atomic import StrPath, write_atomically
from bfseq.files.designs.toml_format import TEXTS, Table
from bfseq.model.study import Study
from bfseq.model.version import DESIGN_FORMAT
from bfseq.model.written import without_written


def save(study: Study, file: StrPath) -> None:
    """Write a design file that `load` reads back to an equal study."""
    write_atomically(file, study_as_toml(study))


def study_as_toml(study: Study) -> str:
    import tomli_w

    def stated(table: Table) -> Table:
        return {key: value for key, value in table.items() if value not in ("", [], None)}

    design = without_written(study.design.model_dump(mode="json"))
    table = {"format": DESIGN_FORMAT} | stated({key: getattr(study, key) for key in TEXTS}) | {"name": study.name}
    table |= {"endpoint": design["endpoint"], "analysis": stated(design["analysis"])}
    table["looks"] = stated({key: _as_range(design[key]) for key in ("n", "n_control")})
    table |= stated({"recruitment": design.get("recruitment")})
    scenarios = [without_written(scenario.model_dump(mode="json", exclude_none=True)) for scenario in study.scenarios]
    # tomli-w gives each entry of a list a line of its own.
    text = re.sub(r"\[\n((?: +.*,\n)+)\]", lambda match: f"[{' '.join(match[1].split())[:-1]}]", tomli_w.dumps(table))
    # Written one by one, so that each gets the [[scenario]] heading that people know from the examples.
    for scenario in scenarios:
        published, effect = scenario.pop("published"), scenario.pop("effect")
        text += "\n[[scenario]]\n" + tomli_w.dumps(stated(scenario.pop("nuisance") | scenario))
        if isinstance(effect, dict):
            text += "effect = { " + ", ".join(tomli_w.dumps(effect).splitlines()) + " }\n"
        else:
            text += tomli_w.dumps({"effect": effect})
        text += "".join("\n[[scenario.published]]\n" + tomli_w.dumps(stated(figures)) for figures in published)
    return text


def _as_range(sizes: list[int] | None) -> list[int] | Table | None:
    if (
        sizes
        and len(sizes) > 5
        and (step := sizes[1] - sizes[0])
        and sizes == list(range(sizes[0], sizes[-1] + 1, step))
    ):
        return {"from": sizes[0], "to": sizes[-1], "by": step}
    return sizes
