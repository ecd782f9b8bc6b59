"""Declarations describe themselves, and the JSON Schema that is made from them agrees with the reader of files."""

import inspect
import json
import math
import tomllib

import pytest
from jsonschema import Draft202012Validator

import bfseq
from bfseq.files.designs.toml_format import parse_study
from bfseq.model.declaration import Declaration
from bfseq.model.keys import Key
from tests.helpers import ROOT

SCHEMA = bfseq.schema()
VALIDATOR = Draft202012Validator(SCHEMA)
FOLDERS = ("src/bfseq/examples", "validation/suite", "tests/reference", "tests/samples")
FILES = sorted(file for folder in FOLDERS for file in (ROOT / folder).rglob("*.toml"))
DECLARATIONS = [
    member
    for member in (getattr(bfseq, name) for name in bfseq.__all__)
    if inspect.isclass(member) and issubclass(member, Declaration)
]
RIGHT = """
[endpoint]
type = "binary"
control_rate = 0.5
[analysis]
prior = { family = "normal", scale = 1 }
alternative = "greater"
k1 = "1/10"
k0 = [inf, 10]
[looks]
n = [50, 100]
[[scenario]]
name = "effect"
odds_ratio = 3
"""


def test_the_schema_is_a_valid_one():
    Draft202012Validator.check_schema(SCHEMA)
    assert json.loads(json.dumps(SCHEMA, allow_nan=False)) == SCHEMA


def test_every_design_file_of_the_project_validates():
    assert len(FILES) > 100
    for file in FILES:
        errors = [error.message for error in VALIDATOR.iter_errors(tomllib.loads(file.read_text(encoding="utf-8")))]
        assert errors == [], file


@pytest.mark.parametrize("name", bfseq.example())
def test_a_saved_design_validates(name, tmp_path):
    bfseq.save(bfseq.load(name), tmp_path / "saved.toml")
    VALIDATOR.validate(tomllib.loads((tmp_path / "saved.toml").read_text(encoding="utf-8")))


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("[endpoint]", "format = 2\n[endpoint]"),
        ("[endpoint]", "colour = 1\n[endpoint]"),
        ("[endpoint]", "alpha = 5\n[endpoint]"),
        ('type = "binary"', ""),
        ('type = "binary"', 'type = "poisson"'),
        ("control_rate = 0.5", ""),
        ("control_rate = 0.5", "control_rate = 50"),
        ("control_rate = 0.5", 'control_rate = "half"'),
        ("control_rate = 0.5", "control_rate = 0.5\nsd = 1"),
        ("control_rate = 0.5", "control_rate = 0.5\ncontrol_rate_range = [0.3]"),
        ("scale = 1", "scale = 0"),
        ("scale = 1", "sd = 1"),
        ("scale = 1", "scale = 1, location = 0, odds_ratio = 2"),
        ('"normal", scale = 1', '"mixture", weights = [1], components = [{ family = "flat" }]'),
        ('"greater"', '"up"'),
        ('k1 = "1/10"', ""),
        ('k1 = "1/10"', "k1 = 10"),
        ('k1 = "1/10"', "k1 = 0.1\nnull_hazard_ratio = 1.3"),
        ('k1 = "1/10"', "k1 = 0.1\nsuccess = [{ effect = 0, probability = 0.9 }]"),
        ('k1 = "1/10"', 'k1 = 0.1\nrule = "posterior"\nsuccess = [{ effect = 0, probability = 0.9 }]'),
        ('k1 = "1/10"\nk0 = [inf, 10]', 'rule = "posterior"'),
        ('k1 = "1/10"\nk0 = [inf, 10]', 'rule = "posterior"\nsuccess = [{ probability = 0.9 }]'),
        ('k1 = "1/10"\nk0 = [inf, 10]', 'rule = "posterior"\nsuccess = [{ effect = 0, probability = 90 }]'),
        ("[inf, 10]", "[inf, 0.5]"),
        ("[looks]\nn = [50, 100]", ""),
        ("[50, 100]", "[50, 100.5]"),
        ("[50, 100]", "[]"),
        ("[50, 100]", "{ from = 50, by = 50 }"),
        ("[looks]", "[recruitment]\ndelay = 1\n[looks]"),
        ('name = "effect"', ""),
        ("odds_ratio = 3", ""),
        ("odds_ratio = 3", "odds_ratio = -3"),
        ("odds_ratio = 3", "hazard_ratio = 3"),
        ("odds_ratio = 3", "odds_ratio = 3\neffect = 1"),
        ("odds_ratio = 3", "odds_ratio = 3\nsd = 1"),
        ("odds_ratio = 3", 'odds_ratio = 3\n[[scenario.published]]\nsource = "A paper"\nh1 = "high"'),
    ],
)
def test_a_wrong_file_is_refused_by_both_the_schema_and_the_reader(right, wrong):
    assert VALIDATOR.is_valid(tomllib.loads(RIGHT))
    assert RIGHT.count(right) == 1
    text = RIGHT.replace(right, wrong)
    assert not VALIDATOR.is_valid(tomllib.loads(text))
    with pytest.raises(bfseq.InputError):
        parse_study(text, "wrong")


def readers():
    for kind in DECLARATIONS:
        for name, field in kind.model_fields.items():
            for key in field.metadata:
                if isinstance(key, Key) and key.read and "pattern" in str(schema := kind.described_keys()[name].schema):
                    yield f"{kind.__name__}.{name}", key.read, schema.get("anyOf", [schema])[0]


def test_each_stated_limit_is_the_one_that_the_reader_enforces():
    def accepts(read, value):
        try:
            read(value)
        except bfseq.InputError:
            return False
        return True

    tried = 0
    for name, read, schema in readers():
        if not isinstance(schema, dict) or name.startswith("Published") or "minimum" not in str(schema).lower():
            continue
        outwards = {"minimum": -math.inf, "maximum": math.inf}
        for word, direction in outwards.items():
            if word in schema:
                assert accepts(read, schema[word]), name
                assert not accepts(read, math.nextafter(schema[word], direction)), name
            if (bound := schema.get(f"exclusive{word.title()}")) is not None:
                assert not accepts(read, bound), name
                assert accepts(read, bound - math.copysign(1e-9, direction)), name
            tried += word in str(list(schema)).lower()
    assert tried > 60


@pytest.mark.parametrize("kind", DECLARATIONS, ids=lambda kind: kind.__name__)
def test_the_signature_and_the_docstring_have_every_key(kind):
    kind.model_rebuild(force=True)
    keys = [name for name in kind.model_fields if name not in ("written", "type", "family")]
    assert list(inspect.signature(kind).parameters)[: len(keys)] == keys
    assert "Annotated" not in str(inspect.signature(kind))
    for name, key in kind.described_keys().items():
        assert key.description, name
        assert f" {name} {key.description}" in " ".join(kind.__doc__.split())


def test_a_signature_shows_defaults_and_other_scales():
    assert str(inspect.signature(bfseq.TTest)) == "(*, groups: int = 2, test_value: float = 0.0, paired: bool = False)"
    assert "odds_ratio: float = <optional>" in str(inspect.signature(bfseq.Normal))
    assert "It must be at least 0.01 and at most 0.99." in " ".join(bfseq.Survival.__doc__.split())


def test_the_command_prints_the_schema(cli):
    assert json.loads(cli("schema").out) == SCHEMA
