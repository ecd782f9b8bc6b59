"""What each table must show, by heading, straight from the results. Probabilities are in percent.

None of this uses the report's own code.
"""

import math

from tests.report.reading import Containing, misread

VERDICTS = ["pass", "unchecked", "inconclusive", "fail"]


def names(design):
    """Of the two stops."""
    return ("success", "futility") if design.analysis.rule == "posterior" else ("H1", "H0")


def size_name(design):
    if not design.endpoint.has_control_n:
        return f"n ({design.endpoint.unit})"
    return "n (treatment group)" if design.n_control else "n per group"


def scale(design):
    """Its name, and the conversion to it."""
    label = design.endpoint.effect_label
    return label.removeprefix("log "), math.exp if label.startswith("log ") else float


def figure(figures, name, look=None):
    """With its standard error, if it has one."""
    values = [getattr(figures, key) for key in (name, f"se_{name}") if hasattr(figures, key)]
    return [
        (value if look is None else value[look]) * (1 if name.endswith(("_n", "total")) else 100) for value in values
    ]


def share(estimated):
    return 100 * estimated.value, 100 * estimated.se


def endings(design, figures, *, sd=True):
    h1, h0 = names(design)
    return {
        f"Stop for {h1}": figure(figures, "cum_h1", -1),
        f"Stop for {h0}": figure(figures, "cum_h0", -1),
        "Inconclusive": figure(figures, "inconclusive"),
        f"Expected {size_name(design)}": figure(figures, "expected_n"),
    } | ({"SD of n": figure(figures, "sd_n")} if sd else {})


def overall(study, results):
    label, convert = scale(study.design)
    return "How the study ends", [
        {"Scenario": scenario.name, f"True {label}": convert(scenario.effect)} | endings(study.design, figures)
        for scenario, figures in zip(study.scenarios, results, strict=False)
    ]


def sizes(design, results):
    def row(figures):
        cells = {"Scenario": figures.name, "Median n": figures.n_quantiles["median"], "Maximum n": design.n[-1]}
        cells |= {f"{level} quantile": figures.n_quantiles[level] for level in ("80%", "90%")}
        if design.endpoint.has_control_n:
            cells["Maximum total n"] = design.n[-1] + design.control_sizes[-1]
            cells["Expected total n"] = figure(figures, "expected_n_total")
        timing = getattr(figures, "timing", {}) | {
            name: share(one) if "share" in name else (one.value, one.se)
            for name, one in getattr(figures, "extras", {}).items()
        }
        return cells | {name.replace("_", " ").capitalize(): value for name, value in timing.items()}

    return "The final n", [row(figures) for figures in results]


def by_look(design, figures, dates=None):
    def row(look):
        cells = {"Look": look + 1, size_name(design): design.n[look]}
        for key, name in zip(("h1", "h0"), map(str.capitalize, names(design)), strict=True):
            cells[f"{name} at this look"] = figure(figures, f"stop_{key}", look)
            cells[f"{name} so far"] = figure(figures, f"cum_{key}", look)
        cells["No decision yet"] = 100 * (1 - figures.cum_h1[look] - figures.cum_h0[look])
        return cells | ({} if dates is None else {"Expected date": dates[look]})

    return f"Stop probabilities by look: {figures.name}.", [row(look) for look in range(len(design.n))]


def boundaries(design, regions, spent):
    label, convert = scale(design)

    def region(look, decision, prefix, convert):
        parts = [part for part in regions.looks[look] if part.decision == decision]
        if not parts:
            return "never"
        ((lower, upper),) = [(getattr(part, f"{prefix}lower"), getattr(part, f"{prefix}upper")) for part in parts]
        return Containing("\u2264", convert(upper)) if lower is None else Containing("\u2265", convert(lower))

    def row(look):
        cells = {"Look": look + 1, size_name(design): design.n[look], "Type I error spent": 100 * spent[look]}
        if design.n_control:
            cells["n (control group)"] = design.n_control[look]
        if isinstance(design.analysis.k1, tuple):
            cells |= {"k1": (1, 1 / design.k1[look]), "k0": design.k0[look]}
        for criterion in design.analysis.success:
            cells[f"Pr({label} < 1) for success"] = criterion.probability[look]
        if regions.nominal_p:
            cells["Nominal p"] = regions.nominal_p[look]
            for key, name in zip(("h1", "h0"), map(str.capitalize, names(design)), strict=True):
                cells[f"{name} if z"] = region(look, key, "", float)
                cells[f"{name} if {label}"] = region(look, key, "effect_", convert)
        return cells

    return [row(look) for look in range(len(design.n))]


def all_boundaries(design, regions, spent):
    def run(line, decision):
        ends = [dict.fromkeys((part.lower, part.upper)) for part in line.parts if part.decision == decision]
        return [end for pair in ends for end in pair] or "never"

    yield "Stopping boundaries" if regions.nominal_p else "The looks", boundaries(design, regions, spent)
    if regions.by_counts:
        yield (
            "Which numbers",
            [
                {
                    "Look": line.look,
                    "Control events": (line.control_responses, design.control_sizes[line.look - 1]),
                    "n (treatment group)": design.n[line.look - 1],
                    "H1 if treatment events": run(line, "h1"),
                    "H0 if treatment events": run(line, "h0"),
                }
                for line in regions.by_counts
            ],
        )


def estimation(runs):
    titles = {"Bias": "bias", "RMSE": "rmse", "Mean width": "width"}
    return "The usual estimate", [
        {"Scenario": run.name, "Coverage of the 95% interval": share(run.estimation["coverage"])}
        | {title: (run.estimation[key].value, run.estimation[key].se) for title, key in titles.items()}
        for run in runs
    ]


def of_evaluation(study, result):
    yield overall(study, result.scenarios)
    yield sizes(study.design, result.scenarios)
    yield from all_boundaries(study.design, result.scenarios[0].boundaries, result.error_spent)
    yield from (by_look(study.design, figures, figures.look_dates) for figures in result.scenarios)


def of_simulation(study, run):
    return overall(study, [run]), sizes(study.design, [run]), estimation([run]), by_look(study.design, run)


def side_by_side(result):
    design, rows = result.study.design, []
    for declared, scenario in zip(result.study.scenarios, result.scenarios, strict=True):
        sources = {
            route + " (reported)" * (figures is scenario.of_record): endings(design, figures)
            for route in ("asymptotic", "refined", "exact", "simulated")
            if (figures := getattr(scenario, route))
        }
        for claim in declared.published:
            claimed = 100 * float(claim.h1), float(claim.h0[:-1]), "", float(claim.expected_n), float(claim.sd_n)
            sources[claim.source] = dict(zip(endings(design, scenario.simulated), claimed, strict=True))
        rows += [
            {"Scenario": "" if place else scenario.name, "Source": source} | cells
            for place, (source, cells) in enumerate(sources.items())
        ]
    return "The results of each method", rows


def intervals(design, scenario):
    def row(one):
        cells = {
            "Cumulative": f"Stop for {names(design)[one.figure == 'cum_h0']}",
            "Look": one.look,
            size_name(design): design.n[one.look - 1],
            "SE": 100 * getattr(scenario.simulated, f"se_{one.figure}")[one.look - 1],
            "Interval (%)": (100 * one.lower, 100 * one.upper),
        }
        for route in ("asymptotic", "refined", "exact", "simulated"):
            if figures := getattr(scenario, route):
                cells[route.capitalize()] = 100 * getattr(figures, one.figure)[one.look - 1]
        return cells | ({"Verdict": one.verdict} if scenario.exact else {})

    return "Stop probabilities compared with", [row(one) for one in scenario.comparisons if one.look]


class Checks:
    """The table of checks has a row for each kind of figure. Those of the headline figures are held to the ledger."""

    def __init__(self, ledger):
        entries = [entry for entry in ledger if entry.figure in ("cum_h1", "cum_h0") and not entry.variant]
        self.unchecked = any(entry.checked_by is None for entry in ledger)
        self.widest = 100 * max(entry.resolution for entry in entries)
        self.row = {
            "Results": "Cumulative stop probabilities",
            "Source": "; ".join(dict.fromkeys(entry.route for entry in entries)),
            "Checked by": "; ".join(dict.fromkeys(entry.checked_by for entry in entries)),
            "Verdict": max((entry.verdict for entry in entries), key=VERDICTS.index),
        }

    def misread(self, rows):
        found = [row for row in rows if row.items() >= self.row.items()]
        # It is rounded up, to two digits.
        honest = (
            found
            and self.widest <= float(found[0]["To within"].removesuffix(" percentage points")) <= 1.1 * self.widest
        )
        unchecked = [row["Verdict"] == "unchecked" for row in rows]
        listed = (
            unchecked == [row["Checked by"].startswith("nothing") for row in rows] and any(unchecked) == self.unchecked
        )
        return [] if honest and listed else rows


class Including:
    """A table of which only these columns are compared here. A dossier's own reading covers the others."""

    def __init__(self, rows):
        self.rows = rows

    def misread(self, rows):
        return misread([{title: row[title] for title in self.rows[0]} for row in rows], self.rows)


def of_report(validation):
    rows = []
    for result in validation.designs:
        for place, scenario in enumerate(result.scenarios):
            h1, h0, _, size, _ = endings(result.study.design, scenario.of_record).values()
            gap = max(
                abs(getattr(scenario.best, key) - getattr(scenario.simulated, key)).max()
                for key in ("cum_h1", "cum_h0")
            )
            route = "exact" if scenario.exact else "simulated"
            rows.append(["" if place else result.name, scenario.name, scenario.verdict, route, h1, h0, size, 100 * gap])
        error = result.type_i_error
        own = [
            e.verdict
            for e in validation.ledger
            if e.design == result.name and "type I error" in e.figure and e.checked_by
        ]
        held = [100 * value for value in (error.held, error.se_held) if value is not None]
        rows.append(["", "(type I error)", max(own, key=VERDICTS.index), route, held, "", "", ""])
    header = ["Design", "Scenario", "Verdict", "Method", "Stop for H1 or success", "Stop for H0 or futility"]
    yield (
        "The reported results",
        [dict(zip([*header, "Expected n", "Largest gap"], row, strict=True)) for row in rows],
    )
    for result in validation.designs:
        design, recorded = result.study.design, [scenario.of_record for scenario in result.scenarios]
        yield from (overall(result.study, recorded), sizes(design, recorded), side_by_side(result))
        yield from all_boundaries(design, result.scenarios[0].boundaries, result.type_i_error.spent)
    yield "How each kind", Checks(validation.ledger)


def variants(result, title, by_label):
    return [
        {"Scenario": "" if place else scenario.name, title: label}
        | endings(result.study.design, figures[index], sd=False)
        for index, scenario in enumerate(result.scenarios)
        for place, (label, figures) in enumerate(by_label.items())
    ]


def type_one(error, ledger):
    def row(source, cells):
        return {"Source": Containing(source), "Binding": cells("binding"), "Non-binding": cells("non_binding")}

    def planned(key):
        return [100 * value for value in (getattr(error, key), getattr(error, f"se_{key}")) if value is not None]

    def check(key):
        return next(100 * e.against[0] for e in ledger if e.figure == f"{key.replace('_', '-')} type I error")

    rows = [row("as planned", planned)] + ([row("Check with", check)] if error.method == "exact" else [])
    if grid := error.grid:
        for lowest, highest in dict.fromkeys([(grid.lowest, grid.highest), (grid.values[0], grid.values[-1])]):

            def worst(key, among=(lowest <= grid.values) & (grid.values <= highest)):
                errors = getattr(grid, key)[among]
                return 100 * errors.max(), grid.values[among][errors.round(13).argmax()]

            rows.append(row(f"from {lowest:g} to {highest:g}", worst))
    return "The type I error", rows


def examples(design, trials):
    def row(trial):
        last, size = trial.log_bf01[-1], math.exp(abs(trial.log_bf01[-1]))
        ending = dict(zip(("h1", "h0"), (f"stop for {name}" for name in names(design)), strict=True))
        cells = {"Ending": ending.get(trial.decision, "inconclusive"), "Scenario": trial.scenario, "Data": trial.file}
        cells |= {"Look": len(trial.log_bf01), size_name(design): design.n[len(trial.log_bf01) - 1]}
        if design.analysis.rule == "posterior":
            return cells | {"Pr(benefit)": 100 / (1 + math.exp(last))}
        return cells | {"BF01": (1, size) if last < 0 else size, "BF10": (1, size) if last > 0 else size}

    return "The example trials", [row(trial) for trial in trials]


def specification(design):
    posterior = design.analysis.rule == "posterior"
    null = f"{scale(design)[1](design.null_value):g}"
    is_margin = design.analysis.null_value * (1 if design.analysis.alternative == "greater" else -1) < 0
    h0, h1 = ("Inferiority", "Non-inferiority") if is_margin else ("No benefit", "Benefit")
    items = {
        f"{h0} (H0)" if posterior else "H0": null,
        f"{h1} (H1)" if posterior else "H1": "one-sided",
        "Data": design.endpoint.describe_under(design.analysis),
        "Planned standard error": design.endpoint.planned_se,
        "Analysis prior": "prior",
        "Looks": f"{design.n[-2]} and {design.n[-1]}",
        "Allocation": f"at most {design.total_sizes[-1]} participants",
        "Rule": f"stops for {names(design)[0]}",
        f"Stop for {names(design)[1]}": "non-binding",
    }
    if not design.endpoint.has_control_n:
        del items["Allocation"]
    if design.analysis.prior.family == "arms":
        del items["Planned standard error"]
    yield "The design.", [{"Item": item, "Specification": Containing(text)} for item, text in items.items()]
    if not posterior:
        yield (
            "Each threshold",
            [
                {
                    "Stop for": "H1" if k < 1 else "H0",
                    "BF01": (1, 1 / k) if k < 1 else k,
                    "BF10": 1 / k if k < 1 else (1, k),
                    "Posterior probability of H1": 100 / (1 + k),
                    "Posterior probability of H0": 100 * k / (1 + k),
                }
                for k in dict.fromkeys(design.k1 + design.k0)
            ],
        )


def others(evidence, topic, position):
    """`position` is the row of the design itself."""
    errors = [(one.type_i_error, one.se_type_i_error) for one in evidence.alternatives if one.topic == topic]
    errors.insert(position, (evidence.type_i_error.non_binding, evidence.type_i_error.se_non_binding))
    return Including([{"Type I error": [100 * value for value in pair if value is not None]} for pair in errors])


def borrowing(evidence):
    if evidence.borrowing:
        yield "The effect of borrowing", others(evidence, "borrowing", 0)
        yield (
            "The worst cases",
            [
                {
                    "Scenario": one.scenario,
                    "Worst case": Containing("smallest power" if place else "largest type I error"),
                    "Over control rates": (one.values.min(), one.values.max()),
                    "At a control rate of": one.worst_at,
                    "Value": 100 * (one.h1.min() if place else one.h1.max()),
                }
                for place, one in enumerate(evidence.borrowing.conflicts)
            ],
        )


def sensitivity(result, evidence):
    recorded = [scenario.of_record for scenario in result.scenarios]
    labels = {0.5: "half the scale", 1: "as planned", 2: "twice the scale"}
    if len(by_prior := {labels[one.factor]: one.scenarios for one in evidence.prior_variants}) > 1:
        yield "The analysis prior", variants(result, "Analysis prior", by_prior)
    if evidence.design_priors:
        heading = f"Stop for {names(result.study.design)[0]}"
        yield (
            "The power if",
            Including([{heading: figure(one.figures, "cum_h1", -1)} for one in evidence.design_priors]),
        )
    yield "The design with fewer", others(evidence, "looks", 1)
    if any(one.topic == "planning values" for one in evidence.alternatives):
        yield "The design if", others(evidence, "planning values", 0)
    by_data = {"as modelled": recorded} | {one.name: one.scenarios for one in evidence.departures}
    yield "Data that violate", variants(result, "Data", by_data)


def of_design(result, evidence, ledger):
    design, recorded = result.study.design, [scenario.of_record for scenario in result.scenarios]
    yield overall(result.study, recorded)
    yield from specification(design)
    yield from all_boundaries(design, result.scenarios[0].boundaries, evidence.type_i_error.spent)
    yield from (by_look(design, scenario.of_record, scenario.best.look_dates) for scenario in result.scenarios)
    yield sizes(design, recorded)
    beside = {one.name: one.scenarios for one in evidence.comparators} or {"one look": evidence.fixed_design}
    yield "The design compared with", variants(result, "Design", {"this design": recorded} | beside)
    yield type_one(evidence.type_i_error, ledger)
    yield from borrowing(evidence)
    runs = [scenario.simulated for scenario in result.scenarios]
    yield estimation(runs)
    if found := evidence.posterior_estimates.values():
        yield "The posterior mean", Including([{"Bias": (one["bias"].value, one["bias"].se)} for one in found])
    if evidence.adjusted:
        yield (
            "The estimate and interval",
            [
                {
                    "Scenario": run.name,
                    "Naive coverage": share(run.estimation["coverage"]),
                    "Adjusted coverage": share(evidence.adjusted[run.name]["coverage"]),
                    "Adjusted estimate at or below the truth": share(evidence.adjusted[run.name]["below"]),
                }
                for run in runs
                if run.name in evidence.adjusted
            ],
        )
    yield from sensitivity(result, evidence)
    yield "The main checks", Including([{"Verdict": "pass"}] * 5)


def of_dossier(dossier, hashes):
    pairs = list(zip(dossier.validation.designs, dossier.evidence, strict=True))
    yield (
        "The designs",
        [
            {
                "Design": "" if place else result.name,
                "Verdict": "" if place else evidence.verdict,
                "Scenario": scenario.name,
                "Type I error": "" if place else 100 * evidence.type_i_error.held,
                "Power": figure(scenario.of_record, "cum_h1", -1) if scenario.name == "effect" else "",
                "Expected n": figure(scenario.of_record, "expected_n"),
                "Unit of n": size_name(result.study.design)[2:].strip("()"),
            }
            for result, evidence in pairs
            for place, scenario in enumerate(result.scenarios)
        ],
    )
    ledgers = {result.name: [entry for entry in dossier.ledger if entry.design == result.name] for result, _ in pairs}
    for result, evidence in pairs:
        yield from of_design(result, evidence, ledgers[result.name])
    for result, _ in pairs:
        yield from (("How each kind", Checks(ledgers[result.name])), side_by_side(result))
        yield from (intervals(result.study.design, scenario) for scenario in result.scenarios)
    yield from (examples(result.study.design, evidence.examples) for result, evidence in pairs)
    yield (
        "Self-test",
        [
            {
                "Result": one.name,
                "Reference": one.reference,
                "Computed": one.computed,
                "Tolerance": one.tolerance,
                "Verdict": "pass",
            }
            for one in dossier.self_test
        ],
    )
    files = [name for _, evidence in pairs for name in (evidence.file, *(trial.file for trial in evidence.examples))]
    yield "SHA-256", [{"File": name, "SHA-256": hashes[name]} for name in files]
