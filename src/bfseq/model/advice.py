"""Advice on a key, an argument, a flag or a choice that bfseq does not know.

Users type the words of the programs that they come from, or put a key in the wrong place. bfseq keeps one spelling
for each thing, so it refuses such input. The tables here let the message give the text to type, with the user's value.
Advice must never change what the user meant. Where a word has two readings, or another scale, the advice says so.
"""

import json
import re
from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from bfseq.model.errors import suggest


class Place(NamedTuple):
    """Where some keys stand in a design file, and the Python class that takes them."""

    in_file: str
    in_python: str
    keys: str


PLACES = (
    Place(
        "under [analysis]",
        "Analysis",
        "prior alternative null null_value null_interval k1 k0 alpha binding rule success futility spending",
    ),
    Place("under [looks]", "Design", "n n_control enrolled enrolled_control"),
    Place("under [[scenario]]", "Scenario", "effect"),
    Place("under [endpoint]", "TTest", "type groups"),
    Place('under [endpoint], with type = "t"', "TTest", "paired test_value"),
    Place(
        'under [endpoint], with type = "mean"',
        "Mean",
        "sd sd_control sd_known baseline_correlation control_mean control_mean_range",
    ),
    Place('under [endpoint], with type = "binary"', "Binary", "control_rate control_rate_range measure"),
    Place('under [endpoint], with type = "proportion"', "Proportion", "null_rate"),
    Place('under [endpoint], with type = "estimate"', "Estimate", "unit_sd se"),
    Place(
        'under [endpoint], with type = "survival"',
        "Survival",
        "allocation participants accrual_time control_median dropout_hazard estimator onset",
    ),
    Place("under [recruitment]", "Recruitment", "rate delay dropout until arrivals"),
    Place("under [predictive]", "Predictive", "success_enrolled stop_enrolment futility_enrolled imputations"),
    Place("under [follow_up]", "FollowUp", "horizon cuts pattern"),
    Place(
        "at the top of the file", "Study", "name objective notes sponsor protocol protocol_version estimand references"
    ),
)


def exact(value: object) -> Fraction | None:
    """Return the number that was typed, also as "1/6" or "80%", or None if the value is no number."""
    typed = str(value).strip()
    if not re.fullmatch(r"-?[\d.]{1,20}(e-?\d\d?|/\d{1,20})? ?%?", typed):
        return None
    try:
        return Fraction(typed.rstrip("% ")) / (100 if typed.endswith("%") else 1)
    except (ValueError, ZeroDivisionError):
        return None


def plain(number: Fraction) -> int | float:
    return int(number) if number.denominator == 1 else float(number)


def threshold_for_h1(value: object) -> Any:
    """Return k1 for a Bayes factor that was typed either way up."""
    number = exact(value)
    return f"1/{plain(number)}" if number and number > 1 else value


def threshold_for_h0(value: object) -> Any:
    """Return k0 for a Bayes factor that was typed either way up."""
    number = exact(value)
    return plain(1 / number) if number and 0 < number < 1 else value


def _cauchy(scale: object) -> dict[str, object]:
    named = {"medium": 0.707, "wide": 1, "ultrawide": 1.414}  # These are the names in the R package BayesFactor.
    return {"family": "cauchy", "scale": named.get(str(scale), scale)}


def _looks_up_to(last: object) -> Any:
    number = exact(last)
    return [int(number) // 2, int(number)] if number and number >= 4 else [last]


def _looks_counted(count: object) -> list[int]:
    number = exact(count)
    return [20 * look for look in range(1, int(number) + 1 if number and 1 <= number <= 10 else 4)]


def _looks_per_group(total: object) -> Any:
    return _looks_up_to(plain(number / 2) if (number := exact(total)) else total)


def _is_below_one(value: object) -> bool:
    return 0 < (exact(value) or 0) < 1


def _alpha(level: object) -> Any:
    """Return alpha for a level of significance or of confidence."""
    number = exact(level)
    return plain(1 - number) if number and Fraction(1, 2) < number < 1 else level


def _negated(condition: object) -> str:
    return str(condition).replace("=", "!=") if re.fullmatch(r"[\w.-]+=[\w.-]+", str(condition)) else "COLUMN!=VALUE"


def _alternative(sides: object) -> str:
    return {"1": "greater", "2": "two-sided"}.get(str(sides), str(sides).replace(".", "-"))


class Synonym(NamedTuple):
    """Other programs' words for one of our keys. `convert` turns their value into ours.

    The row applies only to a value that `fits`. In the note, {} stands for the value as it was typed.
    """

    words: str
    key: str
    convert: Callable[[Any], Any] = lambda value: value
    note: str = ""
    fits: Callable[[Any], bool] = lambda value: True

    def note_on(self, value: object) -> str:
        return self.note.replace("{}", as_toml(value))


_SIDES = 'A one-sided test is "greater" or "less".'
_OWN_SCALE = "the scale of the analysis, which is Fisher's z for a correlation and the logarithm for a ratio"
_OF_EFFECT = (
    'Check the scale first: effect is Cohen\'s d for type = "t", in the outcome\'s unit for "mean", Fisher\'s z for a '
    "correlation, and the logarithm for a ratio. A correlation or a ratio has a key of its own, such as "
    "correlation or odds_ratio."
)
_OF_LOCATION = (
    f"But location is on {_OWN_SCALE}. If you mean a correlation or a ratio itself, use its own key: "
    "correlation = {}, odds_ratio = {}, risk_ratio = {} or hazard_ratio = {}."
)
_OF_SCALE = f"It is on {_OWN_SCALE}. It is the SD only for a normal prior."
_OF_GROUPS = "Check the group first, because programs differ in which group they number 1."
_PER_GROUP = "It is the sample size per group at each look, and not the total."
_MARGINS = ("margin", "ni_margin", "noninferiority_margin", "non_inferiority_margin", "thetah0", "delta0")
# If a word has several rows, the first row whose key is allowed in that place applies.
SYNONYMS = (
    Synonym("bf10 bf_10", "k0", threshold_for_h0, "A BF10 below 1 favours H0, and k0 is 1 / BF10.", _is_below_one),
    Synonym("bf01 bf_01", "k1", note="A BF01 below 1 favours H1, and k1 is the threshold for H1.", fits=_is_below_one),
    Synonym("bf10 bf_10 bf1 bf_h1", "k1", threshold_for_h1, "The study stops for H1 when BF01 = 1 / BF10 falls to k1."),
    Synonym("bf01 bf_01 bf0 bf_h0", "k0", threshold_for_h0, "The study stops for H0 when BF01 rises to k0."),
    Synonym(
        "bf boundary threshold",
        "k1",
        threshold_for_h1,
        "That is the threshold of BF01 for H1, and k0 is the one for H0. For a threshold of a posterior probability, "
        'use success, with rule = "posterior".',
    ),
    Synonym("r rho cor", "correlation"),
    Synonym("d dz cohens_d cohen_d delta es expected_es effect_size theta dpm mean", "effect", note=_OF_EFFECT),
    Synonym("or oddsratio", "odds_ratio"),
    Synonym("hr hazardratio", "hazard_ratio"),
    Synonym("rr relative_risk riskratio", "risk_ratio"),
    Synonym("pi1 p_treatment", "treatment_rate"),
    Synonym("pi2 p0 p_control", "control_rate"),
    Synonym("p1", "treatment_rate", note=_OF_GROUPS),
    Synonym("p2", "control_rate", note=_OF_GROUPS),
    Synonym("p0 pi0", "null_rate"),
    Synonym("mean mu loc center centre prior_location pm d delta effect", "location", note=_OF_LOCATION),
    Synonym("r", "scale", note="But if r is the correlation at the centre of the prior, write correlation = {}."),
    Synonym("rscale r_scale sd sigma width prior_scale psd", "scale", note=_OF_SCALE),
    Synonym(
        "rscale r_scale prior_scale cauchy scale",
        "prior",
        _cauchy,
        'That is the prior of a t-test. For a correlation, JASP and BayesFactor use the family "stretched-beta".',
    ),
    Synonym("shape1 alpha", "a"),
    Synonym("shape2 beta", "b"),
    Synonym("kappa scale", "width"),
    Synonym("type distribution dist", "family"),
    Synonym("test", "type"),
    Synonym("arms n_arms", "groups"),
    Synonym("sigma stdev", "sd"),
    Synonym("mu", "test_value"),
    Synonym("sided sides tails hypothesis direction", "alternative", _alternative, _SIDES),
    Synonym("sig_level significance level type_i_error", "alpha", _alpha, "In a one-sided test, alpha is one-sided."),
    Synonym("bindingfutility binding_futility", "binding"),
    Synonym(
        "paired",
        "groups",
        lambda paired: 2 if paired is False else 1,
        'For pairs, give as sd the SD of the differences within pairs. For a paired t-test, use type = "t" instead.',
    ),
    Synonym("n_min min_n nmin min start first", "from"),
    Synonym("n_max max_n nmax max end stop last", "to"),
    Synonym("step stepsize step_size every", "by"),
    Synonym("n_max nmax", "max_n"),
    Synonym("maxnumberofsubjects", "n", _looks_per_group, f"{_PER_GROUP} These sizes are for two equal groups."),
    Synonym(
        "n_max max_n nmax",
        "n",
        _looks_up_to,
        "It lists the sample size per group at each look. Many looks are shorter as { from = 20, to = 100, by = 10 }.",
    ),
    Synonym(
        "n_min min_n nmin from to by step stepsize timing informationrates",
        "n",
        lambda _: {"from": 20, "to": 100, "by": 10},
        "Put in your own first size, last size and step, or list the sizes like [20, 50, 100].",
    ),
    Synonym("looks", "n", note=_PER_GROUP, fits=lambda value: exact(value) is None),
    Synonym("k kmax n_looks looks", "n", _looks_counted, f"{_PER_GROUP} Put in your own sizes."),
    Synonym("sizes sample_size n_per_group n1", "n", note=_PER_GROUP),
    Synonym("n2", "n_control", note=_OF_GROUPS),
    Synonym("exclude drop omit", "where", _negated, "It names the rows to keep, so != leaves rows out."),
    Synonym("x y", "outcome", lambda _: "X,Y", "Put in the headings of your two columns, with a comma between them."),
    Synonym("by stepsize step_size", "step"),
    Synonym("target", "power"),
    Synonym("power target", "probability", note='Give evidence="h1" with it.'),
    Synonym("nsim n_sim nsims sims simulations iterations reps runs b maxnumberofiterations", "trials"),
    Synonym("n", "trials", note="That is the number of simulated trials. The sample size is n, under [looks]."),
    Synonym("cores ncores n_jobs workers threads", "jobs"),
    Synonym("random_seed random_state", "seed"),
    Synonym("output o outfile outdir dir folder save report", "out"),
    Synonym("output o out outfile save", "csv", note="That writes a table. --plot FILE draws a plot."),
)

_POWER = "Power is a result of the design. To find the sample size for it, run: bfseq size FILE --power {}"
# These are requests that a command answers, and that a design cannot hold.
_REQUESTS: dict[str, Callable[[Any], str]] = {
    "power": _POWER.format,
    "beta": lambda beta: _POWER.format(plain(1 - (exact(beta) or Fraction(1, 5)))),
    **dict.fromkeys(
        ("sfu", "typeofdesign"),
        lambda _: (
            "To set the thresholds by error spending, run: bfseq calibrate FILE --spending FUNCTION. The functions "
            "are obrien-fleming, pocock and power:RHO."
        ),
    ),
}

AT_LAST_LOOK = (
    "Give the probability as a list, with one value for each look. A value of 1 is never met, so with four looks, "
    "probability = [1, 1, 1, 0.95] allows this stop only at the last look."
)
# Each row has words that mean something in only one table, a key by which that table is known, and the advice.
_IN_ONE_TABLE = (
    (
        "first start min every last end max",
        "n",
        "Write n = { from = 12, to = 42, by = 6 }, with your own first size (from), last size (to) and step (by).",
    ),
    (
        "arms n_arms groups",
        "control_rate",
        'The type "binary" always has two groups. For one group, write type = "proportion", and give its null_rate.',
    ),
    ("look looks at when final last interim", "probability", AT_LAST_LOOK),
)

# Each row has other programs' words for a choice, the choice that they concern, and the advice.
_CHOICES = (
    ("two_sided twosided two_tailed both undirected 2", "two-sided", 'Write "two-sided".'),
    (
        "one_sided onesided one_tailed directional directed 1",
        "greater",
        'Name the side of H1: write "greater" or "less".',
    ),
    ("positive upper larger right", "greater", 'Write "greater".'),
    ("negative lower smaller left", "less", 'Write "less".'),
    ("t_paired paired paired_t paired_t_test", "binary", 'Write type = "t", and below it paired = true.'),
    ("t_between t_test ttest independent two_sample", "binary", 'For two independent groups, write type = "t".'),
    ("one_sample t_one_sample", "binary", 'Write type = "t", and below it groups = 1.'),
    (
        "means continuous normal z",
        "binary",
        'Write "t" for a standardised effect, or "mean" for the outcome\'s own unit.',
    ),
    ("rates binomial abtest proportions", "binary", 'Write "binary" for two groups, or "proportion" for one group.'),
    ("time_to_event tte logrank log_rank cox", "survival", 'Write "survival".'),
    (
        "jzs default",
        "cauchy",
        'For a t-test, write { family = "cauchy", scale = 0.707 }. For a correlation, use "stretched-beta".',
    ),
    ("gaussian", "normal", 'Write "normal".'),
    ("student student_t informed", "cauchy", 'Write "t", with location, scale and df.'),
    (
        "uniform vague noninformative",
        "flat",
        'Write "flat", or for a rate { family = "beta", a = 1, b = 1 }. For a correlation, write "stretched-beta".',
    ),
    ("bf bayes_factor bayesfactor", "bayes-factor", 'Write "bayes-factor".'),
)


def folded(word: object) -> str:
    """Return the word in a form in which n.max, N_max and --n-max are the same."""
    return re.sub(r"[-. ]", "_", str(word).strip().lstrip("-").casefold()).replace("'", "")


def as_toml(value: object) -> str:
    """Return a value as a design file writes it. One that is too long to repeat becomes three dots."""
    if isinstance(value, Mapping):
        text = "{ " + ", ".join(f"{key} = {as_toml(item)}" for key, item in value.items()) + " }"
    elif isinstance(value, list | tuple):
        text = "[" + ", ".join(map(as_toml, value)) + "]"
    else:
        text = json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else as_python(value)
    return text if len(text) <= 120 and value is not None else "..."


def as_python(value: object) -> str:
    """Return a value as a program writes it. One that is too long to repeat becomes three dots."""
    is_short = isinstance(value, float | str | list | tuple | range | dict) or (
        isinstance(value, int) and abs(value) < 1e18
    )
    return repr(value) if is_short and len(repr(value)) <= 60 else "..."


def _in_a_file(key: str, value: object) -> str:
    return f"{key} = {as_toml(value)}"


def in_a_call(key: str, value: object) -> str:
    return f"{key}={as_python(value)}"


def synonyms_of(word: object, value: object = None) -> list[Synonym]:
    return [row for row in SYNONYMS if folded(word) in row.words.split() and row.fits(value)]


def _on_margin(value: object, known: Collection[str]) -> str:
    """Return both readings of a margin, because its size does not say on which side of no effect it lies."""
    key = next((key for key in ("null_hazard_ratio", "null_risk_difference", "null_correlation") if key in known), "")
    size = abs(exact(value) or Fraction(0))
    if key == "null_hazard_ratio":
        size = size or Fraction(5, 4)
        below, above = sorted((size, 1 / size))
    else:
        size = size if size and (size < 1 or not key) else Fraction(1, 10)
        below, above = -size, size
    lower, upper = (f"{key or 'null_value'} = {float(end):.12g}" for end in (below, above))
    scale = f"in the {key.removeprefix('null_').replace('_', ' ')}" if key else "on the scale of the analysis"
    text = (
        f"A margin is given as the null value, under [analysis], and its side matters. Take a margin of {plain(size)} "
        f'{scale}. With alternative = "greater", write {lower} for non-inferiority, or {upper} for superiority by a '
        f'margin. With "less", write {upper} for non-inferiority, or {lower} for superiority by a margin.'
    )
    if key in ("", "null_risk_difference"):
        return f"{text} A margin that is a ratio has a key of its own, such as null_risk_ratio."
    return text


def as_design_prior(scale: str, given: Mapping[str, object]) -> str:
    """Return the remedy for a distribution that was given under the key of a scale, such as `correlation`."""
    table: dict[str, object] = {"family": "normal"}
    for word, value in given.items():
        key = next((row.key for row in synonyms_of(word) if row.key in ("location", "scale", "family")), word)
        table[scale if key == "location" else key] = value
    text = f"A design prior belongs under the key effect. Write effect = {as_toml(table)}."
    if "scale" not in table:
        return text
    own = "Fisher's z" if scale == "correlation" else "the analysis, such as the log odds ratio or log hazard ratio"
    return f"{text} There, {scale} is the centre, but scale is the spread on the scale of {own}."


def here(word: object, value: object, known: Collection[str], spell: Callable[[str, Any], str]) -> str:
    """Return the text to type, if the word means one of the `known` keys. Otherwise return nothing."""
    for row in (Synonym("", folded(word)), *synonyms_of(word, value)):
        if row.key in known:
            return f"Write {spell(row.key, row.convert(value))} instead. {row.note_on(value)}".rstrip()
    return ""


def elsewhere(word: object, value: object, known: Collection[str] = ()) -> str:
    """Return where in a design the word belongs, with the text to type there. Otherwise return nothing."""
    if folded(word) in _MARGINS:
        return _on_margin(value, known)
    for row in (Synonym("", folded(word)), *synonyms_of(word, value)):
        for place in PLACES:
            if row.key in place.keys.split():
                line = _in_a_file(row.key, row.convert(value))
                in_python = "" if row.key == "type" else f" In Python, {row.key} is an argument of {place.in_python}."
                return f"In the design file, write {line} {place.in_file}. {row.note_on(value)}".rstrip() + in_python
    return ""


def on_key(key: object, value: object, known: Collection[str]) -> str:
    """Return the remedy for an unknown key of a design."""
    request = _REQUESTS[folded(key)](as_toml(value).strip('"')) if folded(key) in _REQUESTS else ""
    own = next((text for words, mark, text in _IN_ONE_TABLE if mark in known and folded(key) in words.split()), "")
    if remedy := here(key, value, known, _in_a_file) or own or request:
        return remedy
    far, near = elsewhere(key, value, known), _perhaps_here(folded(key), value, known)
    if far and near:
        return f"{near} Another table also has such a key. If you mean that one: {far[0].lower()}{far[1:]}"
    return far or suggest(key, known)


def _perhaps_here(word: str, value: object, known: Collection[str]) -> str:
    """Return the keys of this table that a word may be short for, as rate is for control_rate, or else nothing."""
    if keys := [key for key in known if word in key.split("_") and not key.endswith("_range")]:
        return f"In this table, you may mean {' or '.join(_in_a_file(key, value) for key in keys)}."
    if word == "rate" and "effect" in known:
        return (
            f'If you mean the response rate of a design with type = "proportion", write {_in_a_file("effect", value)}.'
        )
    return ""


def on_name(word: object, known: Collection[str]) -> str:
    """Return the remedy for an unknown name that has no value to repeat."""
    return suggest(next((row.key for row in synonyms_of(word) if row.key in known), word), known)


def on_choice(word: object, options: Collection[str]) -> str:
    """Return the remedy for a value that is none of the options."""
    for words, concerned, remedy in _CHOICES:
        if concerned in options and folded(word) in words.split():
            return remedy
    return suggest(word, options)


def on_proportion(value: object, example: float) -> str:
    """Return the remedy for a probability that is out of range, which is most often a percentage."""
    number = exact(value)
    number = number / 100 if number and number > 1 else number
    share = number if number and 0 < number < 1 else Fraction(str(example))
    return f"Write a proportion: {plain(share)} for {plain(100 * share)}%."
