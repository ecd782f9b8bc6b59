"""Every public name has a complete docstring, and `help` stays short enough to read."""

import doctest
import inspect
import pydoc
import typing

import matplotlib.pyplot as plt
import pytest

import bfseq
from bfseq.model.declaration import Declaration
from bfseq.model.documented import entries, sections
from bfseq.model.results.base import Record, Result

PUBLIC = [getattr(module, name) for module in (bfseq, bfseq.plots) for name in module.__all__]
DECLARATIONS = [one for one in PUBLIC if inspect.isclass(one) and issubclass(one, Declaration)]
FUNCTIONS = [one for one in PUBLIC if inspect.isfunction(one)]


def records_in(annotation, found):
    if inspect.isclass(annotation) and not typing.get_args(annotation) and issubclass(annotation, Record):
        if annotation not in found:
            found.append(annotation)
            for field in annotation.model_fields.values():
                records_in(field.annotation, found)
    else:
        for argument in typing.get_args(annotation):
            records_in(argument, found)
    return found


RECORDS = records_in(tuple[*(inspect.signature(one).return_annotation for one in FUNCTIONS)], [])
METHODS = list(dict.fromkeys(getattr(kind, name) for kind in DECLARATIONS + RECORDS for name in kind.public_methods))


def each(members):
    return pytest.mark.parametrize("member", members, ids=lambda member: getattr(member, "__qualname__", "bfseq"))


def names_under(heading, member):
    lines = entries(sections(member.__doc__).get(heading, ""))
    assert all("\n    " in entry for entry in lines.values()), "Each name needs a description."
    return [name.strip(" *") for line in lines for name in line.partition(" :")[0].split(",")]


@each(FUNCTIONS + METHODS + DECLARATIONS)
def test_a_public_function_has_parameters_returns_and_examples(member):
    signature, parts = inspect.signature(member), sections(member.__doc__)
    assert sorted(names_under("Parameters", member)) == sorted(set(signature.parameters) - {"self"})
    assert ("Returns" in parts) == (signature.return_annotation not in (None, signature.empty))
    assert ">>> " in parts["Examples"]


@each(RECORDS)
def test_a_result_lists_its_attributes(member):
    properties = {name for name in dir(member) if isinstance(inspect.getattr_static(member, name), property)}
    assert sorted(set(names_under("Attributes", member)) - properties) == sorted(member.model_fields)


def test_the_search_finds_the_results():
    assert {"Evaluation", "StudySimulation", "SampleSize", "Monitoring", "Interval"} <= {
        one.__name__ for one in RECORDS
    }


@pytest.mark.slow
@each([bfseq, *METHODS, *(one for one in FUNCTIONS if one.__module__ == "bfseq.plots")])
def test_the_examples_of_the_package_and_its_methods_and_plots_run(member):
    """The examples of the other public names run in test_docs.py."""
    example = doctest.DocTestParser().get_doctest(member.__doc__, {}, member.__name__, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    plt.close("all")
    assert outcome.attempted
    assert not outcome.failed


def test_the_package_docstring_names_everything_public():
    assert [name for name in bfseq.__all__ if f"`{name}`" not in bfseq.__doc__] == ["__version__"]


def test_help_is_short_and_hides_nothing_from_dir():
    result = bfseq.evaluate(bfseq.load("low-pv"), effect=0)
    for member in (bfseq, result, *DECLARATIONS, *(one for one in RECORDS if issubclass(one, Result))):
        text = pydoc.plain(pydoc.render_doc(member))
        assert len(text.splitlines()) < (70 if member in (bfseq, bfseq.TTest) else 120), member
        assert "model_dump" not in text
    assert "expected_n" in pydoc.render_doc(result)
    assert set(bfseq.__all__) - {"__version__"} <= set(dir(bfseq))
    assert {"plot", "cum_h1", "model_dump"} <= set(dir(result))
    assert "replace" in dir(bfseq.TTest)
